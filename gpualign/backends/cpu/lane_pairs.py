"""Pairs of like size, one in each lane. It is quicker than a pair at a time wherever the lanes are full enough."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from gpualign.backends.cpu.library import as_bytes
from gpualign.backends.threads import Threads
from gpualign.backends.work import PairWork
from gpualign.model.batch import Array, places_in_groups
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail

LEAST_PAIRS = 8
_MOST_BYTES = 1 << 27  # A thread keeps a byte for each cell of each lane.
_CACHED_BYTES = 1 << 23
_SCORE_RANGE = 2**14 - 1
_NOTHING = np.zeros(0, np.uint8)


class LaneGroups(NamedTuple):
    rows: Array  # [group, lane]. A group that is not full repeats its last item.
    steps: Array  # At least the cells of each lane.
    cycles: Array

    @classmethod
    def of(cls, items: Array, scoring: IntegerScoring, lanes: int, cycles_alone: Array) -> "LaneGroups":
        """Returns the groups of whole pairs that take fewer cycles in lanes than their pairs would alone."""
        heights, widths = items["query_length"], items["target_length"]
        if len(items) < LEAST_PAIRS or not _suits(scoring):
            return cls(np.zeros((0, lanes), np.int64), np.zeros(0), np.zeros(0))
        reach = np.maximum(heights, widths) * (scoring.highest + 2 * scoring.extend) + 4 * scoring.open
        rows = np.flatnonzero((heights * widths * lanes <= _MOST_BYTES) & (reach - scoring.lowest <= _SCORE_RANGE))
        queries = _shared_queries(items[rows], lanes) if scoring.match_classes is None else np.full(len(rows), -1)
        sizes = (8 * np.log2(heights[rows] + 8)).astype(np.int64)
        order = np.lexsort((widths[rows], queries, sizes))
        rows = rows[order]
        queries = queries[order]
        firsts = np.flatnonzero(places_in_groups(queries) % lanes == 0) if len(rows) else rows
        counts = np.diff(firsts, append=len(rows))
        groups = rows[firsts[:, None] + np.minimum(np.arange(lanes), counts[:, None] - 1)]
        steps = (heights[groups].max(axis=1) + 4) * (widths[groups].max(axis=1) + 4)
        reads_table = (scoring.match_classes is None) & (queries[firsts] < 0)
        cache_misses = np.where(steps * lanes > _CACHED_BYTES, 6, 0)
        table_reads = np.where(reads_table, 2 * lanes, 0)
        cycles = steps * (8 + cache_misses + table_reads) + 200 * lanes
        pays = cycles < np.add.reduceat(cycles_alone[rows], firsts)
        return cls(groups[pays], steps[pays], cycles[pays])


def _suits(scoring: IntegerScoring) -> bool:
    """The kernel keeps only the low byte of a score, so the cells that a traceback compares must be close."""
    spread = 2 * (scoring.highest + scoring.open) + scoring.extend - scoring.lowest
    return spread < 128 and not scoring.cheap_open and not scoring.position_specific


def _shared_queries(items: Array, lanes: int) -> Array:
    """Returns a number for each query that has enough pairs to fill lanes alone, and -1 for the others."""
    keys = items["query_start"] << 15 | items["query_length"]
    _, numbers, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.where(counts[numbers] >= lanes // 2, numbers, -1)


def align_in_lanes(
    kernels: ModuleType,
    threads: Threads,
    work: PairWork,
    items: Array,
    groups: LaneGroups,
    runs: Array,
    *,
    runners_up: bool = False,
) -> tuple[Array, Array]:
    """Returns a PAIR_RESULT for each of `groups.rows`, and writes the CIGARs into `runs`.

    With `runners_up`, it also returns each one's best local score among alignments that share no pair with its path.
    """
    scoring = work.scoring
    lanes = groups.rows.shape[1]
    own = items[groups.rows.ravel()]
    results = np.zeros(len(own), PAIR_RESULT)
    next_scores = np.zeros(len(own) if runners_up else 0, np.int32)
    keeps_scores = work.detail > Detail.SCORE or not scoring.local
    classes = _NOTHING if scoring.match_classes is None else scoring.match_classes
    shared = list(map(as_bytes, (scoring.packed, classes, work.queries, work.targets, runs)))

    def run(some: slice, stop_flag: Array) -> None:
        first, last, _ = some.indices(len(groups.rows))
        parts = (as_bytes(array[first * lanes : last * lanes]) for array in (own, results, next_scores))
        scratch = np.empty(lanes * (groups.steps[some].max() if keeps_scores else 16), np.uint8)
        kernels.lane_pairs(int(work.detail), *shared, *parts, scratch, stop_flag)

    threads.spread(run, groups.cycles)
    return results, next_scores
