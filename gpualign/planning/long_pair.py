"""Long pairs in tiles, so that many threads share each, and its traceback needs little memory.

The traceback visits only the boxes between the grid's kept lines that the path crosses, and treats
each as a grid of its own until one is small enough to trace whole. Borders are exact, so the path is
the one that the full table gives.
"""

from collections.abc import Generator, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.work import PairWork, whole_pairs
from gpualign.model.batch import Array, Batch
from gpualign.model.cigar import DELETION, INSERTION, Cigar
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail, Move, Paths

if TYPE_CHECKING:
    from gpualign.planning.grid import Box, Grid

_BOXES_FROM_A_GUESS = 3  # A path near the diagonal crosses two boxes before it reaches the next kept row.
_BORDER_CELLS_AT_ONCE = 1 << 25


class Position(NamedTuple):
    row: int
    column: int
    arrival: int

    @property
    def goes_on(self) -> bool:
        return self.row > 0 and self.column > 0 and self.arrival != Move.STOP


class Segment(NamedTuple):
    """A piece of a traceback, and the position at which it stopped."""

    reached: Position
    cigar: Cigar


T = TypeVar("T")
# It yields the boxes that it needs traced, with the move that arrives in each, and is sent their segments.
Walk = Generator[tuple[list["Box"], list[int]], list[Segment], T]


def align_whole_or_tiled(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail, tiled: Array
) -> Paths:
    """Aligns query k with target k, in tiles if `tiled[k]`."""
    work = PairWork(queries.data, targets.data, scoring, detail)
    if not tiled.any():
        return backend.pairs(work, [whole_pairs(queries, targets)])
    rows = np.flatnonzero(tiled)
    parts = [(rows, _align_in_tiles(backend, queries.take(rows), targets.take(rows), scoring, detail))]
    if len(rows := np.flatnonzero(~tiled)):
        parts.append((rows, backend.pairs(work, [whole_pairs(queries.take(rows), targets.take(rows))])))
    return Paths.gather(parts)


def _align_in_tiles(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Paths:
    """On a GPU, as many pairs as memory allows share each launch. Threads take the pairs one at a time."""
    from gpualign.planning.grid import Box, Grid

    budget = backend.sizes.border_cells(_BORDER_CELLS_AT_ONCE)
    paths: list[Paths] = []
    grids: list[Grid] = []
    border_cells = 0
    for row in range(len(queries)):
        left = scoring.edge(len(queries[row]), free=scoring.free_query_start)
        top = scoring.edge(len(targets[row]), free=scoring.free_target_start)
        grids.append(Grid(Box(queries[row], targets[row], left, top), backend.sizes, traced=detail == Detail.CIGAR))
        border_cells += grids[-1].border_cells
        if border_cells > budget or row == len(queries) - 1:
            paths += _align_together(backend, grids, scoring, detail)
            grids = []
            border_cells = 0
    return Paths.join(paths)


def _align_together(backend: Backend, grids: "Sequence[Grid]", scoring: IntegerScoring, detail: Detail) -> list[Paths]:
    """Sweeps the grids, and then traces in one call whatever boxes their walks need next."""
    from gpualign.planning.grid import Grid

    swept = Grid.sweep_together(grids, backend, scoring, min(detail, Detail.ENDS) if scoring.local else Detail.SCORE)
    walks = [_path(backend, scoring, *pair, detail) for pair in zip(grids, swept, strict=True)]
    paths: dict[int, Paths] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(walks)))
    while True:
        requests = {}
        for number, answer in answers.items():
            try:
                requests[number] = walks[number].send(answer)
            except StopIteration as end:
                paths[number] = end.value
        if not requests:
            return [paths[number] for number in range(len(walks))]
        boxes, arrivals = (list(chain.from_iterable(side)) for side in zip(*requests.values(), strict=True))
        segments = iter(_trace_whole(backend, scoring, boxes, arrivals))
        answers = {number: list(islice(segments, len(own))) for number, (own, _) in requests.items()}


def _path(backend: Backend, scoring: IntegerScoring, grid: "Grid", tiles: Array, detail: Detail) -> Walk[Paths]:
    score, row, column = _local_end(tiles) if scoring.local else _border_end(grid, scoring)
    result = np.zeros(1, PAIR_RESULT)
    result["score"] = score
    result["query_end"] = row
    result["target_end"] = column
    if detail < Detail.CIGAR:
        return Paths.untraced(result)

    (row, column, _), cigar = yield from _walk(backend, scoring, grid, Position(row, column, Move.DIAGONAL))
    start = (row if scoring.free_query_start else 0, column if scoring.free_target_start else 0)
    leading_gap = Cigar.of([INSERTION, DELETION], [row - start[0], column - start[1]])
    result["query_start"], result["target_start"] = start
    return Paths.of_one(result, Cigar.join([leading_gap, cigar]))


def _local_end(tiles: Array) -> tuple[int, int, int]:
    best = tiles[np.lexsort((tiles["query_end"], tiles["target_end"], -tiles["score"]))[0]]
    return (int(best["score"]), int(best["query_end"]), int(best["target_end"])) if best["score"] else (0, 0, 0)


def _border_end(grid: "Grid", scoring: IntegerScoring) -> tuple[int, int, int]:
    height, width = grid.rows.length, grid.columns.length
    last_row, last_column = grid.last_row(), grid.last_column()
    column = int(last_row.argmax()) if scoring.free_target_end else width
    row = int(last_column.argmax()) if scoring.free_query_end else height
    ends = [(int(last_row[column]), height, column), (int(last_column[row]), row, width)]
    return min(ends, key=lambda end: (-end[0], end[2], end[1]))


def _walk(backend: Backend, scoring: IntegerScoring, grid: "Grid", at: Position) -> Walk[Segment]:
    """Traces back to the grid's edge or the alignment's start.

    Each segment starts where the last one ended, which would leave all threads but one idle. So other segments are
    traced speculatively, from the best cell of each kept row. One is used only if the path reaches its exact start.
    """
    sizes = backend.sizes
    whole_cells = max(2 * sizes.tile**2, min(9 * sizes.tile**2, sizes.whole_trace))
    is_worth_guessing = sizes.pairs_to_saturate > 1 and grid.box_cells <= whole_cells
    peaks = grid.peaks_before(at.row, at.column) if is_worth_guessing else []
    guesses = [Position(*cell, Move.DIAGONAL) for cell in peaks]
    segments: dict[Position, Segment] = {}
    pieces: list[Cigar] = []
    calls = 0
    while at.goes_on:
        if at not in segments:
            guesses = [
                guess for guess in guesses if guess.goes_on and guess not in segments and calls < _BOXES_FROM_A_GUESS
            ]
            starts = list(dict.fromkeys([at, *guesses]))
            boxes = [grid.box_ending_at(start.row, start.column) for start in starts]
            if len(boxes[0].query) * len(boxes[0].target) > whole_cells:
                found = [(yield from _walk_in_tiles(backend, scoring, boxes[0], at.arrival))]
            else:
                found = yield boxes, [start.arrival for start in starts]
            segments.update(zip(starts, map(_placed, found, boxes, starts), strict=True))
            guesses = [segments[guess].reached for guess in guesses]
            calls = calls + 1
        at, cigar = segments[at]
        pieces.append(cigar)
    return Segment(at, Cigar.join(pieces[::-1]))


def _placed(segment: Segment, box: "Box", last_cell: Position) -> Segment:
    """Returns a segment of `box` with its position counted in the whole grid."""
    row, column, arrival = segment.reached
    reached = Position(last_cell.row - len(box.query) + row, last_cell.column - len(box.target) + column, arrival)
    return Segment(reached, segment.cigar)


def _walk_in_tiles(backend: Backend, scoring: IntegerScoring, box: "Box", arrival: int) -> Walk[Segment]:
    from gpualign.planning.grid import Grid

    grid = Grid(box, backend.sizes, traced=True)
    grid.sweep(backend, scoring, Detail.SCORE)
    return _walk(backend, scoring, grid, Position(len(box.query), len(box.target), arrival))


def _trace_whole(backend: Backend, scoring: IntegerScoring, boxes: "list[Box]", arrivals: list[int]) -> list[Segment]:
    queries, targets, lefts, tops = (
        Batch.packed(np.concatenate(side), list(map(len, side))) for side in zip(*boxes, strict=True)
    )
    items = whole_pairs(queries, targets)
    items["top"] = tops.starts
    items["left"] = lefts.starts + tops.total
    items["arrival"] = arrivals
    work = PairWork(queries.data, targets.data, scoring, Detail.CIGAR, np.concatenate([tops.data, lefts.data]))
    paths = backend.pairs(work, [items])
    reached = paths.results[["query_start", "target_start", "last_move"]].tolist()
    return [Segment(Position(*position), paths.cigars[number]) for number, position in enumerate(reached)]
