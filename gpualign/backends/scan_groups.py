"""A scan as groups, each of one query and a run of targets. Scores are computed in the narrowest type that fits."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from gpualign.backends.work import SCAN_ITEM, UNSCORED
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, derived, group_starts, ranges, starts_of
from gpualign.model.frozen import frozen


@frozen
class ScanGroups:
    """Group k is query k and `counts[k]` targets from `firsts[k]` on, longest first. Scores come group by group."""

    queries: Batch
    targets: Batch
    firsts: Array
    counts: Array

    @classmethod
    def in_turn(cls, queries: Batch, targets: Batch) -> "ScanGroups":
        """The targets are dealt out in equal runs, as shuffles are."""
        counts = np.full(len(queries), len(targets) // len(queries))
        return cls(queries, targets, starts_of(counts), counts)

    @classmethod
    def of_pairs(cls, queries: Batch, owners: Array, targets: Batch) -> tuple["ScanGroups", Array]:
        """Returns the groups that set target k against query `owners[k]`, and the place of each pair's score."""
        order = targets.longest_first()
        # NumPy sorts 16-bit keys by radix, which is quicker.
        order = order[np.argsort(owners.astype(np.uint16 if len(queries) <= 2**16 else np.int64)[order], kind="stable")]
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        counts = np.bincount(owners, minlength=len(queries))
        return cls(queries, targets.take(order), starts_of(counts), counts), places

    def __len__(self) -> int:
        return int(self.counts.sum())

    def without_empty(self) -> "ScanGroups":
        kept = self.counts > 0
        return ScanGroups(self.queries.take(kept), self.targets, self.firsts[kept], self.counts[kept])

    def joined_by_query(self) -> "ScanGroups":
        """Joins neighbouring groups that have the same query. Their targets must follow each other, longest first."""
        starts = group_starts(self.queries.starts, self.queries.lengths)
        counts = np.add.reduceat(self.counts, starts)
        return ScanGroups(self.queries.take(starts), self.targets, self.firsts[starts], counts)

    def items(self, widths: Array | int) -> tuple[Array, Array]:
        """Returns SCAN_ITEMs of at most `widths` targets, and the group that each comes from."""
        widths = np.broadcast_to(widths, self.counts.shape)
        item_counts = ceil_div(self.counts, widths)
        group = np.repeat(np.arange(len(item_counts)), item_counts)
        skipped = ranges(np.zeros_like(item_counts), item_counts) * widths[group]
        items = np.empty(len(group), SCAN_ITEM)
        items["query_start"], items["query_length"] = self.queries.starts[group], self.queries.lengths[group]
        items["first_target"] = self.firsts[group] + skipped
        items["count"] = np.minimum(widths[group], self.counts[group] - skipped)
        items["out"] = starts_of(self.counts)[group] + skipped
        return items, group

    def only(self, places: Array) -> "ScanGroups":
        """Returns the groups that give only the scores at these places."""
        outs = starts_of(self.counts)
        group = np.searchsorted(outs, places, side="right") - 1
        kept, counts = np.unique(group, return_counts=True)
        targets = self.targets.take(self.firsts[group] + places - outs[group])
        return ScanGroups(self.queries.take(kept), targets, starts_of(counts), counts)

    def as_pairs(self) -> tuple[Batch, Batch]:
        queries = self.queries.take(np.repeat(np.arange(len(self.counts)), self.counts))
        return queries, self.targets.take(ranges(self.firsts, self.counts))


def widen(groups: ScanGroups, scorers: Iterable[Callable[[ScanGroups], Array]]) -> Array:
    """Each scorer scores what it can, and leaves UNSCORED for the next. The last must score all that is left."""
    remaining = iter(scorers)
    scores = next(remaining)(groups)
    pending = np.flatnonzero(scores == UNSCORED)
    for scorer in remaining:
        if not len(pending):
            break
        scores[pending] = scorer(groups.only(pending))
        pending = pending[scores[pending] == UNSCORED]
    assert not len(pending)
    return scores


class SortedTargets(NamedTuple):
    """Targets longest first, as a scan takes them."""

    batch: Batch
    order: Array  # Where each of them is among the targets as given.
    places: Array  # Where each target as given is among them.

    @classmethod
    def of(cls, targets: Batch) -> "SortedTargets":
        """A batch is sorted once, so a back end that keeps a copy of the spans is handed the same arrays again."""

        def work_out() -> "SortedTargets":
            order = targets.longest_first()
            places = np.empty_like(order)
            places[order] = np.arange(len(order))
            return cls(targets.take(order), order, places)

        return derived(targets, "sorted", work_out)

    def against(self, queries: Batch) -> ScanGroups:
        counts = np.full(len(queries), len(self.batch))
        return ScanGroups(queries, self.batch, np.zeros_like(counts), counts)


def score_all_against_all(queries: Batch, targets: Batch, score: Callable[[ScanGroups], Array]) -> Array:
    by_length = SortedTargets.of(targets)
    return score(by_length.against(queries)).reshape(len(queries), len(targets)).take(by_length.places, axis=1)
