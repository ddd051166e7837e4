"""One long pair as a grid of tiles, so that many threads share it and its traceback needs little memory.

A sweep computes the tiles an anti-diagonal at a time, and keeps a few evenly spaced lines of borders.
The traceback then visits only the boxes between those lines that the path crosses, and treats each
as a grid of its own until one is small enough to trace whole. Borders are exact, so the path is the
one that the full table gives.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpualign.backends.jobs import PAIR_JOB, PairWork
from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array, Batch
from gpualign.model.paths import DELETED, INSERTED, PAIR_RESULT, Detail, Move, Paths, merge_runs
from gpualign.model.scheme import Scheme

_KEPT_LINES = 16


class Box(NamedTuple):
    """A rectangle of the table, with its (score, gap) borders. Both start at the corner."""

    query: Array
    target: Array
    left: Array
    top: Array


class Position(NamedTuple):
    row: int
    column: int
    arrival: int


@dataclass(frozen=True)
class _Axis:
    """One sequence cut into tiles. A line of borders gives each tile its own copy of its corner."""

    length: int
    tile: int
    stride: int  # Tiles between two kept lines.

    @property
    def count(self) -> int:
        return -(-self.length // self.tile)

    @property
    def line_count(self) -> int:
        return -(-self.count // self.stride) + 1

    @property
    def line_length(self) -> int:
        return self.length + self.count

    def line_before(self, tiles: Array) -> Array:
        """Between kept lines, tiles overwrite the next kept line until its own turn comes."""
        return -(-tiles // self.stride)

    def spread(self, border: Array) -> Array:
        corners = np.arange(1, self.count) * self.tile
        return np.insert(border, corners, border[corners], axis=0)

    def gathered(self, line: Array, start: int, end: int) -> Array:
        """Positions `start` to `end` of a line. Each comes from the tile that computed it."""
        positions = np.arange(start, end + 1)
        border: Array = line[positions + np.maximum(positions - 1, start) // self.tile]
        return border


class Grid:
    def __init__(self, box: Box, tile: int, kept_lines: int) -> None:
        self.box = box

        def axis(length: int, other_length: int) -> _Axis:
            side = tile * max(1, tile // other_length)  # A thin table gets long tiles.
            side = min(side, -(-length // 128) * 64) if length > other_length else side
            return _Axis(length, side, -(-length // (side * kept_lines)))

        self.rows, self.columns = axis(len(box.query), len(box.target)), axis(len(box.target), len(box.query))
        self._lefts_start = self.rows.line_count * self.columns.line_length
        self._borders = np.zeros((self._lefts_start + self.columns.line_count * self.rows.line_length, 2), np.int32)
        self._tops = self._borders[: self._lefts_start].reshape(self.rows.line_count, -1, 2)
        self._lefts = self._borders[self._lefts_start :].reshape(self.columns.line_count, -1, 2)
        self._tops[0], self._lefts[0] = self.columns.spread(box.top), self.rows.spread(box.left)

    def sweep(self, backend: Backend, scheme: Scheme, detail: Detail) -> Array:
        """Fills the borders, and returns each tile's result with its end counted in the whole box."""
        work = PairWork(self.box.query, self.box.target, scheme, detail, self._borders)
        results = backend.pairs(work, (self._jobs(*tiles) for tiles in self._waves())).results
        rows, columns = map(np.concatenate, zip(*self._waves(), strict=True))
        results["query_end"] += rows * self.rows.tile
        results["target_end"] += columns * self.columns.tile
        return results

    def last_row(self) -> Array:
        return self.columns.gathered(self._tops[-1], 0, self.columns.length)[:, 0]

    def last_column(self) -> Array:
        return self.rows.gathered(self._lefts[-1], 0, self.rows.length)[:, 0]

    def box_ending_at(self, row: int, column: int) -> Box:
        """From the kept lines above and to the left of a cell, to that cell."""
        top_line, rows_in = divmod(row - 1, self.rows.tile * self.rows.stride)
        left_line, columns_in = divmod(column - 1, self.columns.tile * self.columns.stride)
        first_row, first_column = row - 1 - rows_in, column - 1 - columns_in
        return Box(
            self.box.query[first_row:row],
            self.box.target[first_column:column],
            self.rows.gathered(self._lefts[left_line], first_row, row),
            self.columns.gathered(self._tops[top_line], first_column, column),
        )

    def _waves(self) -> Iterator[tuple[Array, Array]]:
        for wave in range(self.rows.count + self.columns.count - 1):
            rows = np.arange(max(0, wave - self.columns.count + 1), min(wave + 1, self.rows.count))
            yield rows, wave - rows

    def _jobs(self, rows: Array, columns: Array) -> Array:
        jobs = np.full(len(rows), -1, PAIR_JOB)
        for side, axis, tiles in (("query", self.rows, rows), ("target", self.columns, columns)):
            jobs[f"{side}_start"] = tiles * axis.tile
            jobs[f"{side}_length"] = np.minimum(axis.tile, axis.length - tiles * axis.tile)
        along_top = columns * (self.columns.tile + 1)
        along_left = rows * (self.rows.tile + 1) + self._lefts_start
        jobs["top"] = self.rows.line_before(rows) * self.columns.line_length + along_top
        jobs["bottom"] = self.rows.line_before(rows + 1) * self.columns.line_length + along_top
        jobs["left"] = self.columns.line_before(columns) * self.rows.line_length + along_left
        jobs["right"] = self.columns.line_before(columns + 1) * self.rows.line_length + along_left
        return jobs


def align_long_pair(backend: Backend, query: Array, target: Array, scheme: Scheme, detail: Detail) -> Paths:
    left = scheme.edge(len(query), free=scheme.free_query_ends)
    top = scheme.edge(len(target), free=scheme.free_target_ends)
    grid = Grid(Box(query, target, left, top), backend.sizes.tile, _KEPT_LINES if detail == Detail.CIGAR else 1)
    tiles = grid.sweep(backend, scheme, min(detail, Detail.ENDS) if scheme.local else Detail.SCORE)
    score, row, column = _local_end(tiles) if scheme.local else _border_end(grid, scheme)
    result = np.zeros(1, PAIR_RESULT)
    result["score"], result["query_end"], result["target_end"] = score, row, column
    if detail < Detail.CIGAR:
        return Paths.untraced(result)

    pieces: list[Array] = []
    row, column, _ = _trace_grid(backend, scheme, grid, Position(row, column, Move.DIAGONAL), pieces)
    start = (row * scheme.free_query_ends, column * scheme.free_target_ends)
    leading_gap = np.array([(row - start[0]) << 2 | INSERTED, (column - start[1]) << 2 | DELETED])
    runs = merge_runs(np.concatenate([leading_gap, *reversed(pieces)]))
    result["query_start"], result["target_start"], result["run_count"] = *start, len(runs)
    return Paths(result, Batch.packed(runs, [len(runs)]))


def _local_end(tiles: Array) -> tuple[int, int, int]:
    best = tiles[np.lexsort((tiles["query_end"], tiles["target_end"], -tiles["score"]))[0]]
    return (int(best["score"]), int(best["query_end"]), int(best["target_end"])) if best["score"] else (0, 0, 0)


def _border_end(grid: Grid, scheme: Scheme) -> tuple[int, int, int]:
    height, width = grid.rows.length, grid.columns.length
    last_row, last_column = grid.last_row(), grid.last_column()
    column = int(last_row.argmax()) if scheme.free_target_ends else width
    row = int(last_column.argmax()) if scheme.free_query_ends else height
    ends = [(int(last_row[column]), height, column), (int(last_column[row]), row, width)]
    return min(ends, key=lambda end: (-end[0], end[2], end[1]))


def _trace_grid(backend: Backend, scheme: Scheme, grid: Grid, at: Position, pieces: list[Array]) -> Position:
    """Walks back from `at` to the grid's edge or the alignment's start, adding runs to `pieces`."""
    while at.row > 0 and at.column > 0 and at.arrival != Move.STOP:
        box = grid.box_ending_at(at.row, at.column)
        reached = _trace_box(backend, scheme, box, at.arrival, pieces)
        at = Position(
            at.row - len(box.query) + reached.row,
            at.column - len(box.target) + reached.column,
            reached.arrival,
        )
    return at


def _trace_box(backend: Backend, scheme: Scheme, box: Box, arrival: int, pieces: list[Array]) -> Position:
    height, width = len(box.query), len(box.target)
    if height * width > 2 * backend.sizes.tile**2:
        grid = Grid(box, backend.sizes.tile, _KEPT_LINES)
        grid.sweep(backend, scheme, Detail.SCORE)
        return _trace_grid(backend, scheme, grid, Position(height, width, arrival), pieces)
    job = np.array([(0, height, 0, width, 0, width + 1, -1, -1, arrival, 0)], PAIR_JOB)
    work = PairWork(box.query, box.target, scheme, Detail.CIGAR, np.concatenate([box.top, box.left]))
    paths = backend.pairs(work, [job])
    pieces.append(paths.runs[0])
    result = paths.results[0]
    return Position(int(result["query_start"]), int(result["target_start"]), int(result["last_move"]))
