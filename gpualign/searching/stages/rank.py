"""Sorts each query's hits, and applies --top and --evalue."""

import numpy as np

from gpualign.model.batch import Array, group_starts, places_in_groups
from gpualign.model.choices import Sort
from gpualign.searching.request import Cutoffs, Request
from gpualign.searching.stage import HitList, Stage

_AFTER_ANY_MERIT = -(2.0**32)


class Rank(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        request = self.request
        if not request.job.translations.are_used:
            return ranked(batch, request.options.sort, request.cutoffs)
        batch = by_target(request, batch.take(~(batch.evalues() > request.cutoffs.evalue)))
        # Each pair of frames is kept for now if it may hold further alignments.
        batch = first_of_each_target(request, batch, int(request.options.per_target == 1))
        return first_targets(request, batch, request.cutoffs.top)


def ranked(batch: HitList, sort: Sort, cutoffs: Cutoffs) -> HitList:
    """Hits with no E-value are ranked by score, and pass any limit on E-values."""
    if sort == "evalue":
        batch = batch.take(~(batch.evalues() > cutoffs.evalue))
        merits = np.where(np.isnan(batch.merits), batch.hits.rows["score"], batch.merits)
        return batch.take(batch.hits.best_of_each(batch.hits.rows["query"], cutoffs.top, merits))
    best = batch.take(batch.hits.best_of_each(batch.hits.rows["query"], cutoffs.top))
    return best.take(~(best.evalues() > cutoffs.evalue))


def pairs_of(request: Request, batch: HitList) -> tuple[Array, Array]:
    """Returns the place of each hit's query in its batch, and of its target in the database, whatever their frames."""
    query_frames, target_frames = request.job.translations.frame_counts
    return batch.hits.rows["query"] // query_frames, batch.hits.rows["target"] // target_frames


def by_target(request: Request, batch: HitList) -> HitList:
    """Sorts each query's targets by their best hits, and keeps the hits of each target together, best first."""
    (queries, targets), rows = pairs_of(request, batch), batch.hits.rows
    merits = rows["score"].astype(float)
    if request.options.sort == "evalue":
        merits = np.where(np.isnan(batch.merits), merits + _AFTER_ANY_MERIT, batch.merits)
    order = np.lexsort((rows["target"], rows["query"], -merits, targets, queries))
    bests = merits[order][np.arange(len(order)) - places_in_groups(queries[order], targets[order])]
    return batch.take(order[np.lexsort((-bests, queries[order]))])


def target_ranks(request: Request, batch: HitList) -> Array:
    """Returns the place of each hit's target among its query's targets. The hits are in their final order."""
    queries, targets = pairs_of(request, batch)
    firsts = group_starts(queries, targets)
    return np.repeat(places_in_groups(queries[firsts]), np.diff(firsts, append=len(queries)))


def first_targets(request: Request, batch: HitList, top: int) -> HitList:
    return batch.take(target_ranks(request, batch) < top) if top else batch


def first_of_each_target(request: Request, batch: HitList, most: int) -> HitList:
    return batch.take(places_in_groups(*pairs_of(request, batch)) < most) if most else batch
