"""The table of options as Typer's parameters, and the few that only commands have."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option

from gpualign.model.errors import InputError
from gpualign.options import declaring

_FORMS = "A file of sequences, - for standard input, seq:LETTERS, or FILE:ID with an optional :START-END."

# The groups of --help, in order: first what to find, then how to score it, and last where to run.
_GROUPS = "Pairs Distance Dots Hits Filters Sensitivity Translation Test Method Scoring Input Hardware Scale".split()  # noqa: SIM905

_Declared = dict[str, tuple[Any, declaring.Option]]
_WITH_EXPONENT = r"[+-]?\d{1,30}(\.\d{0,30})?[eE]\+?\d{1,2}"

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
    if re.fullmatch(_WITH_EXPONENT, text):
        from decimal import Decimal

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
        "Output",
        "The columns to write, such as query,target,score. They make tsv the default.",
        metavar="A,B,C",
    ),
]
BlastFormat = Annotated[
    str | None,
    option("Output", "BLAST's table 6, 7 or 10, with any of its columns, such as '6 std qlen'.", metavar="TEXT"),
]
AlignmentFormat = Literal["pair", "tsv", "jsonl", "blast6", "sam", "paf", "fasta"]
PairsFormat = Literal[AlignmentFormat, "matrix"]


def with_flags(command: Command, arguments: list[str]) -> Command:
    """Replaces a command's `options` parameter with a flag for each option of its class that `arguments` may need."""
    signature = inspect.signature(command)
    if "options" not in signature.parameters:
        return command
    kind: type[declaring.OptionSet] = signature.parameters["options"].annotation
    declared = kind.declared("command")
    own = [parameter for name, parameter in signature.parameters.items() if name != "options"]
    needed = _needed(declared, own, arguments)

    @wraps(command)
    def with_options_gathered(**given: Any) -> None:
        values = {}
        for name, (_, row) in declared.items():
            if not row.tells_if_given:
                values[name] = given.pop(name, row.default)
            elif (value := given.pop(name, None)) is not None:
                values[name] = value
        command(**given, options=kind(**values))

    in_groups = sorted(needed.items(), key=lambda item: _GROUPS.index(item[1][1].group))
    parameters = own + [_parameter(name, *entry) for name, entry in in_groups]
    vars(with_options_gathered)["__signature__"] = signature.replace(parameters=parameters)
    with_options_gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options_gathered


def _needed(declared: _Declared, own: list[inspect.Parameter], arguments: list[str]) -> _Declared:
    """Declaring a flag takes time, so only those that are used are declared. Help and a wrong flag need them all."""
    used = {argument.partition("=")[0] for argument in arguments if argument.startswith("-")}
    flags = {name: _flag_of(name, row) for name, (_, row) in declared.items()}
    keywords = [parameter.name for parameter in own if parameter.kind == parameter.KEYWORD_ONLY]
    own_flags = {"-o", *("--" + name.replace("_", "-") for name in keywords)}
    if len(arguments) < 2 or used - own_flags - set(flags.values()):
        return declared
    return {name: entry for name, entry in declared.items() if flags[name] in used}


def _flag_of(name: str, row: declaring.Option) -> str:
    flag = row.flag or "--" + name.replace("_", "-")
    return f"--no-{flag[2:]}" if row.default is True else flag


def _parameter(name: str, annotation: Any, row: declaring.Option) -> inspect.Parameter:
    flag = _flag_of(name, row)
    text = row.help
    default = row.default
    settings: dict[str, Any] = {"metavar": row.metavar, "show_default": row.shown_default or True}
    if default is True:  # Its flag turns it off.
        text = re.sub("^Whether (.*) may (.*)", r"Never let \1 \2", text)
        default = False
        settings["callback"] = lambda value: not value
    if row.tells_if_given:
        settings["show_default"] = str(default)
        default = None
    if (row.text_type or annotation) in (int, int | None):
        settings["parser"] = whole_number
    annotated: Any = Annotated[row.text_type or annotation, option(row.group, text, flag, **settings)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotated, default=default)
