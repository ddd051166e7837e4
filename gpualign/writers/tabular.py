"""One line for each result: tsv, jsonl and BLAST's tabular format. Coordinates become 1-based."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.columns import HIT_TEST_COLUMNS, TAIL_COLUMNS, TITLE_COLUMNS, Columns, Rows, picked
from gpualign.writers.output import Context, Format, Groups, joined

BLAST6_COLUMNS = (
    *("query", "target", "identity", "length", "mismatches", "gap_opens"),
    *("query_start", "query_end", "target_start", "target_end", "evalue", "bits"),
)
_COORDINATES = ("query_start", "query_end", "target_start", "target_end")
_ENVELOPE = ("envelope_start", "envelope_end")
AS_SPACES = str.maketrans("\t\r\n", "   ")
_EXACT = ("score", "distance", "substitution_score", "gap_score", "optimum", "init1", "initn", "opt")


def normal_or_zero(number: float) -> float:
    """Returns 0 for a number below the least normal double. Some readers, such as mawk, take one for text."""
    return 0.0 if 0 < abs(number) < sys.float_info.min else number


def text_column(batch: Columns, name: str) -> list[Any]:
    """Returns a column, with coordinates made 1-based.

    An empty alignment has no coordinates. If only one side is empty, that side has start = end + 1.
    """
    values = batch.column(name)
    if name not in (*_COORDINATES, *_ENVELOPE):
        has_floats = float in map(type, values)
        return [value and normal_or_zero(value) for value in values] if has_floats else values
    shift = 1 if name.endswith("start") else 0
    return [None if empty else value + shift for value, empty in zip(values, batch.column("_empty"), strict=True)]


def cells_of(batch: Columns, name: str) -> list[str]:
    values = text_column(batch, name)
    if name in ("query", "target"):
        return list(map(quoted, values))
    if name in TITLE_COLUMNS:  # A tab or a line break would end the cell.
        return [quoted(title.translate(AS_SPACES)) for title in values]
    if name in _EXACT or not any(isinstance(value, float) for value in values):
        return ["NA" if value is None else str(value) for value in values]
    return ["NA" if value is None else f"{value:.6g}" for value in values]


def quoted(text: str) -> str:
    """Quotes a cell that starts with a quote. pandas, R and spreadsheets would otherwise read on to the next quote."""
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def line_of(cells: Iterable[str]) -> str:
    return "\t".join(cells) + "\n"


def _cells_by_row(batch: Columns, rows: Rows, names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    return zip(*(picked(cells_of(batch, name), rows) for name in names), strict=True)


def _tsv_lines(batch: Columns, rows: Rows, names: Sequence[str]) -> list[str]:
    return ["\t".join(row) + "\n" for row in _cells_by_row(batch, rows, names)]


def _under_a_header(groups: Groups, context: Context) -> Iterator[str]:
    texts = joined(groups)
    # The header waits for the first rows, so that bad input prints nothing but its error.
    header = line_of(context.names) if context.header else ""
    yield header + next(texts, "")
    yield from texts


def _json_lines(batch: Columns, rows: Rows, names: Sequence[str]) -> list[str]:
    import json

    encode = json.JSONEncoder(allow_nan=False).encode
    values = zip(*(picked(text_column(batch, name), rows) for name in names), strict=True)
    return [encode(dict(zip(names, row, strict=True))) + "\n" for row in values]


def blast_coordinates(batch: AlignmentColumns) -> dict[str, list[Any]]:
    """Returns the four columns of coordinates, as BLAST gives them.

    A translated side in a minus frame has its coordinates reversed. For DNA, the minus strand reverses the target's.
    """
    values = {name: text_column(batch, name) for name in _COORDINATES}
    steps = {"target": batch.steps["query"]} if batch.scoring.alphabet == "dna" else batch.steps
    for side, own in steps.items():
        spans = list(zip(values[f"{side}_start"], values[f"{side}_end"], (own < 0).tolist(), strict=True))
        values[f"{side}_start"] = [end if minus else start for start, end, minus in spans]
        values[f"{side}_end"] = [start if minus else end for start, end, minus in spans]
    return values


def _blast6_lines(batch: AlignmentColumns, rows: Rows, names: Sequence[str]) -> list[str]:
    """Returns BLAST's tabular lines, followed by the columns of any permutation test."""
    coordinates = blast_coordinates(batch)
    columns = [picked(coordinates.get(name) or text_column(batch, name), rows) for name in BLAST6_COLUMNS]
    added = [picked(cells_of(batch, name), rows) for name in (*HIT_TEST_COLUMNS, *TAIL_COLUMNS) if name in batch.names]
    fields = (_blast6_row(*row) for row in zip(*columns, strict=True))
    return [line_of([*own, *cells]) for own, *cells in zip(fields, *added, strict=True)]


def _blast6_row(query: str, target: str, identity: float | None, *rest: Any) -> list[str]:
    *counts, evalue, bits = rest
    statistics = ["NA", "NA"] if evalue is None else [f"{evalue:.3g}", f"{bits:.1f}"]
    return [
        quoted(query),
        quoted(target),
        f"{identity or 0:.3f}",
        *(str(count or 0) for count in counts),
        *statistics,
    ]


TABLES = {"tsv": Format(_tsv_lines, _under_a_header), "jsonl": Format(_json_lines)}
BLAST6 = Format(_blast6_lines, columns=BLAST6_COLUMNS)
