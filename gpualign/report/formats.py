"""Which formats and columns each command has, and what a choice of them needs computed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS
from gpualign.model.errors import InputError
from gpualign.model.records import Records
from gpualign.report import aligned
from gpualign.report.sam import sam
from gpualign.report.tabular import BLAST6_COLUMNS, blast6, jsonl, tsv

Writer = Callable[[Iterable[Any], Sequence[str]], Iterator[str]]

TABLES: dict[str, Writer] = {"tsv": tsv, "jsonl": jsonl}
USUAL_ALIGNMENT_COLUMNS = ALIGNMENT_COLUMNS[: ALIGNMENT_COLUMNS.index("gap_opens") + 1]


@dataclass(frozen=True)
class Layout:
    """A writer, and the columns that it will ask for."""

    writer: Writer
    names: Sequence[str]

    def text(self, batches: Iterable[Any], targets: Iterable[Records] | None = None) -> Iterator[str]:
        """Only SAM reads the `targets`, for its header."""
        return sam(batches, self.names, targets) if self.writer is sam else self.writer(batches, self.names)


ALIGNMENT_LAYOUTS = {
    "pair": Layout(aligned.pair, ("cigar",)),
    "blast6": Layout(blast6, BLAST6_COLUMNS),
    "sam": Layout(sam, ("cigar",)),
    "paf": Layout(aligned.paf, ("cigar",)),
    "fasta": Layout(aligned.fasta, ("cigar",)),
}


def choose_layout(
    format_name: str | None,
    columns: str | None,
    *,
    default: str,
    fixed: dict[str, Layout],
    usual: Sequence[str],
    offered: Sequence[str],
) -> Layout:
    """`fixed` formats have their own columns. A table has `columns` out of `offered`, or else `usual`."""
    format_name = format_name or (default if columns is None else "tsv")
    if format_name in TABLES:
        return Layout(TABLES[format_name], usual if columns is None else _column_names(columns, offered))
    if columns is not None:
        raise InputError(f"--format {format_name} has fixed fields: drop --columns, or use tsv or jsonl")
    return fixed[format_name]


def _column_names(columns: str, offered: Sequence[str]) -> list[str]:
    names = columns.replace(",", " ").split()
    for name in names or [""]:
        if name not in offered:
            raise InputError(f"--columns: there is no column {name!r} here; choose from {', '.join(offered)}")
    return names
