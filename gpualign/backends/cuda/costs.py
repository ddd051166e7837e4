"""Rough times of a GPU's routes, from which the planner takes the shortest. No result depends on them.

A launch lasts until all its work is done, and until its slowest warp is. Both grow smoothly with the work, so where
the planner changes route, the two routes take about as long. The unit is a step: one warp takes one column of a table.
"""

from typing import NamedTuple

import numpy as np

from gpualign.backends.costs import FRONT_CELLS_A_CELL, Costs, ScanPlan, Sizes
from gpualign.backends.cuda.forms import suits_packing
from gpualign.backends.cuda.variants import Arithmetic
from gpualign.backends.work import whole_pairs
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, derived
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail

# No warp is given more steps than this. On an H100 they model at under half a second, and a watchdog allows two.
MOST_STEPS = 1 << 20

_STEP_SECONDS = 4e-7  # As scripts/gpu-model has it.
_WARP = 32
# These are what a warp takes in one step of each kernel.
_PAIR_ROWS = 512
_SCAN_ROWS = 896
_SCAN_CELLS = 1792
_LEAST_ROWS = 80  # The smallest group of the scan computes this many, however short the query.
_BLOCK_TARGETS = 12  # A block of the scan takes at least this many.
_ALWAYS_WHOLE = 1 << 17  # Tiles would save a pair of fewer steps less time than they cost the host.
_LAUNCH_STEPS = 1000  # The host takes about this long to prepare a launch and wait for it.
_WINDOWING_STEPS = 8 * _LAUNCH_STEPS  # Each class of queries has windows and launches of its own.
_PACKED_GAIN = 3  # A whole pair is about this many times quicker in 16 bits.
_TRACE_COST = 3  # A step that stores its moves costs up to this many others.
_FRONT_CELLS_A_SECOND = 5e8  # WFA's, on one thread of the host.
_LEAST_SECONDS_FOR_WFA = 0.002  # Shorter work stays on the GPU, whatever the pairs are.
_LIMITS = np.append(0, 2 ** np.arange(9, 31))


class GpuCosts(Costs):
    transposing_pays_below = 0.85  # Only a scan of the targets as they are is reduced on the device.
    least_windowed_query = 0
    least_cells_to_scan_windows = 1 << 31
    least_cells_to_crop = 1 << 27  # The host fills this many in about the time that it spends on the launches.
    has_cheap_window_pairs = True  # They share a launch.
    has_quick_edit_distances = False  # They would leave the device idle.

    def __init__(self, sizes: Sizes, arithmetic: Arithmetic, threads: int, *, has_quick_wfa: bool) -> None:
        self._sizes = sizes
        self._arithmetic = arithmetic
        self._threads = threads
        self.has_quick_wfa = has_quick_wfa

    def plan_scan(self, queries: Batch, targets: Batch) -> ScanPlan:
        """A long target would keep one warp of the scan running after all the others, while tiles share it out."""
        steps = self._steps_by_limit(queries, targets)
        best = len(steps) - 1 - steps[::-1].argmin()
        return ScanPlan(int(_LIMITS[best]), float(steps[best]))

    def scan_seconds(self, queries: Batch, targets: Batch, limit: int) -> float:
        """Returns the time of a scan that sets apart the targets beyond `limit`, rounded up to a power of two."""
        return float(self._steps_by_limit(queries, targets)[np.searchsorted(_LIMITS, limit)]) * _STEP_SECONDS

    def lone_pair_seconds(self, height: int, width: int, *, tiled: bool) -> float:
        """Returns the time of one pair's score in 32 bits, whole or in tiles, when there are warps to spare."""
        sides = np.array(height), np.array(width)
        steps = self._steps_in_tiles(*sides) if tiled else _pair_steps(*sides) + _LAUNCH_STEPS
        return float(steps) * _STEP_SECONDS

    def _steps_by_limit(self, queries: Batch, targets: Batch) -> Array:
        """Returns the steps that all the targets take, if those beyond each of _LIMITS are set apart."""
        warps = self._sizes.warps
        own, theirs = _Lengths.of(targets), _Lengths.of(queries)
        height, width = theirs.longest[-1], own.longest[-1]
        rows = float(theirs.rows)
        columns = np.maximum(own.letters + _WARP * own.counts, _BLOCK_TARGETS * own.longest)
        slowest = np.where(own.counts > 0, _scan_steps(height, own.longest), 0)
        # Queries of unlike lengths take different launches, each with its own slowest warp.
        kinds = np.count_nonzero(np.diff(theirs.counts)) if height > _SCAN_ROWS else 3
        launches = min(3, kinds, theirs.letters[-1] / max(1, height))
        scanned = np.maximum(slowest * launches, rows * columns / (_SCAN_CELLS * warps))

        left = own.counts[-1] - own.counts
        shared_out = rows * (own.letters[-1] - own.letters + _WARP * left) / (_PAIR_ROWS * warps)
        paired = np.where(left > 0, np.maximum(self._steps_alone(height, width), shared_out), 0)
        return np.where(slowest > MOST_STEPS, np.inf, scanned + paired)

    def pairs_to_scan(self, queries: Batch, owners: Array, targets: Batch) -> Array:
        """All do, but those whose warp would still be running long after the others."""
        if _scan_steps(np.array(queries.longest), np.array(targets.longest)) <= _ALWAYS_WHOLE:
            return np.ones(len(targets), bool)
        heights = queries.lengths[owners]
        shared_out = (heights * targets.lengths).sum(dtype=float) / (_SCAN_CELLS * self._sizes.warps)
        scanned: Array = _scan_steps(heights, targets.lengths) <= np.clip(shared_out, _ALWAYS_WHOLE, MOST_STEPS)
        return scanned

    def pairs_to_tile(self, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Array:
        """Those go in tiles whose warp would still be running long after all the others."""
        sizes = self._sizes
        heights, widths = queries.lengths, targets.lengths
        cells = heights * widths
        is_traced = detail == Detail.CIGAR
        # Tiles always take 32 bits, while a whole pair may take 16.
        arithmetic = "Int32" if scoring.cheap_open else self._arithmetic
        is_packed = suits_packing(arithmetic, scoring, whole_pairs(queries, targets))
        steps = np.where(cells > 0, _pair_steps(heights, widths), 0)
        shared_out = cells.sum(dtype=float) / (_PAIR_ROWS * sizes.warps)
        most_steps = max(_ALWAYS_WHOLE, 1.25 * shared_out) * np.where(is_packed, _PACKED_GAIN, 1)
        most_steps = most_steps.clip(max=MOST_STEPS / (_TRACE_COST if is_traced else 1))
        most_cells = min(sizes.long_pair, sizes.whole_trace) if is_traced else sizes.long_pair
        tiled: Array = (steps > most_steps) | (cells > most_cells)
        if is_traced:  # One thread walks the whole path.
            tiled |= (heights + widths > MOST_STEPS) & (cells > 0)
        if is_traced and 0.9 < cells[~tiled].sum() / sizes.moves_bytes < 1.2:
            # A second launch for the few whose moves do not fit could take as long as the first, and tiles take less.
            rows = np.flatnonzero(~tiled)[np.argsort(cells[~tiled], kind="stable")]
            is_excess = np.cumsum(cells[rows]) > 0.9 * sizes.moves_bytes
            tiled[rows[is_excess & (cells[rows] > 4 * sizes.tile**2)]] = True
        return tiled

    def longest_without_windows(self, queries: Batch, targets: Batch) -> float:
        """Windows pay only if a short query's warp would outlast the other work, or the host's work on the windows."""
        shared_out = _Lengths.of(queries).rows * targets.total / (_SCAN_CELLS * self._sizes.warps)
        return max(targets.total / self._sizes.lanes, shared_out, _WINDOWING_STEPS)

    def widest_window(self, queries: Batch, targets: Batch, overlap: int) -> int:
        """If the queries are too few to keep every warp busy, the windows are narrowed until they do."""
        step = max(overlap, targets.total * len(queries) // (2 * self._sizes.warps))
        widest_scanned = MOST_STEPS // ceil_div(max(1, queries.longest), _SCAN_ROWS) - _WARP
        return min(step + overlap, max(2 * overlap, widest_scanned))

    def too_long_for_shuffles(self, heights: Array, widths: Array) -> Array:
        return _scan_steps(heights, widths) > MOST_STEPS

    def wfa_budgets(self, heights: Array, widths: Array, detail: Detail, copies: float) -> Array:
        """WFA runs on the host, so together the pairs get no more time there than the device would take."""
        budgets: Array = FRONT_CELLS_A_CELL[detail] * heights * widths
        seconds = self.pair_seconds(heights, widths, detail, copies)
        if seconds < _LEAST_SECONDS_FOR_WFA:
            return np.zeros_like(budgets)
        busy_threads = min(self._threads, len(budgets) * copies)
        affordable = seconds * busy_threads * _FRONT_CELLS_A_SECOND
        return budgets * min(1.0, affordable / max(1.0, float(budgets.sum()) * copies))

    def _steps_alone(self, height: Array, width: Array) -> Array:
        """Returns the steps that one pair takes when there are warps to spare."""
        whole = _pair_steps(height, width)
        return np.where(whole > _ALWAYS_WHOLE, self._steps_in_tiles(height, width), whole + _LAUNCH_STEPS)

    def _steps_in_tiles(self, height: Array, width: Array) -> Array:
        tile = self._sizes.tile
        waves = ceil_div(height, tile) + ceil_div(width, tile) - 1
        steps: Array = waves * (_pair_steps(np.minimum(height, tile), np.minimum(width, tile)) + _LAUNCH_STEPS)
        return steps

    def pair_seconds(self, heights: Array, widths: Array, detail: Detail, copies: float) -> float:
        """Returns roughly how long the device would take over so many copies of these pairs' tables."""
        slowest = self._steps_alone(heights, widths).max() - _LAUNCH_STEPS
        shared_out = copies * _pair_steps(heights, widths).sum(dtype=float) / self._sizes.warps
        return float(max(slowest, shared_out)) * _STEP_SECONDS * (2 if detail == Detail.CIGAR else 1)


def _pair_steps(heights: Array, widths: Array) -> Array:
    steps: Array = ceil_div(heights, _PAIR_ROWS) * (widths + _WARP)
    return steps


def _scan_steps(heights: Array, widths: Array) -> Array:
    steps: Array = ceil_div(heights, _SCAN_ROWS) * (widths + _WARP)
    return steps


class _Lengths(NamedTuple):
    """The sequences of a batch that are no longer than each of _LIMITS."""

    longest: Array
    letters: Array
    counts: Array
    rows: int  # What the scan computes for the whole batch as queries, with padding.

    @classmethod
    def of(cls, batch: Batch) -> "_Lengths":
        def work_out() -> "_Lengths":
            lengths = np.sort(batch.lengths)
            counts = np.searchsorted(lengths, _LIMITS, side="right")
            rows = int(np.maximum(lengths + _WARP, _LEAST_ROWS).sum())
            return cls(np.append(0, lengths)[counts], np.append(0, lengths.cumsum())[counts], counts, rows)

        return derived(batch, "lengths by limit", work_out)
