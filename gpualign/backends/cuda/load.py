"""Whether work keeps the device busy. If so it takes the groups of threads that do least work, and else the quickest.

Each answer is priced and the cheaper is taken, so the time has no jump where the answer changes. With no warps to
spare, a device is always busy.
"""

import numpy as np

from gpualign.backends.cuda.pair_forms import by_group_size
from gpualign.backends.cuda.variants import Arithmetic, ScanShape, Variant, scan_shapes
from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array
from gpualign.model.integer_scoring import IntegerScoring

_MOST_ROW_STEPS = 28 << 20  # The planner's bound on a warp's steps, for the tallest strip. Small groups can exceed it.
_SAMPLED_TARGETS = 256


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

    plans = (scan_shapes(arithmetic, scoring.local, scoring.cheap_open, groups, busy=busy) for busy in (False, True))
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
        return list(by_group_size(variant, items, busy=True))
    quickest = list(by_group_size(variant, items, busy=False))
    if len(items) <= warps:
        return quickest
    return min(quickest, list(by_group_size(variant, items, busy=True)), key=time_of)
