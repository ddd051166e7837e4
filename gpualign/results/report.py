"""The format that shows each result as `print` does."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from gpualign.model.columns import Rows, picked
from gpualign.results.rows import Row
from gpualign.writers.output import Format


def report_format(kind: type[Row], columns: Sequence[str]) -> Format:
    return Format(partial(_reports, kind), columns=columns)


def _reports(kind: type[Row], batch: Any, rows: Rows, names: Sequence[str]) -> Iterator[str]:
    return (f"{kind(batch, row)}\n" for row in picked(range(len(batch)), rows))
