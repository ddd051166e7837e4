"""The scores of spaced seeds. Threads share out slabs of targets, each of which is sorted by seed."""

from types import ModuleType

import numpy as np

from gpualign.backends.cpu.library import as_bytes
from gpualign.backends.seeds import COARSE_CODES, SeedRule
from gpualign.backends.threads import Threads
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, slices_within

_SLAB_LETTERS = 1 << 22  # A larger slab fills the lanes better, and takes about 14 bytes a letter.
_LEAST_SLAB_LETTERS = 1 << 18
_PADDING_LETTERS = 64
_CYCLES_A_LETTER = 100
_NUMBERS = ("group_count", "least_window_score", "least_extension", "band_reach", "jump_cost")
_RULE = np.dtype(
    [
        *((name, "<i4") for name in ("shape_count", "weight", *_NUMBERS)),
        ("offsets", "<i4", (16, 6)),
        ("groups", "u1", TABLE_SIDE),
        ("coarse", "u1", TABLE_SIDE),
        ("window_scores", "i1", (TABLE_SIDE, COARSE_CODES)),
        ("scores", "i1", (TABLE_SIDE, TABLE_SIDE)),
    ]
)


def seed_scores(kernels: ModuleType, threads: Threads, queries: Batch, targets: Batch, rule: SeedRule) -> Array:
    """Does `Backend.seed_scores` with these kernels, on these threads."""
    best = np.zeros((len(queries), len(targets)), np.uint8)
    if not best.size:
        return best
    sizes = targets.lengths + _PADDING_LETTERS
    total = int(sizes.sum())
    slab_count = threads.count * ceil_div(total, threads.count * _SLAB_LETTERS)
    slabs = list(slices_within(sizes, max(total / slab_count + sizes.max(), _LEAST_SLAB_LETTERS)))
    sides = [array for side in (queries, targets) for array in (side.data, side.starts, side.lengths)]
    shared = list(map(as_bytes, (_packed(rule), *sides, best)))

    def run(some: slice, stop_flag: Array) -> None:
        for slab in slabs[some]:
            kernels.seed_scores(*shared, slab.start, slab.stop, stop_flag)

    threads.spread(run, np.array([_CYCLES_A_LETTER * (sizes[slab].sum() + queries.total) for slab in slabs]))
    return best


def _packed(rule: SeedRule) -> Array:
    packed = np.zeros(1, _RULE)
    shape_count, weight = rule.offsets.shape
    packed["shape_count"] = shape_count
    packed["weight"] = weight
    packed["offsets"][0, :shape_count, :weight] = rule.offsets
    for name in (*_NUMBERS, "groups", "coarse", "window_scores", "scores"):
        packed[name] = getattr(rule, name)
    return packed
