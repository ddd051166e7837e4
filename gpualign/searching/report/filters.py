"""Drops the hits that the user's filters refuse."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gpualign.model.batch import Array, group_starts
from gpualign.model.paths import Detail
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.rank import Ranking
from gpualign.searching.report.traceback import Trace, parts_to_trace


@dataclass(frozen=True)
class DropSelfHits:
    """A hit is a query's own if the target has its id and its letters. All frames of that target go."""

    ranking: Ranking

    def __call__(self, rated: Rated) -> Rated:
        queries, targets = rated.hit_queries(), rated.hits.targets
        alike = np.flatnonzero(queries.sequences.lengths == targets.sequences.lengths)
        named = zip(alike.tolist(), queries.take(alike).ids(), targets.take(alike).ids(), strict=True)
        own = [
            row
            for row, query, target in named
            if _is_same_id(query, target) and np.array_equal(queries.sequences[row], targets.sequences[row])
        ]
        pairs = self.ranking.pair_numbers(rated)
        return rated.take(~np.isin(pairs, pairs[own]))


def _is_same_id(query: str, target: str) -> bool:
    """Sequences that were given without ids are called query1 and target1."""
    if query == target:
        return True
    orders = (query, target), (target, query)  # A reciprocal search exchanges the sides.
    return any(one.removeprefix("query") == other.removeprefix("target") for one, other in orders)


@dataclass(frozen=True, eq=False)
class FilterHits:
    """Keeps the alignments whose columns reach some values."""

    least_values: Mapping[str, float]  # By column.
    top: int  # No more of a query's hits are traced once this many targets have passed. 0 stands for all.
    ranking: Ranking
    trace: Trace

    def __call__(self, ordered: Rated) -> Rated:
        """Traces each query's hits from the best on, twice as far each round."""
        top = self.top or len(ordered)
        ranks = self.ranking.target_ranks(ordered)
        queries, targets = self.ranking.pairs(ordered)
        passing = np.zeros(len(ordered), bool)
        tested = 0
        while tested <= ranks.max(initial=-1):
            passed = queries[passing][group_starts(queries[passing], targets[passing])]
            is_short = np.bincount(passed, minlength=len(ordered.queries))[queries] < top
            rows = np.flatnonzero(is_short & (tested <= ranks) & (ranks < 2 * tested + top))
            for part in parts_to_trace(ordered.take(rows)):
                label = f"{ordered.queries.label} filtered {tested} hits {part.start}"
                passing[rows[part]] = self._passes(ordered.take(rows[part]), label)
            tested = 2 * tested + top
        return ordered.take(passing)

    def _passes(self, rated: Rated, label: str) -> Array:
        alignments = self.trace(rated, Detail.CIGAR, label)
        passes = np.ones(len(rated), bool)
        for name, least in self.least_values.items():
            passes &= np.array(alignments.column(name), float) >= least
        return passes
