"""Formats of whole alignments: the pair view, aligned FASTA and PAF. The table at the end names them all."""

from collections.abc import Iterator, Sequence

from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS, AlignmentColumns
from gpualign.model.alphabet import letters_of
from gpualign.model.columns import Rows, picked
from gpualign.writers.output import Format
from gpualign.writers.pair_view import pair_view
from gpualign.writers.sam import SAM, edit_distances, score_tags
from gpualign.writers.tabular import BLAST6, TABLES

_WIDTH = 60
_SIDES = ("query", "target")
_PAF_COLUMNS = (
    *("query", "query_length", "query_start", "query_end", "strand"),
    *("target", "target_length", "target_start", "target_end"),
)


def _pair_views(batch: AlignmentColumns, rows: Rows, names: Sequence[str]) -> Iterator[str]:
    return (pair_view(batch, index) + "\n" for index in picked(range(len(batch)), rows))


def _fasta_pairs(batch: AlignmentColumns, rows: Rows, names: Sequence[str]) -> Iterator[str]:
    return ("".join(_fasta_records(batch, index)) for index in picked(range(len(batch)), rows))


def _fasta_records(batch: AlignmentColumns, index: int) -> Iterator[str]:
    rows = [batch.column(f"{side}_aligned")[index] for side in _SIDES]
    spans = [0, 0, 0, 0]
    if not batch.scoring.local:
        rows, spans = _with_overhangs(batch, index, rows)
    for side, row, before, after in zip(_SIDES, rows, spans[:2], spans[2:], strict=True):
        name, start, end = (batch.column(side + part)[index] for part in ("", "_start", "_end"))
        step = int(batch.steps[side][index])
        below, above = (after, before) if step < 0 else (before, after)
        start = start - abs(step) * below
        end = end + abs(step) * above
        title = " ".join(filter(None, (name, f"{start + 1}-{end}" if end > start else "", batch.reading(side, index))))
        yield f">{title}\n" + "".join(row[at : at + _WIDTH] + "\n" for at in range(0, len(row), _WIDTH))


def _with_overhangs(batch: AlignmentColumns, index: int, rows: list[str]) -> tuple[list[str], list[int]]:
    """Returns the rows with their overhangs, and how many letters each row gained before and then after.

    Where both overhangs are free, a gap at the edge would look free unless the overhang beyond it is shown.
    """
    result = batch.paths.results[index]
    sides = (batch.aligned_queries[index], batch.targets.sequences[index])
    heads = ["", ""]
    tails = ["", ""]
    if batch.scoring.free_query_start and batch.scoring.free_target_start and any(row[:1] == "-" for row in rows):
        heads = [letters_of(letters[: result[f"{side}_start"]]) for side, letters in zip(_SIDES, sides, strict=True)]
    if batch.scoring.free_query_end and batch.scoring.free_target_end and any(row[-1:] == "-" for row in rows):
        tails = [letters_of(letters[result[f"{side}_end"] :]) for side, letters in zip(_SIDES, sides, strict=True)]
    padded = [
        head.rjust(max(map(len, heads)), "-") + row + tail.ljust(max(map(len, tails)), "-")
        for head, row, tail in zip(heads, rows, tails, strict=True)
    ]
    return padded, [len(text) for text in heads + tails]


def _paf_lines(batch: AlignmentColumns, rows: Rows, names: Sequence[str]) -> Sequence[str]:
    """Returns PAF lines, whose coordinates are 0-based and half-open. As is usual, an empty alignment has no line."""
    places = map("\t".join, zip(*(map(str, batch.column(name)) for name in _PAF_COLUMNS), strict=True))
    counts = batch.matches.tolist(), edit_distances(batch).tolist()
    fields = zip(places, *counts, *(batch.column(name) for name in ("length", "score", "cigar")), strict=True)
    lines = [
        f"{place}\t{matches}\t{length}\t255\tNM:i:{distance}\t{score_tags(score)}\tcg:Z:{cigar}\n" if length else ""
        for place, matches, distance, length, score, cigar in fields
    ]
    return picked(lines, rows)


PAIR: Format = Format(_pair_views, columns=("cigar",))
FASTA: Format = Format(_fasta_pairs, columns=("cigar",))
PAF: Format = Format(_paf_lines, columns=("cigar",))


ALIGNMENT_FORMATS = {"pair": PAIR, **TABLES, "blast6": BLAST6, "sam": SAM, "paf": PAF, "fasta": FASTA}
USUAL_ALIGNMENT_COLUMNS = ALIGNMENT_COLUMNS[: ALIGNMENT_COLUMNS.index("gap_opens") + 1]
