"""One pair's chance of reaching each score, on a log scale: counted, fitted and estimated."""

from typing import TYPE_CHECKING

import numpy as np

from gpualign.evalues.gumbel import p_value
from gpualign.model.batch import Array
from gpualign.model.columns import TAIL_BOUND
from gpualign.permutation.results import Significance
from gpualign.plots.figures import ACCENT, GREY, INK, MUTED, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAR_OUT = 30  # Beyond this normalised score, p is its exponential to the last bit. That can be too small for a float.


def tail_text(test: Significance) -> str | None:
    """Returns what `tail` found for this pair, if anything."""
    if test.tail_log10_p is not None and test.tail_log10_se is not None:
        return f"log10 p = {test.tail_log10_p:.2f} \N{PLUS-MINUS SIGN} {test.tail_log10_se:.2f}"
    if (bound := _bound_of(test)) is not None:
        return f"log10 p is at most {bound:.2f}"
    return None


def draw_tail(axes: "Axes", test: Significance) -> None:
    """The axis holds log10 p, since p itself can be too small for a float."""
    scores, counts = test.histogram
    reaching = np.cumsum(counts[::-1])[::-1]
    shuffles = int(counts.sum())
    label = f"counted in {shuffles:,} shuffles"
    axes.plot(scores, np.log10(reaching / shuffles), "o", color=MUTED, markersize=5, label=label)
    axes.axhline(-np.log10(shuffles), color=GREY, linestyle=":", label="one shuffle")
    if test.gumbel_lambda is not None:
        _draw_fit(axes, test, np.linspace(min(scores[0], test.score), max(scores[-1], test.score), 200))
    axes.axvline(test.score, color=ACCENT, linewidth=0.8, label=f"real score, {test.score}")
    if test.tail_log10_p is not None and test.tail_log10_se is not None:
        label = "estimate, \N{PLUS-MINUS SIGN} 2 standard errors"
        error = 2 * test.tail_log10_se
        axes.errorbar(test.score, test.tail_log10_p, error, fmt="o", color=ACCENT, markersize=4, capsize=5, label=label)
    elif (bound := _bound_of(test)) is not None:
        axes.plot(test.score, bound, "v", color=ACCENT, markersize=8, label="upper bound")
    title = tail_text(test) or "no estimate: it needs more than --tail-alignments"
    axes.set(title=f"The tail\n{title}", xlabel="score", ylabel="log10 of the chance of reaching the score")
    tidy(axes)
    axes.legend(loc="lower left", framealpha=1)


def _bound_of(test: Significance) -> float | None:
    bounds: list[float | None] | None = test._columns.known.get(TAIL_BOUND)
    return None if bounds is None else bounds[test._index]


def _draw_fit(axes: "Axes", test: Significance, scores: Array) -> None:
    columns = test._columns
    normalised = columns.normalised_scores(scores[:, None] * columns.scoring.scale)[:, test._index]
    near = normalised.clip(max=_FAR_OUT)
    log_p = np.log(p_value(near)) - (normalised - near)
    axes.plot(scores, log_p / np.log(10), color=INK, linewidth=1.2, label="Gumbel fit")
