"""A table as a grid of tiles. A sweep computes them an anti-diagonal at a time, and keeps some lines of borders."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from gpualign.backends.costs import Sizes
from gpualign.backends.protocol import Backend
from gpualign.backends.work import PAIR_ITEM, PairWork
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, starts_of
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail

_KEPT_CELLS = 1 << 24  # Border cells take 8 bytes each. The more are kept, the less is computed twice.
_LEAST_KEPT_LINES = 16


class Box(NamedTuple):
    """A rectangle of the table, with its (score, gap) borders. Both start at the corner."""

    query: Array
    target: Array
    left: Array
    top: Array


@dataclass(frozen=True)
class _Axis:
    """One sequence cut into tiles. A line of borders gives each tile its own copy of its corner."""

    length: int
    tile: int
    stride: int  # Tiles between two kept lines.

    @property
    def count(self) -> int:
        return ceil_div(self.length, self.tile)

    @property
    def line_count(self) -> int:
        return ceil_div(self.count, self.stride) + 1

    @property
    def line_length(self) -> int:
        return self.length + self.count

    def line_before(self, tiles: Array) -> Array:
        """Returns the line that holds each tile's incoming border. Borders that are not kept borrow the next line."""
        return ceil_div(tiles, self.stride)

    def spread(self, border: Array) -> Array:
        return np.concatenate([border[start : start + self.tile + 1] for start in range(0, self.length, self.tile)])

    def gathered(self, line: Array, start: int, end: int) -> Array:
        """Returns positions `start` to `end` of a line, without the repeated corners. `start` is a tile's corner."""
        first = start + start // self.tile
        tiles = range(first, end + (end - 1) // self.tile, self.tile + 1)
        pieces = [line[first : first + 1], *(line[corner + 1 : corner + 1 + self.tile] for corner in tiles)]
        return np.concatenate(pieces)[: end - start + 1]


class Grid:
    def __init__(self, box: Box, sizes: Sizes, *, traced: bool) -> None:
        self.box = box
        tile = sizes.tile
        kept_lines = max(_LEAST_KEPT_LINES, _KEPT_CELLS // (len(box.query) + len(box.target))) if traced else 1

        def axis(length: int, other_length: int) -> _Axis:
            side = tile * max(1, tile // other_length)  # A thin table gets long tiles.
            side = min(side, sizes.longest_tile)
            side = min(side, ceil_div(length, 128) * 64) if length > other_length else side
            return _Axis(length, side, ceil_div(length, side * kept_lines))

        self.rows = axis(len(box.query), len(box.target))
        self.columns = axis(len(box.target), len(box.query))
        self._lefts_start = self.rows.line_count * self.columns.line_length
        self._borders = np.zeros((self._lefts_start + self.columns.line_count * self.rows.line_length, 2), np.int32)
        self._tops = self._borders[: self._lefts_start].reshape(self.rows.line_count, -1, 2)
        self._lefts = self._borders[self._lefts_start :].reshape(self.columns.line_count, -1, 2)
        self._tops[0] = self.columns.spread(box.top)
        self._lefts[0] = self.rows.spread(box.left)

    @property
    def border_cells(self) -> int:
        return len(self._borders)

    def sweep(self, backend: Backend, scoring: IntegerScoring, detail: Detail) -> Array:
        """Fills the borders, and returns each tile's result with its end counted in the whole box."""
        work = PairWork(self.box.query, self.box.target, scoring, detail, self._borders)
        results = backend.pairs(work, (self._items(*tiles) for tiles in self._waves())).results
        rows, columns = map(np.concatenate, zip(*self._waves(), strict=True))
        return self._placed(results, rows, columns)

    @staticmethod
    def sweep_together(
        grids: Sequence["Grid"], backend: Backend, scoring: IntegerScoring, detail: Detail
    ) -> list[Array]:
        """Sweeps several grids in the same waves, and returns what `sweep` would for each."""
        if len(grids) == 1:
            return [grids[0].sweep(backend, scoring, detail)]
        tiles = [np.divmod(np.arange(grid.rows.count * grid.columns.count), grid.columns.count) for grid in grids]
        counts = np.array([len(rows) for rows, _ in tiles])
        items = np.concatenate([grid._items(*own) for grid, own in zip(grids, tiles, strict=True)], dtype=PAIR_ITEM)

        def joined(arrays: list[Array], *fields: str) -> Array:
            offsets = np.repeat(starts_of(np.array(list(map(len, arrays)))), counts)
            for field in fields:
                items[field] += offsets
            return np.concatenate(arrays)

        queries = joined([grid.box.query for grid in grids], "query_start")
        targets = joined([grid.box.target for grid in grids], "target_start")
        borders = joined([grid._borders for grid in grids], "top", "left", "bottom", "right")
        waves = np.concatenate([rows + columns for rows, columns in tiles])
        order = np.argsort(waves, kind="stable")
        work = PairWork(queries, targets, scoring, detail, borders)
        found = backend.pairs(work, np.split(items[order], np.cumsum(np.bincount(waves))[:-1])).results
        for grid in grids:
            grid._borders[:] = borders[: grid.border_cells]
            borders = borders[grid.border_cells :]
        by_grid = np.split(found[np.argsort(order)], np.cumsum(counts)[:-1])
        return [grid._placed(results, *own) for grid, results, own in zip(grids, by_grid, tiles, strict=True)]

    def last_row(self) -> Array:
        return self.columns.gathered(self._tops[-1], 0, self.columns.length)[:, 0]

    def last_column(self) -> Array:
        return self.rows.gathered(self._lefts[-1], 0, self.rows.length)[:, 0]

    @property
    def box_cells(self) -> int:
        """The most cells that lie between neighbouring kept lines."""
        return prod(min(axis.length, axis.tile * axis.stride) for axis in (self.rows, self.columns))

    def peaks_before(self, row: int, column: int) -> list[tuple[int, int]]:
        """Returns the best cell of each kept row above `row`, among the columns up to `column`."""
        spacing = self.rows.tile * self.rows.stride
        tile = self.columns.tile
        lines = self._tops[1:, : column + max(column - 1, 0) // tile + 1, 0]
        peaks = ((kept, int(line.argmax())) for kept, line in zip(range(spacing, row, spacing), lines, strict=False))
        return [(kept, place - place // (tile + 1)) for kept, place in peaks]

    def box_ending_at(self, row: int, column: int) -> Box:
        """Returns the box that reaches from the nearest kept lines, above and to the left, to this cell."""
        top_line, rows_in = divmod(row - 1, self.rows.tile * self.rows.stride)
        left_line, columns_in = divmod(column - 1, self.columns.tile * self.columns.stride)
        first_row, first_column = row - 1 - rows_in, column - 1 - columns_in
        return Box(
            self.box.query[first_row:row],
            self.box.target[first_column:column],
            self.rows.gathered(self._lefts[left_line], first_row, row),
            self.columns.gathered(self._tops[top_line], first_column, column),
        )

    def _placed(self, results: Array, rows: Array, columns: Array) -> Array:
        results["query_end"] += rows * self.rows.tile
        results["target_end"] += columns * self.columns.tile
        return results

    def _waves(self) -> Iterator[tuple[Array, Array]]:
        for wave in range(self.rows.count + self.columns.count - 1):
            rows = np.arange(max(0, wave - self.columns.count + 1), min(wave + 1, self.rows.count))
            yield rows, wave - rows

    def _items(self, rows: Array, columns: Array) -> Array:
        items = np.full(len(rows), -1, PAIR_ITEM)
        for side, axis, tiles in (("query", self.rows, rows), ("target", self.columns, columns)):
            items[f"{side}_start"] = tiles * axis.tile
            items[f"{side}_length"] = np.minimum(axis.tile, axis.length - tiles * axis.tile)
        along_top = columns * (self.columns.tile + 1)
        along_left = rows * (self.rows.tile + 1) + self._lefts_start
        items["top"] = self.rows.line_before(rows) * self.columns.line_length + along_top
        items["bottom"] = self.rows.line_before(rows + 1) * self.columns.line_length + along_top
        items["left"] = self.columns.line_before(columns) * self.rows.line_length + along_left
        items["right"] = self.columns.line_before(columns + 1) * self.rows.line_length + along_left
        return items
