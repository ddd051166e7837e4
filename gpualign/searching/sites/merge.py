"""Which alignments under --max-edits are one site."""

from bisect import bisect_left, bisect_right

import numpy as np

from gpualign.model.batch import Array, group_numbers, group_starts
from gpualign.model.paths import Paths
from gpualign.searching.sites.align import edit_counts, gap_letters


def distinct_sites(rows: Array, paths: Paths) -> Array:
    """Returns which of the HIT `rows` to keep. They are sorted by query, target, frame and end.

    Two alignments that share an aligned pair of letters end no further apart than their edits add up to. So two that
    overlap and end that close count as one site. The best is kept: that with the fewest edits, then the fewest gaps,
    then the first. An alignment that has been dropped drops no other.
    """
    edits = edit_counts(paths.cigars)
    reach = 2 * int(edits.max(initial=0))
    strands = group_numbers(group_starts(rows["query"], rows["target"], rows["frame"]), len(rows))
    ends = (strands << 32) + paths.results["target_end"]  # Each strand of each pair has a range of its own.
    starts = (strands << 32) + paths.results["target_start"]
    is_near_next = np.diff(ends) <= reach
    is_crowded = np.zeros(len(rows), bool)
    is_crowded[1:] |= is_near_next
    is_crowded[:-1] |= is_near_next
    crowded = np.flatnonzero(is_crowded)
    best_first = np.lexsort((gap_letters(paths.cigars)[crowded], edits[crowded]))
    is_kept = ~is_crowded
    is_kept[crowded] = _survivors(starts[crowded].tolist(), ends[crowded].tolist(), edits[crowded].tolist(), best_first)
    return is_kept


def _survivors(starts: list[int], ends: list[int], edits: list[int], best_first: Array) -> list[bool]:
    is_kept = [False] * len(ends)

    def is_same_site(one: int, other: int) -> bool:
        overlaps = starts[one] < ends[other] and starts[other] < ends[one]
        return overlaps and abs(ends[one] - ends[other]) <= edits[one] + edits[other]

    for row in best_first.tolist():
        reach = 2 * edits[row]  # None that is kept so far has more edits.
        near = range(bisect_left(ends, ends[row] - reach), bisect_right(ends, ends[row] + reach))
        is_kept[row] = not any(is_kept[other] and is_same_site(row, other) for other in near)
    return is_kept
