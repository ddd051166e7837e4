"""A dot plot as a picture, and as a list."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gpualign.plots.figures import ACCENT, INK, new_figure, plain
from gpualign.toolbox.dotplot import DotPlot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PIXELS = 700  # The axes span more pixels than this, so drawing drops no dot.
_MOST_LETTERED = 50
_PATH_COLOUR = "#e69f00"


def dot_figure(plot: DotPlot) -> "Figure":
    figure = new_figure(7.4, 7.6)
    from matplotlib.colors import ListedColormap
    from matplotlib.lines import Line2D

    axes = figure.add_subplot()
    height, width = plot.shape
    query, target = plot._names
    axes.imshow(
        plot.picture(_PIXELS, _PIXELS),
        cmap=ListedColormap(["white", INK, ACCENT, "black"]),
        vmin=0,
        vmax=3,
        extent=(0.5, width + 0.5, height + 0.5, 0.5),
        interpolation="none",
        aspect="equal" if 0.85 < height / width < 1.2 else "auto",
    )
    keys = [] if plot._job.strand == "plus" else [("plus strand", INK), ("minus strand", ACCENT)]
    if plot.alignment is not None:
        cells = plot._path_cells() + 1
        cells = cells[np.linspace(0, len(cells) - 1, min(len(cells), 4000)).astype(int)]
        axes.plot(cells[:, 1], cells[:, 0], color=_PATH_COLOUR, linewidth=4, alpha=0.45)
        keys.append((f"optimal path, score {plot.alignment.score}", _PATH_COLOUR))
    if keys:
        handles = [Line2D([], [], color=colour, linewidth=3, label=label) for label, colour in keys]
        figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    if max(height, width) <= _MOST_LETTERED:
        rows, columns = plot._letters
        axes.set(
            xticks=range(1, width + 1), xticklabels=list(columns), yticks=range(1, height + 1), yticklabels=list(rows)
        )
    axes.set(title=plain(plot._rule, 100), xlabel=plain(target), ylabel=plain(query))
    return figure


def dot_lines(plot: DotPlot) -> Iterator[str]:
    yield "query_position\ttarget_position\tstrand\n"
    for block in plot._dot_blocks():
        dots = zip(*block.T.tolist(), strict=True)
        yield "".join([f"{row + 1}\t{column + 1}\t{'+' if strand > 0 else '-'}\n" for row, column, strand in dots])
