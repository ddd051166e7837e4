"""Permutation tests as users see them."""

from dataclasses import dataclass, replace

from gpualign.model.batch import Array
from gpualign.model.columns import INDEX_COLUMNS, SIGNIFICANCE_COLUMNS, TAIL_BOUND, TAIL_COLUMNS
from gpualign.options.table import ManySignificanceOptions
from gpualign.permutation.discoveries import DECIDED_COLUMNS
from gpualign.permutation.statistics import SignificanceColumns
from gpualign.permutation.views import report_view
from gpualign.results.rows import Field, Row, Table, report_format
from gpualign.writers.matrix import matrix_format
from gpualign.writers.output import Output
from gpualign.writers.tabular import TABLES


@dataclass(frozen=True, eq=False, repr=False)
class Significance(Row):
    """One pair's permutation test. A value that is undefined is None.

    Under `fdr`, p is the bound at which the pair passed. The mean, the deviation, the Gumbel fit and the histogram
    then come from its first 100 to 1,000 shuffles.
    """

    _columns: SignificanceColumns
    _summary = ("query", "target", "score", "shuffles", "mean", "sd", "p")

    query = Field[str]("The query's id.")
    target = Field[str]("The target's id.")
    score = Field[float]("The real pair's score.")
    shuffles = Field[int]("The number of shuffles that were scored, N.")
    mean = Field[float]("The mean score of the shuffles.")
    sd = Field[float]("The standard deviation of the shuffles' scores, with N as the divisor.")
    z = Field[float | None]("The z-score, (score - mean) / sd. It is None when every shuffle scores the same.")
    exceed = Field[int]("The number of shuffles that score at least the real score, k.")
    p = Field[float]("The p-value, (k + 1) / (N + 1). It is k / N if the test stopped early or scored every order.")
    p_low = Field[float]("The lower end of a 95% interval for p.")
    p_high = Field[float]("The upper end of a 95% interval for p.")
    qvalue = Field[float | None]("The Benjamini-Hochberg q-value, across the pairs of one call, or across `tests`.")
    gumbel_p = Field[float | None]("The p-value from a Gumbel fit to the shuffles, or None if that law does not hold.")
    gumbel_lambda = Field[float | None]("The lambda of the Gumbel fit.")
    gumbel_k = Field[float | None]("The K of the Gumbel fit.")
    tail_log10_p = Field[float | None]("The log10 of p from importance sampling or splitting, or None without `tail`.")
    tail_log10_se = Field[float | None]("The standard error of `tail_log10_p`.")
    tail_log10_bound = Field[float | None]("What log10 p is below, if `tail_alignments` ran out before an estimate.")

    @property
    def histogram(self) -> tuple[Array, Array]:
        """The distinct scores of the shuffles in ascending order, and the number of shuffles with each."""
        scores, counts = self._columns.histograms.of_pair(self._index)
        return self._columns.scoring.unscaled(scores), counts.copy()

    def __str__(self) -> str:
        return report_view(self._columns, self._index)


class Significances(Table[Significance]):
    """A sequence of Significance, with whole columns as arrays."""

    _row = Significance


SIGNIFICANCE_OUTPUT = Output(
    {"report": report_format(Significance, SIGNIFICANCE_COLUMNS), **TABLES, "matrix": matrix_format("p")},
    "report",
    SIGNIFICANCE_COLUMNS,
    (*SIGNIFICANCE_COLUMNS, TAIL_BOUND, *INDEX_COLUMNS),
)


def output_of(options: ManySignificanceOptions) -> Output:
    if options.fdr is None:
        return SIGNIFICANCE_OUTPUT
    columns = (*DECIDED_COLUMNS, *TAIL_COLUMNS) if options.tail else DECIDED_COLUMNS
    output = replace(SIGNIFICANCE_OUTPUT, default_format="tsv", usual_columns=columns)
    return output.refusing("matrix", "--format matrix needs every pair, and --fdr keeps those that pass: drop one")
