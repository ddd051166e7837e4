"""One function draws every kind of result."""

import os
from pathlib import Path
from typing import Any

from gpualign.model.errors import InputError, warn
from gpualign.permutation.results import Significance, Significances
from gpualign.plots.dot_plot import dot_figure
from gpualign.plots.figures import check_plot, save
from gpualign.plots.shuffle_plot import MOST_PANELS, shuffle_figure
from gpualign.plots.table_plot import table_figure
from gpualign.toolbox.dotplot import DotPlot
from gpualign.toolbox.score_table import ScoreTable


def plot(
    result: Significance | Significances | ScoreTable | DotPlot, path: str | os.PathLike[str] | None = None
) -> Any:
    """Draws a result. It needs the plot extra.

    Args:
        result: What `significance`, `significance_many`, `score_table` or `dotplot` returns.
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
    elif isinstance(result, ScoreTable):
        figure = table_figure(result)
    elif isinstance(result, Significance | Significances):
        tests = [result] if isinstance(result, Significance) else result
        if len(tests) > MOST_PANELS:
            warn(f"the plot shows the first {MOST_PANELS} of {len(tests):,} pairs")
        figure = shuffle_figure(tests[:MOST_PANELS])
    else:
        raise InputError(
            f"a {type(result).__name__} has no plot: give what significance, score_table or dotplot returns"
        )
    if path is not None:
        save(figure, Path(path))
    return figure
