"""The Typer application."""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from gpualign import __version__
from gpualign.cli.options import with_flags

COMMANDS = (
    "align",
    "search",
    "significance",
    "domains",
    "dotplot",
    "distance",
    "rescore",
    "index",
    "matrices",
    "doctor",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gpualign {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Exact pairwise alignment, database search, permutation tests and protein domains, on GPUs and CPUs."""


def _quiet_on_closed_pipe(command: Callable[..., None]) -> Callable[..., None]:
    """Typer would make that exit status 1, which fails `gpualign ... | head` under pipefail."""

    @wraps(command)
    def guarded(**options: Any) -> None:
        try:
            command(**options)
        except BrokenPipeError:
            raise typer.Exit from None

    return guarded


def build_app(arguments: list[str]) -> typer.Typer:
    """Declaring a command takes time, so one that is named is the only one declared."""
    app = typer.Typer(pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]})
    app.callback()(_root)
    is_named = bool(arguments) and arguments[0] in COMMANDS
    for name in arguments[:1] if is_named else COMMANDS:
        module = import_module(f"gpualign.cli.{name}")
        if arguments in (["--help"], ["-h"], ["--version"]):  # These show no command's options.
            app.command(name, help=module.command.__doc__)(lambda: None)
        else:
            app.command(name, epilog=f"Example: {module.EXAMPLE}")(
                _quiet_on_closed_pipe(with_flags(module.command, arguments))
            )
    return app
