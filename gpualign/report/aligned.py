"""The formats that hold whole alignments: the pair view, aligned FASTA and PAF."""

from collections.abc import Iterable, Iterator, Sequence

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import letters_of, on_strands
from gpualign.model.paths import SAME
from gpualign.model.views import pair_view
from gpualign.report.sam import edit_distances, score_tags
from gpualign.report.tabular import lines_of

_WIDTH = 60
_SIDES = ("query", "target")
_PAF_COLUMNS = (
    *("query", "query_length", "query_start", "query_end", "strand"),
    *("target", "target_length", "target_start", "target_end"),
)


def pair(batches: Iterable[AlignmentColumns], names: Sequence[str]) -> Iterator[str]:
    return (pair_view(batch, index) + "\n" for batch in batches for index in range(len(batch)))


def fasta(batches: Iterable[AlignmentColumns], names: Sequence[str]) -> Iterator[str]:
    for batch in batches:
        yield "".join(record for index in range(len(batch)) for record in _fasta_records(batch, index))


def _fasta_records(batch: AlignmentColumns, index: int) -> Iterator[str]:
    rows, spans = [batch.column(f"{side}_aligned")[index] for side in _SIDES], [0, 0, 0, 0]
    if batch.scheme.free_query_ends and not batch.scheme.local:
        rows, spans = _with_overhangs(batch, index, rows)
    for side, row, before, after in zip(_SIDES, rows, spans[:2], spans[2:], strict=True):
        name, start, end = (batch.column(side + part)[index] for part in ("", "_start", "_end"))
        minus = side == "query" and batch.minus[index]
        start, end = (start - after, end + before) if minus else (start - before, end + after)
        title = name + (f" {start + 1}-{end}" if end > start else "") + (" minus strand" if minus else "")
        yield f">{title}\n" + "".join(row[at : at + _WIDTH] + "\n" for at in range(0, len(row), _WIDTH))


def _with_overhangs(batch: AlignmentColumns, index: int, rows: list[str]) -> tuple[list[str], list[int]]:
    """In overlap mode a gap at the edge would pass for a free one, unless the overhang beyond it is shown.

    Also returns how many letters each row gained before, and then after.
    """
    here, result = slice(index, index + 1), batch.paths.results[index]
    sides = on_strands(batch.queries.sequences.take(here), batch.minus[here])[0], batch.targets.sequences[index]
    heads, tails = ["", ""], ["", ""]
    if any(row.startswith("-") for row in rows):
        heads = [letters_of(letters[: result[f"{side}_start"]]) for side, letters in zip(_SIDES, sides, strict=True)]
    if any(row.endswith("-") for row in rows):
        tails = [letters_of(letters[result[f"{side}_end"] :]) for side, letters in zip(_SIDES, sides, strict=True)]
    padded = [
        head.rjust(max(map(len, heads)), "-") + row + tail.ljust(max(map(len, tails)), "-")
        for head, row, tail in zip(heads, rows, tails, strict=True)
    ]
    return padded, [len(text) for text in heads + tails]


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
