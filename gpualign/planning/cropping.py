"""Cuts a target down to the columns that a good enough local alignment can touch.

Such an alignment ends in a cell that reaches its score. A sweep in narrow tiles tells the last tile with such a cell,
and a sweep of both sequences backwards tells the same of the starts.
"""

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.work import PairWork, whole_pairs
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, ranges, slices_within, starts_of
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail

_NARROWEST_TILE = 64
_USUAL_TILES = 32  # In one table. Each is a launch, which all the tables share.
_BORDER_CELLS_AT_ONCE = 1 << 22


def reached_columns(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, least: Array
) -> tuple[Array, Array]:
    """Returns starts and ends in the `targets`, between which lies every alignment that scores `least[k]` or more.

    Pair k is query k of `queries` with target k, and neither is empty. `backend` fills the tables under `scoring`.
    """
    ends = _last_ends(backend, queries, targets, scoring, least)
    starts = np.zeros_like(ends)
    if len(rows := np.flatnonzero(ends)):
        heads = targets.cut(starts, ends).take(rows)
        starts[rows] = ends[rows] - _last_ends(
            backend, queries.take(rows).reversed(), heads.reversed(), scoring, least[rows]
        )
    return starts, ends


def _last_ends(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, least: Array) -> Array:
    budget = backend.sizes.border_cells(_BORDER_CELLS_AT_ONCE)
    slices = slices_within(queries.lengths + _tile_widths(backend, queries, targets), budget)
    return np.concatenate(
        [_sweep(backend, queries.take(some), targets.take(some), scoring, least[some]) for some in slices]
    )


def _tile_widths(backend: Backend, queries: Batch, targets: Batch) -> Array:
    widths: Array = np.minimum(ceil_div(targets.lengths, _USUAL_TILES), backend.sizes.tile**2 // queries.lengths)
    return widths.clip(min=_NARROWEST_TILE)


def _sweep(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, least: Array) -> Array:
    """Returns where the last tile that reaches `least` ends in each target, or 0. A tile is as tall as its table."""
    widths = _tile_widths(backend, queries, targets)
    counts = ceil_div(targets.lengths, widths)
    waves = ranges(np.zeros_like(counts), counts)
    order = np.argsort(waves, kind="stable")
    pairs = np.repeat(np.arange(len(counts)), counts)[order]
    starts = waves[order] * widths[pairs]
    ends = np.minimum(starts + widths[pairs], targets.lengths[pairs])

    # All tiles read one line of zeros as their top. Each table has a column to pass on, and a bottom that none reads.
    top_cells = int(widths.max()) + 1
    own_cells = queries.lengths + 1 + widths + 1
    items = whole_pairs(queries.take(pairs), targets.take(pairs).cut(starts, ends))
    items["top"] = 0
    items["left"] = items["right"] = top_cells + starts_of(own_cells)[pairs]
    items["bottom"] = items["right"] + items["query_length"] + 1
    borders = np.zeros((top_cells + own_cells.sum(), 2), np.int32)
    work = PairWork(queries.data, targets.data, scoring, Detail.SCORE, borders)
    scores = backend.pairs(work, np.split(items, np.cumsum(np.bincount(waves))[:-1])).scores

    last_ends = np.zeros(len(queries), np.int64)
    np.maximum.at(last_ends, pairs, np.where(scores >= least[pairs], ends, 0))
    return last_ends
