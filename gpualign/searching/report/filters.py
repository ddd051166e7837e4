"""Drops the hits that the user's filters refuse."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import ceil

import numpy as np

from gpualign.model.batch import Array, group_starts, places_in_groups
from gpualign.model.frozen import frozen
from gpualign.model.paths import Detail, Paths
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.rank import Ranking
from gpualign.searching.report.stricter_score import StricterScore
from gpualign.searching.report.traceback import Trace, parts_to_trace, paths_of

_FILTERED_LETTERS = 1 << 21  # The most that are traced at once. Many of them will not be kept.


@frozen
class DropSelfHits:
    """A hit is a query's own if the target has its id and its letters. All frames of that target go."""

    ranking: Ranking

    def __call__(self, rated: Rated) -> Rated:
        return rated.take(~self.are_own(rated))

    def are_own(self, rated: Rated) -> Array:
        queries, targets = rated.hit_queries(), rated.hits.targets
        alike = np.flatnonzero(queries.sequences.lengths == targets.sequences.lengths)
        named = zip(alike.tolist(), queries.take(alike).ids(), targets.take(alike).ids(), strict=True)
        own = [
            row
            for row, query, target in named
            if _is_same_id(query, target) and np.array_equal(queries.sequences[row], targets.sequences[row])
        ]
        pairs = self.ranking.pair_numbers(rated)
        return np.isin(pairs, pairs[own])


def _is_same_id(query: str, target: str) -> bool:
    """Sequences that were given without ids are called query1 and target1."""
    if query == target:
        return True
    orders = (query, target), (target, query)  # A reciprocal search exchanges the sides.
    return any(one.removeprefix("query") == other.removeprefix("target") for one, other in orders)


@frozen
class ColumnFilter:
    """Tests whether alignments' columns reach some values."""

    least_values: Mapping[str, float]  # By column.
    trace: Trace

    def traced(self, rated: Rated, label: str) -> Rated:
        """Returns the hits with their paths. `label` names this list of hits."""
        paths = paths_of(rated, Detail.CIGAR, self.trace.runner, label)
        return replace(rated, hits=replace(rated.hits, paths=paths))

    def passes(self, traced: Rated) -> Array:
        passes = np.ones(len(traced), bool)
        for part in parts_to_trace(traced, _FILTERED_LETTERS) if self.least_values else ():
            alignments = self.trace(traced.take(part), Detail.CIGAR, label="")
            for name, least in self.least_values.items():
                passes[part] &= np.array(alignments.column(name), float) >= least
        return passes


@frozen
class FilterHits:
    """Keeps the alignments that pass a filter, with their paths."""

    column_filter: ColumnFilter
    top: int  # No more of a query's hits are traced once this many targets have passed. 0 stands for all.
    ranking: Ranking
    further: Callable[[Rated], Rated] | None  # Replaces each hit with all the alignments of its pair.
    screen: StricterScore | None = None  # It knows only each pair's best alignment.

    def __call__(self, ordered: Rated) -> Rated:
        """Traces each query's hits from the best on, twice as far each round."""
        if not len(ordered):
            return ordered
        top = self.top or len(ordered)
        ranks = self.ranking.target_ranks(ordered)
        queries, _ = self.ranking.pairs(ordered)
        passed_targets = np.zeros(len(ordered.queries), np.int64)
        rounds = []
        tested = 0
        while True:
            is_due = (passed_targets[queries] < top) & (tested <= ranks) & (ranks < 2 * tested + top)
            if not is_due.any():
                break
            rounds.append(self._passing(ordered.take(is_due), tested))
            owners, targets = self.ranking.pairs(rounds[-1])
            passed_targets += np.bincount(owners[group_starts(owners, targets)], minlength=len(passed_targets))
            tested = 2 * tested + top
        passing = Rated.join(rounds)
        owners, _ = self.ranking.pairs(passing)
        return passing.take(np.argsort(owners, kind="stable"))

    def _passing(self, ordered: Rated, first_rank: int) -> Rated:
        if self.further and self.top:
            ordered = under_note(f"from rank {first_rank}", self.further, ordered)
        elif self.further:
            ordered = self.further(ordered)
        elif self.screen:
            ordered = ordered.take(self.screen.may_pass(ordered, f"{ordered.queries.label} filtered {first_rank}"))
        rows = [np.zeros(0, np.int64)]
        paths = []
        for part in parts_to_trace(ordered, _FILTERED_LETTERS):
            label = f"{ordered.queries.label} filtered {first_rank} hits {part.start}"
            traced = self.column_filter.traced(ordered.take(part), label)
            passing = np.flatnonzero(self.column_filter.passes(traced))
            assert traced.hits.paths is not None
            rows.append(part.start + passing)
            paths.append(traced.hits.paths.take(passing).trimmed())
        kept = ordered.take(np.concatenate(rows))
        return replace(kept, hits=replace(kept.hits, paths=Paths.join(paths)))


def under_note(note: str, stage: Callable[[Rated], Rated], rated: Rated) -> Rated:
    """Runs a `stage` on the `rated` hits, with a `note` in the label of its units of work."""
    queries = rated.queries
    label = queries.label._replace(note=f"{queries.label.note} {note}".strip())
    return replace(stage(replace(rated, queries=replace(queries, label=label))), queries=queries)


@frozen
class PassingQuota:
    """A Quota: the first `top` targets of each query whose best alignments pass the filters."""

    top: int
    evalue: float
    ranking: Ranking
    column_filter: ColumnFilter
    self_hits: DropSelfHits | None

    def owners(self, rated: Rated) -> Array:
        return self.ranking.pairs(rated)[0]

    def fails_untraced(self, rated: Rated) -> Array:
        return self.self_hits.are_own(rated) if self.self_hits else np.zeros(len(rated), bool)

    def fails(self, traced: Rated) -> Array:
        return ~self.column_filter.passes(traced)

    def needed(self, rated: Rated, has_failed: Array, reserve: float) -> Array:
        """A target's best frame decides whether it passes, and all its frames are needed to tell which that is."""
        within = np.flatnonzero(rated.within(self.evalue))
        order = within[self.ranking.order(rated.take(within))]
        queries, targets = self.ranking.pairs(rated)
        best = order[group_starts(queries[order], targets[order])]
        hopeful = best[~has_failed[best]]
        needed = hopeful[places_in_groups(queries[hopeful]) < ceil(self.top * reserve)]
        pairs = self.ranking.pair_numbers(rated)
        return np.isin(pairs, pairs[needed])
