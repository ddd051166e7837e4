"""One line for each result: tsv, jsonl and BLAST's tabular format. Coordinates become 1-based."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from gpualign.model.column_names import HIT_TEST_COLUMNS
from gpualign.model.columns import Columns, Rows, picked
from gpualign.writers.output import Context, Format, Groups, joined

BLAST6_COLUMNS = (
    *("query", "target", "identity", "length", "mismatches", "gap_opens"),
    *("query_start", "query_end", "target_start", "target_end", "evalue", "bits"),
)
_COORDINATES = ("query_start", "query_end", "target_start", "target_end")
_EXACT = ("score", "distance", "substitution_score", "gap_score", "optimum", "init1", "initn", "opt")


def text_column(batch: Columns, name: str) -> list[Any]:
    """Returns a column, with coordinates made 1-based.

    An empty alignment has no coordinates. If only one side is empty, that side has start = end + 1.
    """
    values = batch.column(name)
    if name not in _COORDINATES:
        return values
    shift = int(name.endswith("start"))
    return [None if empty else value + shift for value, empty in zip(values, batch.column("_empty"), strict=True)]


def _cells(batch: Columns, name: str) -> list[str]:
    values = text_column(batch, name)
    if name in ("query", "target"):
        return list(map(_quoted, values))
    if name in _EXACT or not any(isinstance(value, float) for value in values):
        return ["NA" if value is None else str(value) for value in values]
    return ["NA" if value is None else f"{value:.6g}" for value in values]


def _quoted(text: str) -> str:
    """Quotes a cell that starts with a quote. pandas, R and spreadsheets would otherwise read on to the next quote."""
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def _line(cells: Iterable[str]) -> str:
    return "\t".join(cells) + "\n"


def _cells_by_row(batch: Columns, rows: Rows, names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    return zip(*(picked(_cells(batch, name), rows) for name in names), strict=True)


def _tsv_lines(batch: Columns, rows: Rows, names: Sequence[str]) -> list[str]:
    return ["\t".join(row) + "\n" for row in _cells_by_row(batch, rows, names)]


def _under_a_header(groups: Groups, context: Context) -> Iterator[str]:
    texts = joined(groups)
    # The header waits for the first rows, so that bad input prints nothing but its error.
    yield _line(context.names) * context.header + next(texts, "")
    yield from texts


def _json_lines(batch: Columns, rows: Rows, names: Sequence[str]) -> list[str]:
    encode = json.JSONEncoder(allow_nan=False).encode
    values = zip(*(picked(text_column(batch, name), rows) for name in names), strict=True)
    return [encode(dict(zip(names, row, strict=True))) + "\n" for row in values]


def _as_a_matrix(groups: Groups, context: Context) -> Iterator[str]:
    """Yields a line for each query, under a line of the targets."""
    assert context.output.targets is not None
    targets = [_quoted(name) for name, _ in context.output.targets()]
    header, cells = _line(["", *targets]), chain.from_iterable(groups)
    while row := list(islice(cells, len(targets))):
        yield header + _line([row[0][0], *(value for _, value in row)])
        header = ""


def _blast6_lines(batch: Columns, rows: Rows, names: Sequence[str]) -> list[str]:
    """Returns BLAST's tabular lines, followed by the columns of any permutation test.

    As in BLAST, the minus strand reverses the target's coordinates.
    """
    columns = [picked(text_column(batch, name), rows) for name in ("strand", *BLAST6_COLUMNS)]
    added = [picked(_cells(batch, name), rows) for name in HIT_TEST_COLUMNS if name in batch.names]
    fields = (_blast6_row(*row) for row in zip(*columns, strict=True))
    return [_line([*own, *cells]) for own, *cells in zip(fields, *added, strict=True)]


def _blast6_row(strand: str, query: str, target: str, identity: float | None, *rest: Any) -> list[str]:
    *counts, target_start, target_end, evalue, bits = rest
    counts += [target_end, target_start] if strand == "-" else [target_start, target_end]
    statistics = ["NA", "NA"] if evalue is None else [f"{evalue:.3g}", f"{bits:.1f}"]
    return [
        _quoted(query),
        _quoted(target),
        f"{identity or 0:.3f}",
        *(str(count or 0) for count in counts),
        *statistics,
    ]


TABLES = {"tsv": Format(_tsv_lines, _under_a_header), "jsonl": Format(_json_lines)}
BLAST6 = Format(_blast6_lines, columns=BLAST6_COLUMNS)
MATRIX = Format(_cells_by_row, _as_a_matrix, ("query", "distance"))
