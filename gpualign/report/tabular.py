"""One line for each result: tsv, jsonl and BLAST's tabular format. Coordinates become 1-based."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from gpualign.model.table import Columns
from gpualign.stats.names import HIT_TEST_COLUMNS

BLAST6_COLUMNS = (
    *("query", "target", "identity", "length", "mismatches", "gap_opens"),
    *("query_start", "query_end", "target_start", "target_end", "evalue", "bits"),
)
_COORDINATES = ("query_start", "query_end", "target_start", "target_end")
_EXACT = ("score", "distance", "substitution_score", "gap_score", "optimum", "init1", "initn", "opt")


def text_column(batch: Columns, name: str) -> list[Any]:
    """An empty alignment has no coordinates. One side alone that is empty has start = end + 1."""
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
    """To pandas, R and spreadsheets, a quote at a cell's start opens a cell that runs on to the next quote."""
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def lines_of(rows: Iterable[Iterable[str]]) -> str:
    return "".join(["\t".join(row) + "\n" for row in rows])


def tsv(batches: Iterable[Columns], names: Sequence[str]) -> Iterator[str]:
    header = lines_of([names])  # Held back, so that bad input prints nothing but its error.
    for batch in batches:
        yield header + lines_of(zip(*(_cells(batch, name) for name in names), strict=True))
        header = ""
    yield header


def jsonl(batches: Iterable[Columns], names: Sequence[str]) -> Iterator[str]:
    encode = json.JSONEncoder(allow_nan=False).encode
    for batch in batches:
        rows = zip(*(text_column(batch, name) for name in names), strict=True)
        yield "".join([encode(dict(zip(names, row, strict=True))) + "\n" for row in rows])


def matrix(batches: Iterable[Columns], targets: Sequence[str]) -> Iterator[str]:
    """Distances of each with each: a line for each query, under a line of the targets."""
    header = lines_of([["", *map(_quoted, targets)]])
    cells = (cell for batch in batches for cell in zip(_cells(batch, "query"), _cells(batch, "distance"), strict=True))
    while row := list(islice(cells, len(targets))):
        yield header + lines_of([[row[0][0], *(distance for _, distance in row)]])
        header = ""


def blast6(batches: Iterable[Columns], names: Sequence[str]) -> Iterator[str]:
    """As BLAST has it, the minus strand reverses the target's coordinates. A permutation test's columns go last."""
    for batch in batches:
        columns = (text_column(batch, name) if name in batch.names else [None] * len(batch) for name in BLAST6_COLUMNS)
        rows = [_blast6_row(*row) for row in zip(batch.column("strand"), *columns, strict=True)]
        added = [_cells(batch, name) for name in HIT_TEST_COLUMNS if name in batch.names]
        yield lines_of([*row, *cells] for row, *cells in zip(rows, *added, strict=True))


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
