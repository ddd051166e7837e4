"""What a scan of part of a database leaves. Parts merge in any order to the same result."""

from dataclasses import dataclass

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.records import Records
from gpualign.scan.hits import Hits
from gpualign.stats.census import Census, bars_for, length_class


@dataclass(frozen=True, eq=False)
class Sieve:
    """Which hits may still matter. E-values are unknown until the end, but a longer target never has a better one."""

    top: int  # 0 keeps all that reach `least`.
    by_evalue: bool
    step: int | None  # Of the census, if there is one.
    least: Array | None = None  # [query, length class]: the lowest score that is wanted.


class Findings:
    def __init__(self, sieve: Sieve, query_count: int) -> None:
        self.sieve = sieve
        self.census = Census.empty(query_count if sieve.step else 0)
        self._parts: list[Hits] = []
        self._tidy_count = 0

    def add(self, rows: slice, scores: Array, minus: Array, serials: Array, chunk: Records) -> None:
        """`scores` and `minus` are [query, target], for these rows of the queries."""
        sieve, kept = self.sieve, np.full(scores.shape, True)
        classes = length_class(chunk.sequences.lengths)
        if sieve.step:
            self.census = self.census.covering(np.flatnonzero(np.bincount(classes)))
            bars, places = bars_for(scores, sieve.step), np.searchsorted(self.census.classes, classes)
            self.census.add(rows.start, bars, places)
            if sieve.top and sieve.by_evalue:
                kept = bars >= self.census.floors(rows, sieve.top)[:, places]
        if sieve.least is not None:
            kept &= scores >= sieve.least[rows][:, classes]
        if 0 < sieve.top < len(chunk) and not sieve.by_evalue:
            kept &= scores >= np.partition(scores, -sieve.top)[:, -sieve.top, None]
        self._parts.append(self._sifted(Hits.marked(kept, scores, minus, rows.start, serials, chunk)))

    def merge(self, census: Census, hits: Hits) -> None:
        self.census = self.census.merged(census)
        self._parts.append(hits)

    def end_chunk(self) -> None:
        """Copies the hits' records, so that the chunk that holds them can be freed."""
        if self._parts:
            self._parts[self._tidy_count :] = [Hits.join(self._parts[self._tidy_count :])]
        self._tidy_count = len(self._parts)
        if self.sieve.top and sum(map(len, self._parts[1:])) > len(self._parts[0]) // 2:
            self.hits()

    def hits(self) -> Hits:
        self._parts, self._tidy_count = [self._sifted(Hits.join(self._parts))], 1
        return self._parts[0]

    def _sifted(self, hits: Hits) -> Hits:
        sieve, queries = self.sieve, hits.rows["query"].astype(np.int64)
        if not sieve.top or not len(hits):
            return hits
        if not (sieve.by_evalue and sieve.step):
            return hits.take(hits.ranking(queries, sieve.top))
        classes = length_class(hits.targets.sequences.lengths)
        rows = slice(int(queries.min()), int(queries.max()) + 1)
        floors = self.census.floors(rows, sieve.top)[
            queries - rows.start, np.searchsorted(self.census.classes, classes)
        ]
        above = np.flatnonzero(bars_for(hits.rows["score"], sieve.step) >= floors)
        hits = hits.take(above)
        return hits.take(hits.ranking((queries << 16 | classes)[above], sieve.top))
