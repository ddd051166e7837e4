"""One function draws every kind of result."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpualign.families.results import Domains
from gpualign.model.errors import InputError
from gpualign.permutation.results import Significance, Significances
from gpualign.plots.domain_plot import domain_figure
from gpualign.plots.dot_plot import dot_figure
from gpualign.plots.figures import check_plot, save
from gpualign.plots.p_value_plot import decisions_of, discovery_figure, p_value_figure
from gpualign.plots.shuffle_plot import MOST_PANELS, shuffle_figure
from gpualign.plots.table_plot import table_figure
from gpualign.toolbox.dotplot import DotPlot
from gpualign.toolbox.score_table import ScoreTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    result: Significance | Significances | ScoreTable | DotPlot | Domains, path: str | os.PathLike[str] | None = None
) -> Any:
    """Draws a result. It needs the plot extra.

    Up to 12 permutation tests get a histogram of shuffles each, and a lone test with `tail` gets its tail too.
    More tests get a QQ plot and a histogram of their p-values. The pairs that pass under `fdr` get a QQ plot.
    Domains are drawn along their proteins, for up to 400 proteins.

    Args:
        result: What `significance`, `significance_many`, `score_table`, `dotplot` or `domains` returns.
        path: A file to save the picture in, whose name ends in .png or .svg.

    Returns:
        A Matplotlib figure.

    Example:
        >>> figure = gpualign.plot(gpualign.dotplot("GATTACA", "GATCACA"), "dots.png")
    """
    if path is not None:
        check_plot(Path(path))
    if isinstance(result, DotPlot):
        figure = dot_figure(result)
    elif isinstance(result, Domains):
        figure = domain_figure(result)
    elif isinstance(result, ScoreTable):
        figure = table_figure(result)
    elif isinstance(result, Significance):
        figure = shuffle_figure([result])
    elif isinstance(result, Significances):
        figure = _figure_of_tests(result)
    else:
        raise InputError(
            f"a {type(result).__name__} has no plot: give what significance, score_table, dotplot or domains returns"
        )
    if path is not None:
        save(figure, Path(path))
    return figure


def _figure_of_tests(tests: Significances) -> "Figure":
    is_whole_run = tests._selected is None
    are_many = len(tests) > MOST_PANELS
    decisions = decisions_of(tests)
    if decisions and (is_whole_run or are_many):
        return discovery_figure(tests, decisions)
    if not tests:
        raise InputError("there are no tests to draw: select at least one")
    return p_value_figure(tests) if are_many else shuffle_figure(tests)
