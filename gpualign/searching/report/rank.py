"""Sorts each query's hits, and applies the limits on their count and E-value."""

import numpy as np

from gpualign.model.batch import Array, group_starts, places_in_groups
from gpualign.model.choices import Sort
from gpualign.model.errors import warn
from gpualign.model.frozen import frozen
from gpualign.model.translation import Translations
from gpualign.searching.rate.rated import Rated

_SIGNIFICANT_EVALUE = 0.001


@frozen
class Ranking:
    """The order of a report, in which all the frames of a record count as that one record."""

    sort: Sort
    translations: Translations

    def pairs(self, rated: Rated) -> tuple[Array, Array]:
        """Returns the place of each hit's query in its batch, and of its target in the database."""
        rows = rated.hits.rows
        return rows["query"] // self.translations.query_frames, rows["target"] // self.translations.target_frames

    def pair_numbers(self, rated: Rated) -> Array:
        queries, targets = self.pairs(rated)
        numbers: Array = targets * len(rated.queries) + queries
        return numbers

    def ordered(self, rated: Rated) -> Rated:
        return rated.take(self.order(rated))

    def order(self, rated: Rated) -> Array:
        """Sorts each query's targets by their best hits, and keeps the hits of each target together, best first."""
        queries, targets = self.pairs(rated)
        rows = rated.hits.rows
        best_first = np.lexsort((rows["target"], rows["query"], targets, *rated.sort_keys(self.sort), queries))
        _, firsts, pairs = np.unique(self.pair_numbers(rated)[best_first], return_index=True, return_inverse=True)
        order: Array = best_first[np.argsort(firsts[pairs], kind="stable")]
        return order

    def target_ranks(self, ordered: Rated) -> Array:
        """Returns the place of each hit's target among its query's targets."""
        queries, targets = self.pairs(ordered)
        firsts = group_starts(queries, targets)
        return np.repeat(places_in_groups(queries[firsts]), np.diff(firsts, append=len(queries)))

    def first_of_each_pair(self, ordered: Rated, most: int) -> Rated:
        return ordered.take(places_in_groups(*self.pairs(ordered)) < most)


@frozen
class Rank:
    """Puts the hits within a limit on E-values in order."""

    ranking: Ranking
    evalue: float

    def __call__(self, rated: Rated) -> Rated:
        return self.ranking.ordered(rated.take(rated.within(self.evalue)))


@frozen
class BestFrames:
    """Keeps only the best pair of frames of each query and target."""

    ranking: Ranking

    def __call__(self, ordered: Rated) -> Rated:
        return self.ranking.first_of_each_pair(ordered, 1)


@frozen
class FirstTargets:
    ranking: Ranking
    top: int

    def __call__(self, ordered: Rated) -> Rated:
        return ordered.take(self.ranking.target_ranks(ordered) < self.top)


class CutWatch:
    """Counts the queries of which the default --top drops a significant hit. It must see one more target than that."""

    def __init__(self, ranking: Ranking, top: int) -> None:
        self._ranking = ranking
        self._top = top
        self._cut_count = 0

    def __call__(self, ordered: Rated) -> Rated:
        queries, _ = self._ranking.pairs(ordered)
        is_dropped = self._ranking.target_ranks(ordered) >= self._top
        is_significant = ordered.ratings["evalue"] <= _SIGNIFICANT_EVALUE
        self._cut_count += len(group_starts(queries[is_dropped & is_significant]))
        return ordered

    def warn_of_cuts(self) -> None:
        if self._cut_count:
            counted = "1 query" if self._cut_count == 1 else f"{self._cut_count} queries"
            warn(
                f"the default --top {self._top} dropped significant hits (E <= {_SIGNIFICANT_EVALUE:g}) of {counted}: "
                "give --top 0 to keep all, or a --top of your own"
            )
