"""The hits of a batch of queries, each with its rating."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from gpualign.evalues.model import Census, EvalueModel, unrated
from gpualign.model.batch import Array, Batch, Selection, places_in_groups
from gpualign.model.choices import Sort
from gpualign.model.frozen import frozen
from gpualign.model.records import Records
from gpualign.searching.diversity import spread_over_scores
from gpualign.searching.hits import Hits
from gpualign.searching.queries import Queries


class Need(NamedTuple):
    """The hits of each query that a later part of the search reads: the first `top` of those within `evalue`."""

    top: int  # 0 stands for all.
    evalue: float
    sort: Sort | Literal["spread"]  # With "spread", weak hits come as early as strong ones.

    @property
    def is_by_score_alone(self) -> bool:
        return self.sort == "score" and self.evalue == inf


@frozen
class Rated:
    queries: Queries
    census: Census
    model: EvalueModel | None
    hits: Hits
    ratings: Array  # A RATING for each hit.
    # What a correction of each hit's rating adds to the scores of its pair's weaker alignments, for their own ratings.
    carried: Array

    @classmethod
    def of(cls, queries: Queries, hits: Hits, census: Census, model: EvalueModel | None) -> "Rated":
        return cls(queries, census, model, hits, _rate(model, hits, hits.rows["score"]), np.zeros(len(hits)))

    @classmethod
    def join(cls, parts: Sequence["Rated"]) -> "Rated":
        """The parts are of the same queries."""
        if len(parts) == 1:
            return parts[0]
        ratings = np.concatenate([part.ratings for part in parts])
        carried = np.concatenate([part.carried for part in parts])
        return replace(parts[0], hits=Hits.join([part.hits for part in parts]), ratings=ratings, carried=carried)

    def __len__(self) -> int:
        return len(self.hits)

    def with_hits(self, hits: Hits) -> "Rated":
        return Rated.of(self.queries, hits, self.census, self.model)

    def take(self, selection: Selection) -> "Rated":
        hits = self.hits.take(selection)
        return replace(self, hits=hits, ratings=self.ratings[selection], carried=self.carried[selection])

    @property
    def has_evalue(self) -> Array:
        has_evalue: Array = ~np.isnan(self.ratings["evalue"])
        return has_evalue

    def within(self, evalue: Array | float) -> Array:
        """Returns which hits pass this limit, or each its own. A hit with no E-value passes any."""
        return ~(self.ratings["evalue"] > evalue)

    def count_by_query(self, selection: Selection) -> Array:
        return np.bincount(self.hits.rows["query"][selection], minlength=len(self.queries))

    def sort_keys(self, sort: Sort) -> tuple[Array, ...]:
        """Returns keys for np.lexsort that put the best hit first. Hits with no E-value come last, by score."""
        by_score = -self.hits.rows["score"].astype(np.int64)
        if sort == "score":
            return (by_score,)
        has_evalue = self.has_evalue
        by_surprise = np.where(has_evalue, -self.ratings["surprise"], inf)
        return np.where(has_evalue, -self.ratings["tie_break"], by_score), by_surprise

    def rows_for(self, need: Need) -> Array:
        """Returns the hits that meet the need, query by query and best first. Ties keep the database's order."""
        rows = self.hits.rows
        passing = np.flatnonzero(self.within(need.evalue))
        keys = (rows["target"], *self.sort_keys("score" if need.sort == "spread" else need.sort), rows["query"])
        order = passing[np.lexsort([key[passing] for key in keys])]
        if need.sort == "spread":
            lengths = self.hits.targets.sequences.lengths[order]
            return order[spread_over_scores(rows["query"][order], rows["score"][order], lengths, need.top)]
        chosen: Array = order[places_in_groups(rows["query"][order]) < need.top] if need.top else order
        return chosen

    def plain_ratings(self, scores: Array) -> Array:
        """Returns the RATING that the model alone gives each hit at this score."""
        return _rate(self.model, self.hits, scores)

    def ratings_at(self, scores: Array, discounts: Array | float = 0.0) -> Array:
        """Returns the RATING of an alignment of each hit's pair at this score, of which bias explains `discounts`.

        None is rated above the pair's best alignment, since that one decides whether the pair is a hit.
        """
        own = self.plain_ratings(scores + self.carried - discounts)
        is_weaker = (scores < self.hits.rows["score"]) & ~(own["surprise"] > self.ratings["surprise"])
        return np.where(is_weaker, own, self.ratings)

    def hit_queries(self) -> Records:
        """Returns the query of each hit."""
        return self.queries.records.take(self.hits.rows["query"])

    def hit_codes(self) -> Batch:
        """Returns the query of each hit as the kernels take it."""
        return self.queries.codes.for_scoring.take(self.hits.rows["query"])


def _rate(model: EvalueModel | None, hits: Hits, scores: Array) -> Array:
    if model is None:
        return unrated(scores)
    return model.rate(hits.rows["query"], scores, hits.targets.sequences.lengths)
