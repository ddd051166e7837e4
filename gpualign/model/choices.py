"""The values that options take. This module imports little, because the command line needs it for --help."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, Literal, get_args

from gpualign.model.errors import InputError

Mode = Literal["local", "global", "overlap", "fit"]
End = Literal["query-start", "query-end", "target-start", "target-end"]
GapPlacement = Literal["left", "right"]
Alphabet = Literal["protein", "dna"]
AlphabetChoice = Literal["auto", "protein", "dna"]
Strand = Literal["plus", "minus", "both"]
Preset = Literal["blastp", "blastn", "ssearch", "needle", "water", "lcs"]
BackendName = Literal["auto", "cuda", "cpu", "numpy"]
DetailName = Literal["score", "ends", "cigar"]
Translate = Literal["query", "target", "both"]
Sort = Literal["evalue", "score"]
Mask = Literal["low-complexity", "lowercase"]
MethodName = Literal["exact", "gapless", "blast", "fasta", "seeds"]
Cutoffs = Literal["gathering", "trusted", "noise"]
Metric = Literal["levenshtein", "hamming", "indel", "weighted"]
Shuffled = Literal["target", "query", "both"]
NullName = Literal["permutation", "window", "doublet", "triplet", "codon", "synonymous"]

InputFormat = Literal[
    "auto",
    "fasta",
    "fastq",
    "lines",
    "table",
    "genbank",
    "embl",
    "uniprot",
    "stockholm",
    "clustal",
    "phylip",
    "nexus",
    "msf",
    "pir",
]

MAX_SHUFFLES = 10**15

Devices = str | int | Sequence[int]  # "all", "0,1" or numbers.

Progress = Callable[[float], None]
"""Is called with the fraction of the job done since the last call. For input from a pipe, that is always zero."""


def no_progress(share: float) -> None:
    """Ignores progress, for callers who give no callback."""


def show_status(progress: Progress, text: str) -> None:
    """Says how the job stands, if `progress` has a place for words, as the command line's bar has."""
    if show := getattr(progress, "show_status", None):
        show(text)


def check_choice(option: str, value: object, choices: Any) -> None:
    if value not in get_args(choices):
        raise InputError(f"{option} is {value!r}: choose from {', '.join(get_args(choices))}")


def check_count(option: str, value: int, least: int, most: int | None = None) -> None:
    whole = hasattr(value, "__index__") and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):
        bounds = f"{least:,} or more" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{option} is {value!r}: give a whole number, {bounds}")


def check_evalue(evalue: object) -> None:
    if not isinstance(evalue, Real) or not float(evalue) >= 0:
        raise InputError(f"--evalue is {evalue!r}: give a number of zero or more, or inf to keep all")
