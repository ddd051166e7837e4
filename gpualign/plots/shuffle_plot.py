"""The shuffles' histogram, the fitted curve and the real score."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpualign.evalues.gumbel import p_value
from gpualign.model.arithmetic import ceil_div
from gpualign.permutation.results import Significance
from gpualign.permutation.views import bars_of
from gpualign.plots.figures import ACCENT, INK, MUTED, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 12


def shuffle_figure(tests: Sequence[Significance]) -> "Figure":
    columns = min(len(tests), 2 if len(tests) <= 4 else 3)
    rows = ceil_div(len(tests), columns)
    figure = new_figure(6.4 * columns, 4 * rows)
    for number, test in enumerate(tests, 1):
        _draw(figure.add_subplot(rows, columns, number), test)
    return figure


def _draw(axes: "Axes", test: Significance) -> None:
    bars = bars_of(test._columns, test._index, 60)
    scale = test._columns.scoring.scale
    middle = (bars.width - bars.score_spacing) / 2
    axes.bar(
        (bars.starts + middle) / scale,
        bars.counts,
        bars.width / scale,
        color=MUTED,
        label=f"{test.shuffles:,} shuffles",
    )
    if test.gumbel_lambda is not None:
        starts = np.linspace(bars.starts[0], bars.starts[-1] + bars.width, 200)
        reaching = [
            p_value(test._columns.normalised_scores(edges[:, None])[:, test._index])
            for edges in (starts, starts + bars.width)
        ]
        label = f"Gumbel fit, \N{GREEK SMALL LETTER LAMDA} = {test.gumbel_lambda:.3g}"
        axes.plot((starts + middle) / scale, test.shuffles * (reaching[0] - reaching[1]), color=INK, label=label)
    axes.axvline(test.score, color=ACCENT, label=f"real score, {test.score}")
    p = f"p = {test.p:.3g}" if test.exceed else f"no shuffle reaches it (p = {test.p:.3g})"
    if test.tail_log10_p is not None:
        p = f"log10 p = {test.tail_log10_p:.1f} \N{PLUS-MINUS SIGN} {test.tail_log10_se:.1f}"
    axes.set(title=f"{plain(test.query)} against {plain(test.target)}\n{p}", xlabel="score", ylabel="shuffles")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="best", framealpha=1)
