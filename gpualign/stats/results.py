"""Permutation tests as users see them."""

from dataclasses import dataclass
from typing import Any

from gpualign.model.batch import Array
from gpualign.model.scheme import Scheme
from gpualign.model.table import Field, Row, Table, missing_column
from gpualign.stats.tally import Tally

SIGNIFICANCE_COLUMNS = ("query", "target", "score", "shuffles", "mean", "sd", "z", "exceed", "p")


@dataclass(frozen=True, eq=False)
class SignificanceColumns:
    known: dict[str, list[Any]]
    tally: Tally
    scheme: Scheme

    def __len__(self) -> int:
        return self.tally.pair_count

    @property
    def names(self) -> list[str]:
        return [name for name in SIGNIFICANCE_COLUMNS if name in self.known]

    def column(self, name: str) -> list[Any]:
        if name not in self.known:
            raise missing_column(name, self.names)
        return self.known[name]


@dataclass(frozen=True, eq=False, repr=False)
class Significance(Row):
    """One pair's permutation test. A value that is undefined is None."""

    _columns: SignificanceColumns
    _summary = ("query", "target", "score", "shuffles", "mean", "sd", "p")

    query = Field[str]("The query's id.")
    target = Field[str]("The target's id.")
    score = Field[float]("The real pair's score.")
    shuffles = Field[int]("N, the shuffles that were scored.")
    mean = Field[float]("Of the shuffles' scores.")
    sd = Field[float]("Of the shuffles' scores, dividing by N.")
    z = Field[float | None]("(score - mean) / sd; None when every shuffle scores the same.")
    exceed = Field[int]("k, the shuffles that score at least the real score.")
    p = Field[float]("(k + 1) / (N + 1).")

    @property
    def histogram(self) -> tuple[Array, Array]:
        """The scores that shuffles reached, ascending, and how many reached each."""
        scores, counts = self._columns.tally.of_pair(self._index)
        return self._columns.scheme.unscaled(scores), counts.copy()


class Significances(Table[Significance]):
    """A sequence of Significance, with whole columns as arrays."""

    _row = Significance
