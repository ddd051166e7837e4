"""Rough times of a GPU's routes, from which the planner takes the shortest. No result depends on them.

A launch lasts until all its work is done, and until its slowest warp is. Both grow smoothly with the work, so where
the planner changes route, the two routes take about as long. The unit is a step: one warp takes one column of a table.
"""

from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Sizes
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch
from gpualign.model.derived import derived
from gpualign.model.paths import Detail

# No warp is given more steps than this. On an H100 they model at under half a second, and a watchdog allows two.
MOST_STEPS = 1 << 20

_STEP_SECONDS = 4e-7  # As scripts/gpu-model has it.
_WARP = 32
_PAIR_ROWS, _SCAN_ROWS, _SCAN_CELLS = 512, 896, 1792  # What a warp takes in one step of each kernel.
_LEAST_ROWS = 80  # The smallest group of the scan computes this many, however short the query.
_BLOCK_TARGETS = 12  # A block of the scan takes at least this many.
_ALWAYS_WHOLE = 1 << 17  # Tiles would save a pair of fewer steps less time than they cost the host.
_LAUNCH_STEPS = 1000  # The host takes about this long to prepare a launch and wait for it.
_PACKED_GAIN = 3  # A whole pair is about this many times quicker in 16 bits.
_TRACE_COST = 3  # A step that stores its moves costs up to this many others.
_LIMITS = np.append(0, 2 ** np.arange(9, 31))


def pair_steps(heights: Array, widths: Array) -> Array:
    steps: Array = ceil_div(heights, _PAIR_ROWS) * (widths + _WARP)
    return steps


def scan_steps(heights: Array, widths: Array) -> Array:
    steps: Array = ceil_div(heights, _SCAN_ROWS) * (widths + _WARP)
    return steps


def _steps_alone(sizes: Sizes, height: Array, width: Array) -> Array:
    """Returns the steps that one pair takes when there are warps to spare."""
    waves = ceil_div(height, sizes.tile) + ceil_div(width, sizes.tile) - 1
    in_tiles = waves * (pair_steps(np.minimum(height, sizes.tile), np.minimum(width, sizes.tile)) + _LAUNCH_STEPS)
    return np.where(pair_steps(height, width) > _ALWAYS_WHOLE, in_tiles, pair_steps(height, width) + _LAUNCH_STEPS)


def pair_seconds(sizes: Sizes, heights: Array, widths: Array, detail: Detail, copies: float = 1) -> float:
    """Returns roughly how long the device would take over so many copies of these pairs' tables."""
    slowest = _steps_alone(sizes, heights, widths).max() - _LAUNCH_STEPS
    steps = max(slowest, copies * pair_steps(heights, widths).sum(dtype=float) / sizes.warps)
    return float(steps) * _STEP_SECONDS * (2 if detail == Detail.CIGAR else 1)


def pairs_to_tile(sizes: Sizes, heights: Array, widths: Array, detail: Detail, is_packed: Array) -> Array:
    """Returns which pairs go in tiles: those whose warp would still be running long after all the others.

    `is_packed` says which would take 16 bits if they went whole. Tiles always take 32.
    """
    is_traced, cells = detail == Detail.CIGAR, heights * widths
    steps = pair_steps(heights, widths) * (cells > 0)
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


def widest_scanned(height: int) -> int:
    """Returns the longest target that the scan may take with a query of this length."""
    return MOST_STEPS // ceil_div(max(1, height), _SCAN_ROWS) - _WARP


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


class ScanPlan(NamedTuple):
    limit: int  # Targets up to this length are scanned. Each longer one makes a pair with every query.
    steps: float


def plan_scan(sizes: Sizes, queries: Batch, targets: Batch) -> ScanPlan:
    """A long target would keep one warp of the scan running after all the others, while tiles share it out."""
    own, theirs = _Lengths.of(targets), _Lengths.of(queries)
    rows, height, width = float(theirs.rows), theirs.longest[-1], own.longest[-1]
    columns = np.maximum(own.letters + _WARP * own.counts, _BLOCK_TARGETS * own.longest)
    slowest = scan_steps(height, own.longest) * (own.counts > 0)
    # Queries of unlike lengths take different launches, each with its own slowest warp.
    kinds = np.count_nonzero(np.diff(theirs.counts)) if height > _SCAN_ROWS else 3
    launches = min(3, kinds, theirs.letters[-1] / max(1, height))
    scanned = np.maximum(slowest * launches, rows * columns / (_SCAN_CELLS * sizes.warps))

    left = own.counts[-1] - own.counts
    alone = _steps_alone(sizes, height, width)
    work = rows * (own.letters[-1] - own.letters + _WARP * left) / (_PAIR_ROWS * sizes.warps)
    steps = np.where(slowest > MOST_STEPS, np.inf, scanned + np.maximum(alone, work) * (left > 0))
    best = len(steps) - 1 - steps[::-1].argmin()
    return ScanPlan(int(_LIMITS[best]), float(steps[best]))
