"""A batch of results, held by column."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.errors import InputError
from gpualign.model.frozen import frozen

T = TypeVar("T")
Rows = Sequence[int] | None  # Some rows of a batch, or None for all of them.

INDEX_COLUMNS = ("query_index", "target_index")
TITLE_COLUMNS = ("query_title", "target_title")

# The columns that searches and permutation tests add to those of an alignment.
FASTA_SCORES = ("init1", "initn", "opt")
# A search's hits were picked for their scores, so q-values across them would mislead.
_OF_ONE_PAIR = ("shuffles", "mean", "sd", "z", "exceed", "p", "p_low", "p_high")
_GUMBEL = ("gumbel_p", "gumbel_lambda", "gumbel_k")
HIT_TEST_COLUMNS = (*_OF_ONE_PAIR, *_GUMBEL)
TAIL_COLUMNS = ("tail_log10_p", "tail_log10_se")
TAIL_BOUND = "tail_log10_bound"
SIGNIFICANCE_COLUMNS = ("query", "target", "score", *_OF_ONE_PAIR, "qvalue", *_GUMBEL, *TAIL_COLUMNS)


class Columns(Protocol):
    """One batch of results. A value that is undefined is None."""

    def __len__(self) -> int: ...

    @property
    def names(self) -> Sequence[str]: ...

    def column(self, name: str) -> list[Any]: ...

    def take(self, rows: Array) -> "Columns":
        """Returns a batch of only these rows."""
        ...


@frozen
class KnownColumns:
    """Columns that are given, each as a list or as a function that returns the list."""

    known: dict[str, list[Any] | Callable[[], list[Any]]]
    count: int

    def __len__(self) -> int:
        return self.count

    @property
    def names(self) -> list[str]:
        return [name for name in self.known if not name.startswith("_")]

    def column(self, name: str) -> list[Any]:
        values = self.known[name]
        return values if isinstance(values, list) else values()

    def take(self, rows: Array) -> "KnownColumns":
        return KnownColumns({name: at_rows(self.column(name), rows) for name in self.known}, len(rows))


class _NotComputed(InputError, AttributeError):
    """Reports a missing column. It is an AttributeError so that hasattr, and getattr with a default, work on a row."""


def missing_column(name: str, names: Sequence[str]) -> InputError:
    return _NotComputed(f"{name!r} was not computed for these results, which have: {', '.join(names)}")


def defined(values: Array) -> list[Any]:
    """Returns the values as a column, with None in place of NaN."""
    column: list[Any] = np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]
    return column


def picked(values: Sequence[T], rows: Rows) -> Sequence[T]:
    return values if rows is None else [values[row] for row in rows]


def at_rows(values: Sequence[T], rows: Array) -> list[T]:
    return [values[row] for row in rows.tolist()]
