"""Which form of a kernel each item takes, and in how large a group of threads.

A pair has two cells in a register where its scores allow. Work that keeps the device busy takes the groups that do
least work, and other work takes the quickest. Both answers are priced, so the time has no jump where the answer
changes. With no warps to spare, a device is always busy.
"""

from collections.abc import Callable, Iterator

import numpy as np

from gpualign.backends.cuda.variants import (
    EXACT_UP_TO,
    PAIR_GROUP_SIZES,
    Arithmetic,
    ScanShape,
    Variant,
    pair_variant,
    scan_shapes,
)
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.work import UNSCORED, PairWork
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, distinct_values
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Paths

_WIDEST_PACKED = 2**16 - 64  # The kernel counts its steps in 16 bits.
_MOST_EXCESS = 4  # If a perfect score would be more than this many times the limit, related pairs mostly overflow.
_MOST_ROW_STEPS = 28 << 20  # The planner's bound on a warp's steps, for the tallest strip. Small groups can exceed it.
_SAMPLED_TARGETS = 256


def suits_packing(arithmetic: Arithmetic, scoring: IntegerScoring, items: Array) -> Array:
    """Returns which items are worth trying in 16 bits. The kernel itself notices a score that grows too high."""
    limit = EXACT_UP_TO.get(arithmetic, 0)
    # Four such steps bound the difference between two states of a cell, whose sign a traceback takes.
    step = scoring.highest - scoring.lowest + scoring.open + scoring.extend
    if 4 * step > limit or scoring.position_specific:
        return np.zeros(len(items), bool)
    heights, widths = items["query_length"], items["target_length"]
    may_fit = np.minimum(heights, widths) * scoring.highest <= _MOST_EXCESS * limit
    suited: Array = (
        may_fit & (items["top"] < 0) & (widths <= _WIDEST_PACKED) & (scoring.depth(heights, widths) <= limit)
    )
    return suited


def widen_pairs(arithmetic: Arithmetic, work: PairWork, run: Callable[[Variant, Array], Paths], items: Array) -> Paths:
    """Runs the items that suit it in `arithmetic`. The others, and those that overflow, run in 32 bits."""
    scoring = work.scoring
    packed = pair_variant(arithmetic, scoring.local, scoring.cheap_open, work.detail)
    wide = pair_variant("Int32", scoring.local, scoring.cheap_open, work.detail)
    done = suits_packing(packed.arithmetic, scoring, items)
    if not len(tried := np.flatnonzero(done)):
        return run(wide, items)
    paths = run(packed, items[tried])
    done[tried] = exact = paths.scores != UNSCORED
    if done.all():
        return paths
    return Paths.gather([(tried[exact], paths.take(exact)), (np.flatnonzero(~done), run(wide, items[~done]))])


def _by_group_size(variant: Variant, items: Array, *, busy: bool) -> Iterator[tuple[int, Array]]:
    """Yields each group size that some items take, and their rows. Like shapes are neighbours, and so share a warp."""
    heights, widths = items["query_length"], items["target_length"]
    strips = np.array(PAIR_GROUP_SIZES)[:, None] * variant.alignments
    passes = ceil_div(heights, strips * variant.strip)
    # A busy device wants the least work, with a little for each line of borders. An idle one wants the fewest steps.
    choices = (passes * (widths + strips - 1) * (strips + 1 if busy else 1)).argmin(axis=0)
    for choice in distinct_values(choices).tolist():
        rows = np.flatnonzero(choices == choice)
        yield PAIR_GROUP_SIZES[choice], rows[np.lexsort((-widths[rows], -passes[choice, rows]))]


def plan_scans(
    arithmetic: Arithmetic, scoring: IntegerScoring, groups: ScanGroups, warps: int
) -> tuple[list[ScanShape], Array]:
    """Returns the shapes that these groups take, and each group's index among them."""
    if not warps:
        return scan_shapes(arithmetic, scoring.local, scoring.cheap_open, groups, busy=True)
    stride = len(groups.targets) // _SAMPLED_TARGETS + 1
    typical = groups.targets.lengths[stride // 2 :: stride].mean()
    longest = groups.targets.lengths[groups.firsts]

    def time_of(plan: tuple[list[ScanShape], Array]) -> float:
        time = 0.0
        for number, shape in enumerate(plan[0]):
            own = plan[1] == number
            size = shape.group_size
            rows = ceil_div(groups.queries.lengths[own], shape.rows_a_pass) * shape.variant.strip
            # A block holds its place on a multiprocessor until its longest target ends.
            columns = np.maximum(groups.counts[own] * (typical + size), shape.targets_a_block * (longest[own] + size))
            slowest = (rows * (longest[own] + size)).max()
            shared_out = (rows * columns).sum() * size / (32 * shape.variant.alignments * warps)
            time += max(slowest, shared_out) if slowest <= _MOST_ROW_STEPS else np.inf
        return time

    plans = [scan_shapes(arithmetic, scoring.local, scoring.cheap_open, groups, busy=busy) for busy in (False, True)]
    quick_shapes, choices = plans[0]
    if len(quick_shapes) > 1 and groups.firsts.any():
        # Queries with a few targets each may be quickest in one launch, since each launch waits for its longest.
        plans += [([shape], np.zeros_like(choices)) for shape in quick_shapes if shape.variant.queries == 1]
    return min(plans, key=time_of)


def plan_pairs(variant: Variant, items: Array, warps: int) -> list[tuple[int, Array]]:
    """Returns each group size that some items take, and their rows."""

    def time_of(plan: list[tuple[int, Array]]) -> float:
        time = 0.0
        for size, rows in plan:
            strips = size * variant.alignments
            steps = ceil_div(items["query_length"][rows], strips * variant.strip) * (
                items["target_length"][rows] + strips
            )
            slowest = steps.max()
            shared_out = steps.sum() * size / (32 * warps)
            time += max(slowest, shared_out) if slowest * variant.strip <= _MOST_ROW_STEPS // 4 else np.inf
        return time

    if not warps:
        return list(_by_group_size(variant, items, busy=True))
    quickest = list(_by_group_size(variant, items, busy=False))
    plans = [quickest]
    if len(quickest) > 1:  # Each launch waits for its slowest pair, so one launch may be quicker than several.
        largest, _ = quickest[-1]
        plans.append([(largest, np.concatenate([rows for _, rows in reversed(quickest)]))])
    if len(items) > warps:
        plans.append(list(_by_group_size(variant, items, busy=True)))
    return min(plans, key=time_of)
