"""The table of options as Typer's parameters, and the few that only commands have."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option

from gpualign.model.errors import InputError
from gpualign.options import declaring

_FORMS = "A file of sequences, - for standard input, seq:LETTERS, or FILE:ID with an optional :START-END."

# The groups of --help, in order: first what to find, then how to score it, and last where to run.
_GROUPS = "Pairs Distance Dots Hits Filters Sensitivity Translation Test Method Scoring Input Hardware Scale".split()  # noqa: SIM905

_WITH_EXPONENT = re.compile(r"[+-]?\d{1,30}(\.\d{0,30})?[eE]\+?\d{1,2}")

Command = Callable[..., None]


def option(panel: str, text: str, *names: str, **settings: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=panel, **settings)


def format_option(default: str, text: str = "The format of the output.") -> Any:
    return option("Output", text, show_default=default)


def matrix_help(column: str) -> str:
    return f"The format of the output. matrix is a table of {column}, for one input or with --all."


def output_option(text: str) -> Any:
    return option("Output", text, "--output", "-o", metavar="FILE", parser=_file_path)


def whole_number(text: str) -> int:
    """Reads an integer, which may be written as 1e6 or 2.5e4."""
    with suppress(ValueError):
        return int(text)
    if _WITH_EXPONENT.fullmatch(text):
        numerator, denominator = Decimal(text).as_integer_ratio()  # A float would round a large one.
        if denominator == 1:
            return numerator
    raise BadParameter(f"{text!r} is not a whole number, such as 1000 or 1e6")


def _file_path(text: str) -> Path:
    if text.endswith("/"):  # Path would drop the slash, and a file would take the folder's name.
        raise InputError(f"{text} is a folder: give a file's name")
    return Path(text)


Query = Annotated[str, Argument(metavar="QUERY", help=_FORMS, show_default=False)]
Target = Annotated[str, Argument(metavar="TARGET", help="The same forms as QUERY.", show_default=False)]
OptionalTarget = Annotated[
    str | None,
    Argument(
        metavar="[TARGET]",
        help="The same forms as QUERY. Without it, each unordered pair of QUERY's records is taken once.",
        show_default=False,
    ),
]
OutputPath = Annotated[
    Path | None,
    output_option("Write to this file, and not to standard output. A name with {query} gives a file for each query."),
]
NoHeader = Annotated[bool, option("Output", "Leave out the header of tsv, matrix or SAM.", "--no-header")]
ColumnList = Annotated[
    str | None,
    option(
        "Output", "The columns of tsv or jsonl, such as query,target,score, or the one of a matrix.", metavar="A,B,C"
    ),
]
BlastFormat = Annotated[
    str | None,
    option("Output", "BLAST's table 6, 7 or 10, with any of its columns, such as '6 std qlen'.", metavar="TEXT"),
]
AlignmentFormat = Literal["pair", "tsv", "jsonl", "blast6", "sam", "paf", "fasta"]
PairsFormat = Literal[AlignmentFormat, "matrix"]


def with_flags(command: Command) -> Command:
    """Replaces a command's `options` parameter with a flag for each option of its class."""
    signature = inspect.signature(command)
    if "options" not in signature.parameters:
        return command
    kind: type[declaring.OptionSet] = signature.parameters["options"].annotation
    declared = kind.declared("command")

    @wraps(command)
    def with_options_gathered(**given: Any) -> None:
        values = {name: given.pop(name) for name in declared}
        for name, (_, row) in declared.items():
            if row.tells_if_given and values[name] is None:
                del values[name]
        command(**given, options=kind(**values))

    own = [parameter for name, parameter in signature.parameters.items() if name != "options"]
    in_groups = sorted(declared.items(), key=lambda item: _GROUPS.index(item[1][1].group))
    parameters = own + [_parameter(name, *entry) for name, entry in in_groups]
    vars(with_options_gathered)["__signature__"] = signature.replace(parameters=parameters)
    with_options_gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options_gathered


def _parameter(name: str, annotation: Any, row: declaring.Option) -> inspect.Parameter:
    flag, text, default = row.flag or "--" + name.replace("_", "-"), row.help, row.default
    settings: dict[str, Any] = {"metavar": row.metavar, "show_default": row.shown_default or True}
    if default is True:  # Its flag turns it off.
        flag, text, default = f"--no-{flag[2:]}", re.sub("^Whether (.*) may (.*)", r"Never let \1 \2", text), False
        settings["callback"] = lambda value: not value
    if row.tells_if_given:
        settings["show_default"] = str(default)
        default = None
    if (row.text_type or annotation) in (int, int | None):
        settings["parser"] = whole_number
    annotated: Any = Annotated[row.text_type or annotation, option(row.group, text, flag, **settings)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotated, default=default)
