"""The exact scores of the pairs that a heuristic lets through."""

import numpy as np

from gpualign.backends.cpu.library import required_kernels
from gpualign.backends.protocol import Backend
from gpualign.model.alphabet import on_strand, strands_tried
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Strand
from gpualign.model.paths import Detail
from gpualign.pairwise.planner import align_pairs
from gpualign.scan.hits import HIT
from gpualign.scan.seeding import Seeder

_PLACES_IN_A_LONG_TARGET = 4
_ENOUGH_FOR_A_SCAN = 16


def heuristic_hits(
    backend: Backend, seeder: Seeder, queries: tuple[Batch, Batch], targets: tuple[Batch, Batch], strand: Strand
) -> Array:
    """HIT rows, with each target's place among `targets` as its serial."""
    parts = []
    for minus in strands_tried(strand):
        letters, seeding = (on_strand(side, minus) for side in queries)
        rows = _stretches(seeder.segments(backend.threads, (letters, seeding), targets), letters, targets[0])
        rows["minus"] = minus
        stretches = targets[0].take(rows["serial"]).cut(rows["start"], rows["end"])
        counts = np.bincount(rows["query"], minlength=len(letters))
        # A query with many survivors fills the lanes of a scan. The rest go as pairs.
        groups = np.where(counts >= _ENOUGH_FOR_A_SCAN, np.arange(len(letters)), -1)[rows["query"]]
        order = np.argsort(groups, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            sides = letters.take(rows["query"][group]), stretches.take(group)
            rows["score"][group] = align_pairs(backend, *sides, seeder.scheme, Detail.SCORE).scores
        parts.append(rows)
    rows = np.concatenate(parts)
    rows = rows[np.lexsort((rows["start"], rows["minus"], -rows["score"], rows["serial"], rows["query"]))]
    return rows[_group_starts(rows["query"], rows["serial"])]


def _stretches(segments: Array, queries: Batch, targets: Batch) -> Array:
    """A long target is aligned only around the few diagonals whose segments add up to the most."""
    rows = np.zeros(len(segments), HIT)
    rows["query"], rows["serial"] = segments["query"], segments["target"]
    rows["init1"], rows["initn"] = segments["score"], segments["initn"]
    heights, widths = queries.lengths[segments["query"]], targets.lengths[segments["target"]]
    margins = np.where(widths > required_kernels("this method").long_target, heights + 256, widths + heights)
    rows["diagonal"] = diagonals = segments["target_start"] - segments["query_start"]
    rows["start"], rows["end"] = np.maximum(0, diagonals - margins), np.minimum(widths, diagonals + heights + margins)
    order = np.lexsort((diagonals, -segments["score"], diagonals // margins, rows["serial"], rows["query"]))
    firsts = _group_starts(rows["query"][order], rows["serial"][order], (diagonals // margins)[order])
    rows, sums = rows[order[firsts]], np.add.reduceat(segments["score"][order], firsts, dtype=np.int64)
    rows = rows[np.lexsort((-sums, rows["serial"], rows["query"]))]
    firsts = _group_starts(rows["query"], rows["serial"])
    ranks = np.arange(len(rows)) - np.repeat(firsts, np.diff(firsts, append=len(rows)))
    chosen: Array = rows[ranks < _PLACES_IN_A_LONG_TARGET]
    return chosen


def _group_starts(*keys: Array) -> Array:
    return np.flatnonzero(np.any([np.diff(key, prepend=key[:1] - 1) != 0 for key in keys], axis=0))
