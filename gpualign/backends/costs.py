"""What the planner asks a back end about its speed, and the answers for threads. No result depends on them."""

from typing import NamedTuple, Protocol

import numpy as np

from gpualign.model.batch import Array, Batch
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail

# On one thread, a table takes as long as this many cells of WFA's fronts for each of its own cells.
FRONT_CELLS_A_CELL = {Detail.SCORE: 0.12, Detail.ENDS: 0.15, Detail.CIGAR: 0.3}

_LONG_FOR_A_SCAN = 10_000  # If every sequence is shorter, one scan suits any mix of lengths.
_LEAST_LONG_TARGET = 4096
_SHORT_PAIR = 1 << 22  # In cells of the table.
_MANY_PAIRS = 32
_ENOUGH_FOR_A_SCAN = 16  # The targets of one query.


@frozen
class Sizes:
    """The sizes of work that suit a back end."""

    call_cells: int  # A call with this many cells is efficient.
    lanes: int  # This many targets fill a scan.
    pairs_to_saturate: int  # This many whole pairs keep it busy. If long pairs are fewer, they go by tiles.
    long_pair: int  # Cells above which a pair is worth spreading.
    whole_trace: int  # Cells above which a traceback goes by tiles, to bound its memory.
    tile: int  # A tile's side: a multiple of 64.
    longest_tile: int = 2**62  # A thin table gets tiles longer than `tile`, up to this.
    warps: int = 0  # The warps that keep a GPU busy.
    moves_bytes: int = 0  # The most moves that one launch can store for tracebacks, at a byte a cell.
    units_ahead: int = 0  # The units of a later scan that each stream is given, for while the host is busy.
    resident_bytes: int = 0  # The largest database that it can keep between calls.

    def border_cells(self, most: int) -> int:
        """Returns how many cells of borders one call should hold, up to `most`."""
        return min(most, self.moves_bytes // 32)


class ScanPlan(NamedTuple):
    limit: int  # Targets up to this length are scanned together. The longer ones are set apart.
    steps: float  # The time that all of them would take, in the back end's own unit.


class Costs(Protocol):
    transposing_pays_below: float  # The two sides of a scan change places if that takes less than this share of time.
    least_windowed_query: int  # A shorter query never changes places with its targets to be cut into windows.
    least_cells_to_scan_windows: int  # A long target whose pairs have fewer cells is not worth a scan of its windows.
    least_cells_to_crop: int  # Tables with fewer cells in all go to `disjoint_alignments` with no sweep to crop them.
    has_cheap_window_pairs: bool  # Whether windows still pay for those pairs, as items of the pair kernel.
    has_quick_wfa: bool  # Whether `similar_pairs` can ever be quicker than the tables.
    has_quick_edit_distances: bool  # Whether `edit_distances` is at least as quick as scoring the edits.

    def plan_scan(self, queries: Batch, targets: Batch) -> ScanPlan:
        """Returns which targets one scan should take, and how long all would take."""
        ...

    def pairs_to_scan(self, queries: Batch, owners: Array, targets: Batch) -> Array:
        """Returns whether target k and query `owners[k]` are quicker in a grouped scan than as a pair."""
        ...

    def pairs_to_tile(self, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Array:
        """Returns whether query k and target k are quicker in tiles, or too large to go whole."""
        ...

    def longest_without_windows(self, queries: Batch, targets: Batch) -> float:
        """Returns the length up to which a target does not hold up a scan of these."""
        ...

    def widest_window(self, queries: Batch, targets: Batch, overlap: int) -> int | None:
        """Returns the most letters that a window of these targets should have, if there is a limit."""
        ...

    def too_long_for_shuffles(self, heights: Array, widths: Array) -> Array:
        """Returns which tables of these shapes `shuffles` should not be given."""
        ...

    def wfa_budgets(self, heights: Array, widths: Array, detail: Detail, copies: float) -> Array:
        """Returns the cells of fronts that take as long as each pair's table. The work has `copies` of each pair."""
        ...


class ThreadCosts(Costs):
    transposing_pays_below = 2 / 3
    least_windowed_query = 1 << 16  # The rows of a shorter one stay in the cache.
    least_cells_to_crop = 2**62  # The same threads would do both.
    has_cheap_window_pairs = False
    has_quick_edit_distances = True

    def __init__(self, sizes: Sizes, threads: int, *, has_quick_wfa: bool) -> None:
        self._sizes = sizes
        self._threads = threads
        self.has_quick_wfa = has_quick_wfa
        self.least_cells_to_scan_windows = sizes.long_pair // 16

    def plan_scan(self, queries: Batch, targets: Batch) -> ScanPlan:
        """Many targets fill the lanes by themselves, unless a few are a large share of them all."""
        sizes = self._sizes
        height, rows = queries.longest, queries.total
        width, letters = targets.longest, targets.total
        steps = rows * self._columns(width, letters)
        if max(height, width) < _LONG_FOR_A_SCAN:
            return ScanPlan(width, steps)
        limit = max(_LEAST_LONG_TARGET, letters // sizes.lanes)
        is_long = targets.lengths > limit
        if 0 < np.count_nonzero(is_long) < min(len(targets), sizes.lanes // 2):
            parts = targets.take(~is_long), targets.take(is_long)
            return ScanPlan(limit, rows * sum(self._columns(part.longest, part.total) for part in parts))
        leaves_threads_idle = rows * letters < sizes.pairs_to_saturate * height * width
        return ScanPlan(-1 if leaves_threads_idle else width, steps)

    def pairs_to_scan(self, queries: Batch, owners: Array, targets: Batch) -> Array:
        """A query needs enough targets to fill the lanes, and none that is a large share of them."""
        counts = np.bincount(owners, minlength=len(queries))
        lane_shares = np.bincount(owners, targets.lengths, len(queries)) / self._sizes.lanes
        limits = np.maximum(_LONG_FOR_A_SCAN, 2 * lane_shares)
        suits = (counts >= _ENOUGH_FOR_A_SCAN) & (queries.lengths <= self.least_windowed_query)
        scanned: Array = targets.lengths <= np.where(suits, limits, -1)[owners]
        return scanned

    def pairs_to_tile(self, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Array:
        cells = queries.lengths * targets.lengths
        tiled: Array = cells > self._sizes.long_pair
        if np.count_nonzero(tiled) < self._sizes.pairs_to_saturate:
            return tiled
        # The long pairs keep every thread busy, so only memory calls for tiles.
        return np.zeros(len(cells), bool) if detail == Detail.SCORE else cells > self._sizes.whole_trace

    def longest_without_windows(self, queries: Batch, targets: Batch) -> float:
        return targets.total / self._sizes.lanes

    def widest_window(self, queries: Batch, targets: Batch, overlap: int) -> int | None:
        return None

    def too_long_for_shuffles(self, heights: Array, widths: Array) -> Array:
        return np.zeros(len(heights), bool)

    def wfa_budgets(self, heights: Array, widths: Array, detail: Detail, copies: float) -> Array:
        cells = heights * widths
        budgets: Array = FRONT_CELLS_A_CELL[detail] * cells
        if detail == Detail.CIGAR:  # Long pairs, and many short ones in lanes, are traced sooner than one short pair.
            share_if_short = 0.3 if len(budgets) >= _MANY_PAIRS else 1
            budgets *= np.where(cells > _SHORT_PAIR, 0.5, share_if_short)
        busy_threads = min(self._threads, len(budgets) * copies)  # WFA takes one thread for a pair, and tiles take all.
        budgets[cells > self._sizes.long_pair] *= busy_threads / self._threads
        return budgets

    def _columns(self, longest: int, letters: int) -> float:
        """Returns the columns that a scan of such targets takes. The lanes need filling a few times to be even."""
        return max(longest, letters / (4 * self._sizes.lanes))
