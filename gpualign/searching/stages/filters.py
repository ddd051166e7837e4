"""Drops the hits that the user's filters refuse, and only then applies --top."""

import numpy as np

from gpualign.model.batch import Array, group_starts, slices_within
from gpualign.model.errors import warn
from gpualign.model.paths import Detail
from gpualign.planning.planner import TRACED_LETTERS
from gpualign.searching.request import Request
from gpualign.searching.stage import HitList, Stage
from gpualign.searching.stages.rank import first_targets, pairs_of, target_ranks
from gpualign.searching.stages.traceback import alignments_of, traced_letters


class DropSelfHits(Stage[HitList, HitList]):
    """A hit is a query's own if the target has its id and its letters. All frames of that target go."""

    def apply(self, batch: HitList) -> HitList:
        if not self.request.options.no_self_hits:
            return batch
        queries, targets = batch.hit_queries(), batch.hits.targets
        alike = np.flatnonzero(queries.sequences.lengths == targets.sequences.lengths)
        own = [
            row
            for row, query, target in zip(
                alike.tolist(), queries.take(alike).ids(), targets.take(alike).ids(), strict=True
            )
            # Sequences that were given without ids are called query1 and target1.
            if (query == target or query.removeprefix("query") == target.removeprefix("target"))
            and np.array_equal(queries.sequences[row], targets.sequences[row])
        ]
        query_places, target_places = pairs_of(self.request, batch)
        pairs = target_places * len(batch.queries) + query_places
        return batch.take(~np.isin(pairs, pairs[own]))


class FilterHits(Stage[HitList, HitList]):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        for name, least in request.least_percentages.items():
            if least <= 1:
                flag = f"--min-{name.replace('_', '-')}"
                warn(f"{flag} {least:g} means {least:g}%: give {100 * least:g} if you meant a fraction")

    def apply(self, batch: HitList) -> HitList:
        if self.request.least_percentages and len(batch.hits):
            batch = batch.take(self._passing(batch))
        return first_targets(self.request, batch, self.request.options.top) if self.request.is_filtered else batch

    def _passing(self, batch: HitList) -> Array:
        """Traces each query's hits from the best on, twice as far each round, until --top targets have passed."""
        top, ranks = self.request.options.top or len(batch.hits), target_ranks(self.request, batch)
        (queries, targets), passing = pairs_of(self.request, batch), np.zeros(len(ranks), bool)
        tested = 0
        while tested <= ranks.max():
            passed = queries[passing][group_starts(queries[passing], targets[passing])]
            is_short = np.bincount(passed, minlength=len(batch.queries))[queries] < top
            rows = np.flatnonzero(is_short & (tested <= ranks) & (ranks < 2 * tested + top))
            for part in slices_within(traced_letters(batch)[rows], TRACED_LETTERS):
                passing[rows[part]] = self._passes(batch.take(rows[part]))
            tested = 2 * tested + top
        return passing

    def _passes(self, batch: HitList) -> Array:
        alignments, limits = alignments_of(self.request, batch, Detail.CIGAR), self.request.least_percentages
        passes: Array = np.all([np.array(alignments.column(name), float) >= limits[name] for name in limits], axis=0)
        return passes
