"""The pages that are made from the code: the commands from the CLI, and the API from the docstrings."""

import inspect
from collections import defaultdict
from typing import Any

from typer.main import get_command

import gpualign
from gpualign.cli.app import build_app


def commands_page() -> str:
    sections = ["# Commands", "`gpualign COMMAND --help` shows the same text in a terminal."]
    for name, command in get_command(build_app([])).commands.items():  # type: ignore[attr-defined]
        groups = defaultdict(list)
        for parameter in command.params:
            groups[parameter.rich_help_panel or ("Options" if _is_option(parameter) else "Arguments")].append(parameter)
        usage = " ".join(["gpualign", name, *map(_spelling, groups.get("Arguments", ())), "[OPTIONS]"])
        sections += [f"## gpualign {name}", command.help, f"```text\n{usage}\n```"]
        for group, parameters in groups.items():
            sections.append("\n".join([f"| {group} | Meaning | Default |", "|---|---|---|", *map(_row, parameters)]))
        sections += ["Example:", f"```sh\n{command.epilog.removeprefix('Example: ')}\n```"]
    return "\n\n".join(sections) + "\n"


def _is_option(parameter: Any) -> bool:
    return bool(parameter.opts[0].startswith("-"))


def _spelling(parameter: Any) -> str:
    value = parameter.metavar or "|".join(getattr(parameter.type, "choices", ())) or parameter.name.upper()
    if not _is_option(parameter):
        return str(value)
    return ", ".join(parameter.opts) + ("" if parameter.is_flag else f" {value}")


def _row(parameter: Any) -> str:
    default = parameter.show_default if isinstance(parameter.show_default, str) else parameter.default
    cells = (
        f"`{_spelling(parameter)}`",
        parameter.help or "",
        "" if default is None or default is False else str(default),
    )
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def api_page() -> str:
    lines = ["Python API", "==========", "", ".. currentmodule:: gpualign", ""]
    for name in sorted(gpualign.__all__, key=lambda name: (inspect.isclass(getattr(gpualign, name)), name)):
        thing = getattr(gpualign, name)
        if not inspect.isclass(thing):
            lines += [f".. autofunction:: {name}", ""]
        elif issubclass(thing, BaseException):
            lines += [f".. autoexception:: {name}", "   :show-inheritance:", ""]
        else:
            # Results are made only by the functions, so their constructors are not shown.
            signature = "" if name in ("Aligner", "Database", "Scoring") else "()"
            lines += [f".. autoclass:: {name}{signature}", "   :members:", "   :inherited-members: Sequence", ""]
    return "\n".join(lines)
