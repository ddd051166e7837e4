"""One function draws every kind of result."""

import os
import warnings
from pathlib import Path
from typing import Any

from gpualign.model.errors import GpualignWarning, InputError
from gpualign.pairwise.dotplot import DotPlot
from gpualign.pairwise.score_table import ScoreTable
from gpualign.report.dot_plot import dot_figure
from gpualign.report.figures import check_plot, save
from gpualign.report.shuffle_plot import MOST_PANELS, shuffle_figure
from gpualign.report.table_plot import table_figure
from gpualign.stats.results import Significance, Significances


def plot(
    result: Significance | Significances | ScoreTable | DotPlot, path: str | os.PathLike[str] | None = None
) -> Any:
    """Returns a Matplotlib figure of the result, and saves it as PNG or SVG if there is a `path`."""
    if path is not None:
        check_plot(Path(path))
    if isinstance(result, DotPlot):
        figure = dot_figure(result)
    elif isinstance(result, ScoreTable):
        figure = table_figure(result)
    elif isinstance(result, Significance | Significances):
        tests = [result] if isinstance(result, Significance) else result
        if len(tests) > MOST_PANELS:
            warnings.warn(
                f"the plot shows the first {MOST_PANELS} of {len(tests):,} pairs", GpualignWarning, stacklevel=2
            )
        figure = shuffle_figure(tests[:MOST_PANELS])
    else:
        raise InputError(
            f"a {type(result).__name__} has no plot: give what significance, score_table or dotplot returns"
        )
    if path is not None:
        save(figure, Path(path))
    return figure
