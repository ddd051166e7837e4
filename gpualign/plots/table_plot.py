"""The dynamic-programming table as a picture."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpualign.model.batch import Array
from gpualign.plots.figures import ACCENT, INK, new_figure, plain
from gpualign.toolbox.score_table import STATE_LETTERS, STATE_TITLES, ScoreTable, number_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LABELLED = 40  # A table with more rows or columns than this is drawn as a heat map.
_DIRECTIONS = ((1, 1), (1, 0), (0, 1))


def table_figure(table: ScoreTable) -> "Figure":
    rows, columns = table.scores.shape
    labelled = max(rows, columns) <= _MOST_LABELLED
    panels = 3 if labelled and not table._is_linear else 1
    width, height = (max(5.5, 0.62 * columns + 0.8), 0.62 * rows + 0.8) if labelled else (8, 6.5)
    across = panels if columns <= rows + 3 else 1
    figure = new_figure(width * across, height * panels // across + 1)
    alignment = table.alignment
    figure.suptitle(f"{plain(alignment.query)} against {plain(alignment.target)}: score {alignment.score}")
    for state in range(panels):
        axes = figure.add_subplot(panels // across, across, state + 1)
        scores = table.scores if panels == 1 else table.states[state]
        image = axes.imshow(
            np.ma.masked_invalid(scores),
            cmap="Blues",
            alpha=0.35 if labelled else 1,
            aspect="equal" if labelled else "auto",
        )
        if not labelled:
            axes.plot(table.path[:, 1], table.path[:, 0], color=ACCENT)
            axes.set(xlabel=plain(alignment.target), ylabel=plain(alignment.query))
            figure.colorbar(image, label="score")
        elif panels == 1:
            _label(axes, table, scores, table.path)
            for direction, marked in zip(_DIRECTIONS, table.arrows, strict=True):
                _arrows(axes, marked, *direction)
        else:
            _label(axes, table, scores, table.path[table.path[:, 2] == state])
            _arrows(axes, table.sources[state].any(axis=0), *_DIRECTIONS[state])
            for row, column in np.ndindex(scores.shape):
                origins = "".join(np.array(list(STATE_LETTERS))[table.sources[state, :, row, column]])
                axes.text(column + 0.33, row - 0.42, origins, ha="right", va="top", fontsize=6, color=INK)
            axes.set_xlabel(STATE_TITLES[state] + "\n(small letters: the tables it comes from)")
    return figure


def _label(axes: "Axes", table: ScoreTable, scores: Array, path: Array) -> None:
    query, target = table._letters
    axes.set_xticks(range(1, len(target) + 1), list(target), fontweight="bold")
    axes.set_yticks(range(1, len(query) + 1), list(query), fontweight="bold")
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.scatter(path[:, 1], path[:, 0], s=480, facecolors="none", edgecolors=ACCENT, linewidths=1.6)
    for row, column in np.ndindex(scores.shape):
        axes.text(column, row, number_text(round(scores.item(row, column), 1)), ha="center", va="center", fontsize=9)


def _arrows(axes: "Axes", marked: Array, down: int, right: int) -> None:
    rows, columns = np.nonzero(marked)
    style: dict[str, Any] = {
        "color": INK,
        "angles": "xy",
        "scale_units": "xy",
        "scale": 1,
        "units": "xy",
        "width": 0.03,
    }
    if len(rows):
        axes.quiver(columns - 0.33 * right, rows - 0.33 * down, -0.34 * right, -0.34 * down, **style)
