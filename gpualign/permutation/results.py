"""Permutation tests as users see them."""

from dataclasses import dataclass

from gpualign.model.batch import Array
from gpualign.model.column_names import SIGNIFICANCE_COLUMNS
from gpualign.model.columns import INDEX_COLUMNS
from gpualign.permutation.columns import SignificanceColumns
from gpualign.permutation.views import report_view
from gpualign.results.report import report_format
from gpualign.results.table import Field, Row, Table
from gpualign.writers.output import Output
from gpualign.writers.tabular import TABLES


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
    p = Field[float]("(k + 1) / (N + 1), or k / N for a test that stopped early or scored every order.")
    p_low = Field[float]("The lower end of a 95% interval for p.")
    p_high = Field[float]("The upper end.")
    qvalue = Field[float]("Benjamini and Hochberg's, across the pairs of one call.")
    gumbel_p = Field[float | None]("p from a Gumbel fit to the shuffles; None where that law does not hold.")
    gumbel_lambda = Field[float | None]("The fit's lambda.")
    gumbel_k = Field[float | None]("The fit's K.")
    tail_log10_p = Field[float | None]("From multilevel splitting; None unless `tail` was asked for.")
    tail_log10_se = Field[float | None]("Its standard error.")

    @property
    def histogram(self) -> tuple[Array, Array]:
        """The scores that shuffles reached, ascending, and how many reached each."""
        scores, counts = self._columns.histograms.of_pair(self._index)
        return self._columns.scoring.unscaled(scores), counts.copy()

    def __str__(self) -> str:
        return report_view(self._columns, self._index)


class Significances(Table[Significance]):
    """A sequence of Significance, with whole columns as arrays."""

    _row = Significance


SIGNIFICANCE_OUTPUT = Output(
    {"report": report_format(Significance, SIGNIFICANCE_COLUMNS), **TABLES},
    "report",
    SIGNIFICANCE_COLUMNS,
    (*SIGNIFICANCE_COLUMNS, *INDEX_COLUMNS),
)
