"""The formats that hold whole alignments: the pair view, aligned FASTA and PAF."""

from collections.abc import Iterable, Iterator, Sequence

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.paths import SAME
from gpualign.model.views import pair_view
from gpualign.report.sam import edit_distances, score_tags
from gpualign.report.tabular import lines_of

_WIDTH = 60
_PAF_COLUMNS = (
    *("query", "query_length", "query_start", "query_end", "strand"),
    *("target", "target_length", "target_start", "target_end"),
)


def pair(batches: Iterable[AlignmentColumns], names: Sequence[str]) -> Iterator[str]:
    return (pair_view(batch, index) + "\n" for batch in batches for index in range(len(batch)))


def fasta(batches: Iterable[AlignmentColumns], names: Sequence[str]) -> Iterator[str]:
    for batch in batches:
        yield "".join(_fasta_record(batch, index, side) for index in range(len(batch)) for side in ("query", "target"))


def _fasta_record(batch: AlignmentColumns, index: int, side: str) -> str:
    name, start, end, row = (batch.column(side + part)[index] for part in ("", "_start", "_end", "_aligned"))
    span = f" {start + 1}-{end}" if end > start else ""
    strand = " minus strand" if side == "query" and batch.minus[index] else ""
    return f">{name}{span}{strand}\n" + "".join(row[at : at + _WIDTH] + "\n" for at in range(0, len(row), _WIDTH))


def paf(batches: Iterable[AlignmentColumns], names: Sequence[str]) -> Iterator[str]:
    """Coordinates are 0-based and half-open. As is usual, an empty alignment has no line."""
    for batch in batches:
        places = zip(*(map(str, batch.column(name)) for name in _PAF_COLUMNS), strict=True)
        counts = batch.letters_under(SAME).tolist(), edit_distances(batch).tolist()
        rows = zip(places, *counts, *(batch.column(name) for name in ("length", "score", "cigar")), strict=True)
        yield lines_of(
            [*place, str(same), str(length), "255", f"NM:i:{distance}", score_tags(score), f"cg:Z:{cigar}"]
            for place, same, distance, length, score, cigar in rows
            if length
        )
