"""The shuffles' histogram, the fitted curve and the real score."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpualign.evalues.gumbel import p_value
from gpualign.model.arithmetic import ceil_div
from gpualign.permutation.results import Significance
from gpualign.permutation.views import bars_of
from gpualign.plots.figures import ACCENT, INK, MUTED, new_figure, plain, tidy
from gpualign.plots.tail_plot import draw_tail, tail_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 12


def shuffle_figure(tests: Sequence[Significance]) -> "Figure":
    """Draws a panel for each pair. A lone pair whose tail was asked for gets a second panel."""
    if len(tests) == 1 and tests[0]._columns.plan.tail:
        figure = new_figure(12.8, 4.5)
        _draw(figure.add_subplot(1, 2, 1), tests[0], _p_text(tests[0]))
        draw_tail(figure.add_subplot(1, 2, 2), tests[0])
        return figure
    columns = min(len(tests), 2 if len(tests) <= 4 else 3)
    rows = ceil_div(len(tests), columns)
    figure = new_figure(6.4 * columns, 4 * rows)
    for number, test in enumerate(tests, 1):
        _draw(figure.add_subplot(rows, columns, number), test, tail_text(test) or _p_text(test))
    return figure


def _p_text(test: Significance) -> str:
    return f"p = {test.p:.3g}" if test.exceed else f"no shuffle reaches it (p = {test.p:.3g})"


def _draw(axes: "Axes", test: Significance, verdict: str) -> None:
    bars = bars_of(test._columns, test._index, 60)
    scale = test._columns.scoring.scale
    shuffles = int(bars.counts.sum())
    middle = (bars.width - bars.score_spacing) / 2
    axes.bar(
        (bars.starts + middle) / scale,
        bars.counts,
        bars.width / scale,
        color=MUTED,
        label=f"{shuffles:,} shuffles",
    )
    if test.gumbel_lambda is not None:
        starts = np.linspace(bars.starts[0], bars.starts[-1] + bars.width, 200)
        reaching = [
            p_value(test._columns.normalised_scores(edges[:, None])[:, test._index])
            for edges in (starts, starts + bars.width)
        ]
        label = f"Gumbel fit, \N{GREEK SMALL LETTER LAMDA} = {test.gumbel_lambda:.3g}"
        axes.plot((starts + middle) / scale, shuffles * (reaching[0] - reaching[1]), color=INK, label=label)
    axes.axvline(test.score, color=ACCENT, label=f"real score, {test.score}")
    axes.set(title=f"{plain(test.query)} against {plain(test.target)}\n{verdict}", xlabel="score", ylabel="shuffles")
    tidy(axes)
    axes.legend(loc="best", framealpha=1)
