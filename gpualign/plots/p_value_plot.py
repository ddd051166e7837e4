"""The p-values of many pairs, as a QQ plot and a histogram. The picture's size does not grow with the pairs."""

from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from gpualign.model.batch import Array, distinct_values
from gpualign.permutation.interval import interval
from gpualign.permutation.results import Significances
from gpualign.permutation.statistics import Decisions, SignificanceColumns
from gpualign.plots.figures import ACCENT, GREY, INK, MUTED, new_figure, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 20
_MOST_POINTS = 1500
_BAND_POINTS = 60


class _PValues(NamedTuple):
    """Each field has a value for each pair."""

    p: Array
    next_lower: Array  # The next smaller p that the test could have given, or 0 if there is none.
    stopped: Array
    is_at_floor: Array  # No shuffle reached the score.

    @classmethod
    def of(cls, tests: Significances) -> "_PValues":
        fields = map(np.concatenate, zip(*map(cls._of_batch, _batches_of(tests)), strict=True))
        return cls(*fields).take(slice(None) if tests._selected is None else tests._selected)

    @classmethod
    def _of_batch(cls, batch: SignificanceColumns) -> "_PValues":
        shuffles = batch.histograms.shuffles
        next_lower = (batch.exceed - 1) / shuffles if batch.plan.exact else batch.exceed / (shuffles + 1)
        return cls(batch.p, next_lower, batch.stopped, batch.exceed == 0)

    def take(self, selection: Array | slice) -> "_PValues":
        return _PValues(*(field[selection] for field in self))

    def kinds(self) -> list["_Kind"]:
        kinds = [
            _Kind("took every shuffle", INK, "o", ~self.is_at_floor & ~self.stopped),
            _Kind("stopped early, so p is coarse", MUTED, "o", self.stopped),
            _Kind("at the floor, so p may be far smaller", ACCENT, "^", self.is_at_floor),
        ]
        return [kind for kind in kinds if kind.members.any()]


class _Kind(NamedTuple):
    """The pairs whose tests ended in one way."""

    description: str
    colour: str
    marker: str
    members: Array

    @property
    def label(self) -> str:
        return f"{self.description}: {self.members.sum():,}"


def _batches_of(tests: Significances) -> tuple[SignificanceColumns, ...]:
    return cast("tuple[SignificanceColumns, ...]", tests._batches)


def decisions_of(tests: Significances) -> Decisions | None:
    """Returns those of the first batch, if the tests are the ones that passed under `fdr`."""
    return _batches_of(tests)[0].decisions


def discovery_figure(tests: Significances, decisions: Decisions) -> "Figure":
    """Draws the pairs that passed. They have the smallest p of all the tests, so their ranks among those are known.

    A histogram would need the pairs that failed, which are not kept.
    """
    p = np.concatenate([batch.p for batch in _batches_of(tests)])
    is_selected = np.zeros(len(p), bool)
    is_selected[slice(None) if tests._selected is None else tests._selected] = True
    figure = new_figure(7.4, 6.4)
    axes = figure.add_subplot()
    axes.set_title(f"{len(p):,} of {decisions.tests:,} pairs pass at a false discovery rate of {decisions.rate:g}")
    passed = _Kind("passed, so p may be far smaller", ACCENT, "^", is_selected)
    _draw_quantiles(axes, p, [passed], decisions.tests)
    ends = np.array([1, decisions.tests])
    limits = decisions.rate * ends / decisions.tests
    label = "Benjamini and Hochberg's limit"
    axes.plot(_expected(ends, decisions.tests), -np.log10(limits), "--", color=INK, linewidth=1, label=label)
    figure.legend(loc="outside lower center", frameon=False)
    return figure


def p_value_figure(tests: Significances) -> "Figure":
    values = _PValues.of(tests)
    figure = new_figure(12.8, 5.6)
    figure.suptitle(f"The p-values of {len(tests):,} pairs")
    _draw_quantiles(figure.add_subplot(1, 2, 1), values.p, values.kinds(), len(tests))
    _draw_histogram(figure.add_subplot(1, 2, 2), values)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _spaced_ranks(count: int, most: int) -> Array:
    """Returns ranks from 1 to `count` that lie evenly on a log scale, or all of them if they are few."""
    if count <= most:
        return np.arange(1, count + 1)
    return distinct_values(np.geomspace(1, count, most).round().astype(np.int64))


def _expected(ranks: Array, test_count: int) -> Array:
    """Returns -log10 of the mean p that chance gives at these ranks, which count from 1."""
    expected: Array = -np.log10(ranks / (test_count + 1))
    return expected


def _draw_quantiles(axes: "Axes", p: Array, kinds: list[_Kind], test_count: int) -> None:
    """`p` holds the smallest of `test_count`."""
    _draw_chance(axes, test_count)
    order = np.argsort(p, kind="stable")
    is_shown = np.zeros(len(order), bool)
    is_shown[_spaced_ranks(len(order), _MOST_POINTS) - 1] = True
    for kind in kinds:
        places = np.flatnonzero(kind.members[order] & is_shown)
        expected = _expected(places + 1, test_count)
        observed = -np.log10(p[order[places]])
        axes.plot(expected, observed, kind.marker, color=kind.colour, ms=4, label=kind.label)
    axes.set(xlabel="\N{MINUS SIGN}log10 p, expected by chance", ylabel="\N{MINUS SIGN}log10 p, observed")
    tidy(axes)


def _draw_chance(axes: "Axes", test_count: int) -> None:
    """The kth smallest of n uniform values follows Beta(k, n - k + 1), whose quantiles also bound a binomial's p."""
    ranks = _spaced_ranks(test_count, _BAND_POINTS)
    expected = _expected(ranks, test_count)
    lows = [interval(rank, test_count, stopped=False)[0] for rank in ranks.tolist()]
    highs = [interval(rank - 1, test_count, stopped=False)[1] for rank in ranks.tolist()]
    label = "chance, with a 95% band for independent pairs"
    axes.fill_between(expected, -np.log10(highs), -np.log10(lows), color=GREY, alpha=0.2, linewidth=0, label=label)
    axes.plot(expected, expected, color=GREY, linewidth=1)


def _draw_histogram(axes: "Axes", values: _PValues) -> None:
    edges = np.linspace(0, 1, _BINS + 1)
    below = np.zeros(_BINS)
    for kind in values.kinds():
        counts = _spread_counts(values.take(kind.members), edges)
        axes.bar(edges[:-1], counts, 1 / _BINS, below, align="edge", color=kind.colour, edgecolor="white")
        below += counts
    axes.axhline(len(values.p) / _BINS, color=GREY, linewidth=1)
    axes.set(xlabel="p", ylabel="pairs", xlim=(0, 1), ylim=(0, 1.05 * below.max()))
    tidy(axes)


def _spread_counts(values: _PValues, edges: Array) -> Array:
    """Returns the pairs in each bin, with each spread evenly from its p down to the next possible one.

    A test that stops at its 10th exceedance gives 1, 10/11, 10/12 and so on. Counted as points, those would make
    spikes and gaps where chance is flat.
    """
    widths = values.p - values.next_lower
    return np.diff([((edge - values.next_lower) / widths).clip(0, 1).sum() for edge in edges])
