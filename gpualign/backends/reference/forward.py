"""The sum over all local alignments, an anti-diagonal at a time.

    pair[i, j]          = odds[i, j] * (all[i-1, j-1] + first corner[i, j])
    all[i, j]           = pair[i, j] + (1 + insertion[i, j] + deletion[i, j])
    insertion[i+1, j]   = open * pair[i, j] + extend * insertion[i, j], and likewise for deletion[i, j+1]

The sum is that of pair * (1 + last corner), down each column and then from left to right. Every operation is that of
kernels/cpu/forward.h, in the same order, so the results have the same bits.
"""

from typing import NamedTuple

import numpy as np

from gpualign.backends.forward import FLANK_STATES, SumWeights
from gpualign.backends.reference.cell_weights import CellWeights
from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.alphabet import PADDING
from gpualign.model.batch import Array, Batch, slices_within, starts_of

# These are as in the kernel: after every few columns, a sum in doubles that has grown too high is scaled down.
_COLUMNS_A_CHECK = 4
_HIGHEST_TOTAL = 2.0**800
_SCALE_BITS = 256
_FLOOR = 2.0**-700

_COLUMNS_AHEAD = 512  # Doubles go this far at a time, in the hope that nothing needs scaling.
_DIAGONAL_CELLS = 1 << 15  # An anti-diagonal of a batch this large hides Python's overhead, and still fits the cache.


class _Edge(NamedTuple):
    """What the columns so far pass on to the next. The last axis of each array is the target."""

    all: Array
    deletion: Array
    one: Array  # The weight of starting an alignment, which is scaled with the rest.
    total: Array

    @classmethod
    def first(cls, height: int, count: int, dtype: np.dtype[np.floating]) -> "_Edge":
        shape = (height, count)
        return cls(np.ones(shape, dtype), np.zeros(shape, dtype), np.ones(count, dtype), np.zeros(count, dtype))

    def scaled_down(self) -> "_Edge":
        return _Edge(*(np.maximum(values, _FLOOR) * 2.0**-_SCALE_BITS for values in self))


def forward_sums(weights: SumWeights, bits: int, groups: ScanGroups) -> tuple[Array, Array]:
    """Returns each pair's sum as a number and a power of two. A sum in 32 bits may overflow."""
    sums = np.empty(len(groups))
    exponents = np.zeros(len(groups), np.int32)
    for group, out in enumerate(starts_of(groups.counts).tolist()):
        query = groups.queries[group]
        first = groups.firsts[group]
        targets = groups.targets.take(slice(first, first + groups.counts[group]))
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            own = _unscaled_sums(weights, query, targets, np.float32 if bits == 32 else np.float64)
            sums[out : out + len(targets)] = own
            if bits == 64:  # A sum only grows, so one that ends low enough was never to be scaled down.
                for k in np.flatnonzero(~(own <= _HIGHEST_TOTAL)).tolist():
                    sums[out + k], exponents[out + k] = _scaled_sum(weights, query, targets[k])
    return sums, exponents


def _unscaled_sums(weights: SumWeights, query: Array, targets: Batch, dtype: type[np.floating]) -> Array:
    sums = np.empty(len(targets))
    for some in slices_within(np.minimum(len(query), targets.lengths) + 16, _DIAGONAL_CELLS):
        letters = targets.take(some).padded(PADDING).T
        cells = CellWeights.of(weights, query, letters, targets.lengths[some], dtype)
        edge = _Edge.first(len(query), letters.shape[1], cells.rows.dtype)
        if weights.restarts:
            sums[some] = _sum_with_restarts(cells, targets.lengths[some].astype(dtype), edge)
        else:
            sums[some] = _sweep(cells, np.arange(len(letters)), edge)[0].total
    return sums


def _sum_with_restarts(cells: CellWeights, lengths: Array, edge: _Edge) -> Array:
    height = lengths.dtype.type(len(cells.rows))
    spread = lengths + FLANK_STATES
    first_start = edge.one
    columns = np.arange(len(cells.letters))
    for first in range(0, len(columns), _COLUMNS_A_CHECK):
        strip = columns[first : first + _COLUMNS_A_CHECK]
        total = edge.total
        start = first_start + FLANK_STATES / (height * (height + 1) * spread) * total
        for kept in np.where(cells.letters[strip] == PADDING, 1, lengths / spread):
            first_start = first_start * kept
            total = total * kept
        edge, _ = _sweep(cells, strip, _Edge(np.maximum(edge.all, start), edge.deletion, start, total))
    sums: Array = edge.total / first_start
    return sums


def _scaled_sum(weights: SumWeights, query: Array, target: Array) -> tuple[float, int]:
    letters = np.pad(target, (0, -len(target) % _COLUMNS_A_CHECK), constant_values=PADDING)[:, None]
    cells = CellWeights.of(weights, query, letters, np.array([len(target)]), np.float64)
    columns = np.arange(len(letters))
    edge = _Edge.first(len(query), 1, cells.rows.dtype)
    exponent = 0
    while len(columns):
        reached, totals = _sweep(cells, columns[:_COLUMNS_AHEAD], edge)
        too_high = np.flatnonzero(totals[_COLUMNS_A_CHECK - 1 :: _COLUMNS_A_CHECK] > _HIGHEST_TOTAL)
        done = _COLUMNS_AHEAD
        if len(too_high):
            done = _COLUMNS_A_CHECK * (int(too_high[0]) + 1)
            reached = _sweep(cells, columns[:done], edge)[0].scaled_down()
            exponent += _SCALE_BITS
        edge = reached
        columns = columns[done:]
    return float(edge.total[0]), exponent


def _sweep(cells: CellWeights, columns: Array, edge: _Edge) -> tuple[_Edge, Array]:
    """Crosses these columns. Returns the next edge, and the total after each column."""
    height, width = len(cells.rows), len(columns)
    open_insertion, extend_insertion, open_deletion, extend_deletion = cells.rows[:, PADDING + 1 :].T[:, :, None]
    # These hold a value for each row. `latest` has the top border first, so its place i is the cell above row i.
    rows = np.arange(height)
    tapers_to_last_row = cells.row_tapers[::-1]
    latest = np.vstack([edge.one, edge.all])
    diagonal = latest[:-1].copy()
    deletion = edge.deletion.copy()
    # These hold a value for each column, from right to left, so that an anti-diagonal is a slice of them too.
    backwards = columns[::-1]
    first_corner = edge.one * cells.corner_weights * cells.first_tapers[backwards]
    last_corner = cells.corner_weights * cells.last_tapers[backwards]
    insertion = np.zeros_like(last_corner)
    sums = np.zeros_like(last_corner)
    for step in range(height + width - 1):
        low, high = max(0, step - width + 1), min(step + 1, height)
        i = slice(low, high)
        j = slice(low + width - 1 - step, high + width - 1 - step)
        pair = cells.odds(rows[i], backwards[j]) * (diagonal[i] + cells.row_tapers[i] * first_corner[j])
        diagonal[i] = latest[i]
        latest[low + 1 : high + 1] = pair + (edge.one + insertion[j] + deletion[i])
        insertion[j] = open_insertion[i] * pair + extend_insertion[i] * insertion[j]
        deletion[i] = open_deletion[i] * pair + extend_deletion[i] * deletion[i]
        sums[j] += pair * (1 + tapers_to_last_row[i] * last_corner[j])
    sums[cells.letters[backwards] == PADDING] = 0
    totals = np.add.accumulate(np.vstack([edge.total, sums[::-1]]))
    return _Edge(latest[1:], deletion, edge.one, totals[-1]), totals[1:]
