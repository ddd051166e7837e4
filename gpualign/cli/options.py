"""Options that several commands share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from gpualign.model.choices import AlphabetChoice, BackendName, InputFormat, Mode, Preset, Strand

_FORMS = "A file of sequences, - for standard input, seq:LETTERS, or FILE:ID with an optional :START-END."

Command = Callable[..., None]
Group = dict[str, tuple[Any, Any]]  # An option's name, annotated type and default.


def option(panel: str, text: str, *names: str, **settings: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=panel, **settings)


Query = Annotated[str, Argument(metavar="QUERY", help=_FORMS, show_default=False)]
Target = Annotated[str, Argument(metavar="TARGET", help="The same forms as QUERY.", show_default=False)]
AllPairs = Annotated[bool, option("Pairs", "Each query with each target.", "--all")]
PairList = Annotated[
    str | None,
    option("Pairs", "A file with a query's and a target's id on each line.", "--pairs", metavar="FILE"),
]
Output = Annotated[
    Path | None, option("Output", "Write here, not to standard output.", "--output", "-o", metavar="FILE")
]
ColumnList = Annotated[
    str | None, option("Output", "Fields for tsv or jsonl, such as query,target,score.", metavar="A,B,C")
]
Seed = Annotated[int, option("Test", "The same seed gives the same shuffles.", metavar="N")]
AlignmentFormat = Literal["pair", "tsv", "jsonl", "blast6", "sam", "paf", "fasta"]


def number(panel: str, text: str, metavar: str) -> tuple[Any, Any]:
    return Annotated[float | None, option(panel, text, metavar=metavar)], None


def whole_number(panel: str, text: str, metavar: str) -> tuple[Any, Any]:
    return Annotated[int | None, option(panel, text, metavar=metavar)], None


def flag(panel: str, text: str, name: str) -> tuple[Any, Any]:
    return Annotated[bool, option(panel, text, name)], False


def _negated(value: bool) -> bool:
    return not value


InputFormatOption = Annotated[
    InputFormat, option("Input", "How to read a file that does not show its format, such as one sequence a line.")
]
INPUT: Group = {"input_format": (InputFormatOption, "auto")}
SCORING: Group = {
    "mode": (
        Annotated[Mode | None, option("Scoring", "Which end gaps are free.", show_default="local")],
        None,
    ),
    "matrix": (
        Annotated[str | None, option("Scoring", "Protein's default is BLOSUM62.", metavar="NAME|FILE")],
        None,
    ),
    "match": number("Scoring", "The score of equal letters. DNA's default is 2.", "X"),
    "mismatch": number("Scoring", "The score of unequal letters. DNA's default is -3.", "Y"),
    "gap_open": number("Scoring", "A gap of length k costs D + (k-1)*E. Protein 12, DNA 7.", "D"),
    "gap_extend": number("Scoring", "Protein 1, DNA 2.", "E"),
    "gap": number("Scoring", "Linear gaps: each letter costs D.", "D"),
    "gap_costs": (
        Annotated[
            str | None, option("Scoring", "Costs of lengths 1, 2, ...; the last step repeats.", metavar="A,B,C|FILE")
        ],
        None,
    ),
    "gap_log": (Annotated[bool, option("Scoring", "A gap costs D + E*ln(k).", "--gap-log")], False),
    "adjacent_gaps": (
        Annotated[
            bool, option("Scoring", "An insertion never touches a deletion.", "--no-adjacent-gaps", callback=_negated)
        ],
        False,
    ),
    "preset": (Annotated[Preset | None, option("Scoring", "That tool's mode and scoring.")], None),
    "alphabet": (
        Annotated[AlphabetChoice, option("Scoring", "auto follows the matrix, else the letters.")],
        "auto",
    ),
}
STRAND: Group = {
    "strand": (
        Annotated[Strand | None, option("Scoring", "DNA only. both for search, plus elsewhere.")],
        None,
    ),
}
HARDWARE: Group = {
    "backend": (Annotated[BackendName, option("Hardware", "Results are the same on each.")], "auto"),
    "threads": (
        Annotated[int | None, option("Hardware", "CPU threads.", metavar="N", show_default="all cores")],
        None,
    ),
    "devices": (Annotated[str | None, option("Hardware", "GPUs to use.", metavar="0,1|all", show_default="0")], None),
}
SCALE: Group = {
    "workers": (Annotated[int | None, option("Scale", "Start a local Dask cluster.", metavar="N")], None),
    "scheduler": (Annotated[str | None, option("Scale", "Join a Dask cluster.", metavar="ADDRESS")], None),
    "checkpoint": (
        Annotated[Path | None, option("Scale", "Record finished work here, and resume from it.", metavar="DIR")],
        None,
    ),
}


def with_options(*groups: Group) -> Callable[[Command], Command]:
    """Shows Typer these options in place of a command's `**options`."""

    def declare(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
            for group in groups
            for name, (annotation, default) in group.items()
        ]
        command.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in own + shared}
        return command

    return declare
