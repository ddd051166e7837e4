"""Lets a search of proteins stand in for the scan of the search back, where a pair scores the same both ways.

The first scan keeps every score that reaches a threshold. The search back rates those pairs as its own hits. It scans
only for a query that may need a score below the thresholds, so its result is that of a whole search.
"""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, replace

import numpy as np

from gpualign.backends.reduction import ANY_SCORE
from gpualign.evalues.model import Census
from gpualign.model.batch import Array
from gpualign.model.frozen import frozen
from gpualign.model.records import Records
from gpualign.model.score_histogram import LENGTH_CLASSES, length_class
from gpualign.searching.hits import HIT, Hits, hit_rows, stretches_of
from gpualign.searching.pipeline import SearchPlan
from gpualign.searching.queries import Queries
from gpualign.searching.rate.rated import Rated
from gpualign.searching.rate.rating import Rate
from gpualign.searching.rate.rescan import Rescan
from gpualign.searching.scan.database import EarlyLimit, Scanned

_PAIR = np.dtype([("target", "<i8"), ("query", "<i4"), ("score", "<i4")])  # By their places in the inputs.


class KeptScores:
    def __init__(self, limit: EarlyLimit, *, marks_stretches: bool) -> None:
        """`limit` is that of the first scan, which keeps all the hits within it."""
        self._limit = limit
        self._marks_stretches = marks_stretches
        self._pairs: list[Array] = []
        self._queries: list[Records] = []
        # No score that reaches these was lost, as [length class of the target, length class of the query].
        self._floors = np.full((LENGTH_CLASSES, LENGTH_CLASSES), ANY_SCORE)

    def add(self, scanned: Scanned) -> None:
        queries, hits, census = scanned
        pairs = np.zeros(len(hits), _PAIR)
        pairs["target"] = hits.rows["target"]
        pairs["query"] = queries.label.queries_before + hits.rows["query"]
        pairs["score"] = hits.rows["score"]
        self._pairs.append(pairs)
        self._queries.append(queries.records)
        thresholds = self._limit.least_scores(queries.codes.for_scoring, census.histogram.target_count)
        np.maximum.at(self._floors.T, length_class(queries.records.sequences.lengths), thresholds)

    def rated_back(self, batches: Iterable[Queries], places: Array, back: SearchPlan) -> Iterator[Rated]:
        """Rates the hits of `batches`, which hold the targets at these ascending `places`."""
        database = Records.join(self._queries)
        census = Census.of_lengths(database.sequences.lengths, database.sequences.total, len(database))
        pairs = np.concatenate([some[np.isin(some["target"], places)] for some in self._pairs])
        pairs["target"] = np.searchsorted(places, pairs["target"])
        pairs = pairs[np.argsort(pairs["target"], kind="stable")]
        owners = pairs["target"].copy()
        assert isinstance(back.rate, Rate), "a search for sites is never reciprocal"
        rate = replace(back.rate, rescan=_RescanBelowFloors(back.scan, 0, False, floors=self._floors))
        for queries in batches:
            first = queries.label.queries_before
            start, stop = np.searchsorted(owners, [first, first + len(queries)])
            own = pairs[start:stop]
            rows = hit_rows(own["target"] - first, own["query"], database.sequences.lengths)
            rows["score"] = own["score"]
            rows["frame"] = back.scan.frames[0]
            stretches = stretches_of(rows, np.zeros(0, HIT)) if self._marks_stretches else None
            targets = Records(database.sequences, database.titles, unmasked=database.unmasked).take(rows["target"])
            yield rate(Scanned(queries, Hits(rows, targets, stretches), census))


@frozen
class _RescanBelowFloors(Rescan):
    _: KW_ONLY
    floors: Array  # As [length class of the query, length class of the target].

    def _may_lack_hits(self, rated: Rated, limits: Array) -> Array:
        return np.ones(len(rated.queries), bool)

    def _has_lost_hits(self, rated: Rated, thresholds: Array) -> Array:
        floors = self.floors[length_class(rated.queries.records.sequences.lengths)]
        has_lost: Array = np.count_nonzero(thresholds < floors, axis=1) > 0
        return has_lost
