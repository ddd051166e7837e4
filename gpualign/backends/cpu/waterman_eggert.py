"""Waterman and Eggert's alignments, in tiles of which only the borders are kept."""

from types import ModuleType

import numpy as np

from gpualign.backends.cpu.lane_pairs import LaneGroups, align_in_lanes
from gpualign.backends.cpu.library import as_bytes
from gpualign.backends.threads import Threads
from gpualign.backends.work import PairWork, paths_of, reserve_runs, whole_pairs
from gpualign.model.batch import Array, Batch
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail, Paths

_SMALLEST_TILE = (64, 256)
_MOST_TILE_SCALE = 32
_USUAL_BORDER_BYTES = 1 << 26
_MOST_BORDER_BYTES = 1 << 31
_SAFE_IN_16_BITS = 2**14 - 1


def disjoint_alignments(
    kernels: ModuleType,
    threads: Threads,
    queries: Batch,
    targets: Batch,
    scoring: IntegerScoring,
    least: Array,
    most: int,
) -> list[Paths]:
    """Does `Backend.disjoint_alignments` with these kernels and threads."""
    assert scoring.local and not scoring.general_gaps
    found = _lone_alignments(kernels, threads, queries, targets, scoring, least)
    is_empty = (queries.lengths == 0) | (targets.lengths == 0)
    found |= dict.fromkeys(np.flatnonzero(is_empty).tolist(), Paths.join([]))
    rest = np.delete(np.arange(len(least)), list(found))
    tiles = list(map(_tile_for, queries.lengths.tolist(), targets.lengths.tolist()))
    highest = np.minimum(queries.lengths, targets.lengths) * scoring.highest
    bits = np.where(np.maximum(highest, max(scoring.open, -scoring.lowest)) <= _SAFE_IN_16_BITS, 16, 32)

    def run(some: slice, stop_flag: Array) -> None:
        for k in rest[some].tolist():
            arrays = map(as_bytes, (scoring.packed, scoring.query_codes(queries[k]), targets[k], stop_flag))
            results, runs = kernels.waterman_eggert(int(bits[k]), *tiles[k], int(least[k]), most or 2**62, *arrays)
            results = np.frombuffer(results, PAIR_RESULT)
            found[k] = Paths(results, Batch.packed(np.frombuffer(runs, np.uint32), results["run_count"]))

    threads.spread(run, (queries.lengths * targets.lengths)[rest] + 1e4)
    return [found[k] for k in range(len(least))]


def _lone_alignments(
    kernels: ModuleType, threads: Threads, queries: Batch, targets: Batch, scoring: IntegerScoring, least: Array
) -> dict[int, Paths]:
    """Returns the alignments of pairs that are quickly shown to have at most one, as most stretches of a genome do."""
    items = whole_pairs(queries, targets)
    groups = LaneGroups.of(items, scoring, kernels.vector_bytes // 2, queries.lengths * targets.lengths * 1.5)
    if not len(groups.rows):
        return {}
    work = PairWork(queries.data, targets.data, scoring, Detail.CIGAR)
    rows = groups.rows.ravel()
    runs = np.empty(reserve_runs(items, Detail.CIGAR), np.uint32)
    results, runners_up = align_in_lanes(kernels, threads, work, items, groups, runs, runners_up=True)
    paths = paths_of(items[rows], results, runs)
    counts = np.where(paths.scores >= least[rows], 1, 0).tolist()
    lone = np.flatnonzero(runners_up < least[rows]).tolist()
    return {int(rows[k]): paths.take(slice(k, k + counts[k])) for k in lone}


def _tile_for(height: int, width: int) -> tuple[int, int]:
    """Small tiles keep the work of each alignment small, and large ones keep the borders small."""

    def border_bytes(scale: int) -> int:
        rows, columns = (side * scale for side in _SMALLEST_TILE)
        return 8 * (height // rows * width + width // columns * height)

    scale = 1
    while scale < _MOST_TILE_SCALE and border_bytes(scale) > _USUAL_BORDER_BYTES:
        scale *= 2
    if border_bytes(scale) > _MOST_BORDER_BYTES:
        raise InputError(
            f"--per-target on {height:,} by {width:,} letters would need {border_bytes(scale) / 2**30:.0f} GiB: "
            "cut the query into parts, as FILE:ID:START-END"
        )
    return min(_SMALLEST_TILE[0] * scale, max(1, height)), _SMALLEST_TILE[1] * scale
