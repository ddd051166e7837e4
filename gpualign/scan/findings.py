"""What a scan of part of a database leaves. Parts add up, in any order, to the same result."""

from dataclasses import dataclass, replace

import numpy as np

from gpualign.model.batch import Array, Arrays
from gpualign.model.records import Records
from gpualign.scan.hits import HIT, Hits
from gpualign.stats.census import CLASS_LOG_LENGTHS, Census, bars_for, length_class

ANY_SCORE = np.iinfo(np.int32).min
_SAMPLED, _LONGEST_SAMPLED = 1280, 2048


@dataclass(frozen=True, eq=False)
class Sieve:
    """Which hits may still matter. E-values are unknown until the end, but a longer target never has a better one."""

    top: int  # 0 keeps all that reach `least`.
    by_evalue: bool
    step: int | None  # Of the census, if there is one.
    least: Array | None = None  # [query, length class]: the lowest score that is wanted.

    def for_rows(self, rows: slice) -> "Sieve":
        return self if self.least is None else replace(self, least=self.least[rows])

    def sift_scores(self, scores: Array, minus: Array, first_serial: int, chunk: Records) -> Arrays:
        """The hits among [query, target] that may matter, and the census of them all."""
        classes, kept = length_class(chunk.sequences.lengths), np.ones(1, bool)
        sieve, counts = self._tightened(scores, classes)
        if sieve.least is not None:
            kept = scores >= sieve.least.take(classes, axis=1)
        elif 0 < self.top < len(chunk):
            kept = scores >= np.partition(scores, -self.top)[:, -self.top, None]
        hits = Hits.marked(np.broadcast_to(kept, scores.shape), scores, minus, first_serial, chunk)
        return self.sift(hits).to_arrays("hits") | counts

    def sift_rows(self, rows: Array, query_count: int, first_serial: int, chunk: Records) -> Arrays:
        """As sift_scores, for a heuristic's HIT rows. In the census, the other targets score zero."""
        hits, scores = Hits(rows, chunk.take(rows["serial"])), np.zeros((query_count, len(chunk)), np.int32)
        scores[rows["query"], rows["serial"]] = rows["score"]
        sieve, counts = self._tightened(scores, length_class(chunk.sequences.lengths))
        rows["serial"] += first_serial
        return sieve.sift(hits).to_arrays("hits") | counts

    def _tightened(self, scores: Array, classes: Array) -> tuple["Sieve", Arrays]:
        """With the floors that these scores set, if it had none, and their census."""
        if not self.step:
            return self, {}
        census = Census.of(bars_for(scores, self.step), classes)
        wants_floors = self.by_evalue and self.least is None and 0 < self.top < len(classes)
        return replace(self, least=self.floors(census)) if wants_floors else self, census.to_arrays()

    def sift(self, hits: Hits) -> Hits:
        """By E-value, a hit is out once `top` others score higher with targets as short or shorter."""
        hits = self.above_least(hits)
        if not self.top:
            return hits
        queries, classes = hits.rows["query"].astype(np.int64), length_class(hits.targets.sequences.lengths)
        return hits.take(hits.ranking(queries << 16 | classes if self.by_evalue and self.step else queries, self.top))

    def above_least(self, hits: Hits) -> Hits:
        if self.least is None:
            return hits
        return hits.take(
            hits.rows["score"] >= self.least[hits.rows["query"], length_class(hits.targets.sequences.lengths)]
        )

    def floors(self, census: Census) -> Array:
        """As `least`. A class that has not been seen takes the floor of the one below it."""
        assert self.step
        bars = np.pad(census.floors(self.top), ((0, 0), (1, 0)))
        places = np.searchsorted(census.classes, np.arange(len(CLASS_LOG_LENGTHS)), side="right")
        floors: Array = np.where(bars > 0, bars * self.step, ANY_SCORE).clip(max=2**31 - 1).astype(np.int32)[:, places]
        return floors


def sample_of(chunk: Records, first_serial: int) -> Hits:
    """The targets that a hash of their places ranks first. Parts of a database give the same sample as the whole."""
    rows = np.zeros(len(chunk), HIT)
    rows["serial"] = np.arange(len(chunk)) + first_serial
    rows["score"] = rows["serial"].astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> 33
    letters = chunk.sequences
    cropped = letters.cut(np.zeros_like(letters.starts), np.minimum(letters.lengths, _LONGEST_SAMPLED))
    return _first_sampled(Hits(rows, Records(cropped, cropped.cut(*np.zeros((2, len(chunk)), np.int64)))))


def _first_sampled(sample: Hits) -> Hits:
    return sample.take(sample.ranking(sample.rows["query"], _SAMPLED))


class Findings:
    """Its sieve grows finer as parts come in, so that later units return less."""

    def __init__(self, sieve: Sieve, query_count: int) -> None:
        self.sieve = sieve
        self.census = Census.empty(query_count)
        self.letters = 0  # Of the database.
        self.sample: Hits | None = None  # Of a heuristic scan, whose census is of no use for a fit.
        self._query_count = query_count
        self._parts: list[Hits] = []
        self._fresh_count = 0

    def add(self, first_query: int, arrays: Arrays) -> None:
        hits = Hits.from_arrays(arrays, "hits")
        hits = replace(hits, rows=hits.rows.copy())
        hits.rows["query"] += first_query
        self._parts.append(hits)
        self._fresh_count += len(hits) + 64
        if "census" in arrays:
            self.census = self.census.add(first_query, Census.from_arrays(arrays))
        if "sample" in arrays:
            self.sample = _first_sampled(Hits.join([Hits.from_arrays(arrays, "sample"), *filter(None, [self.sample])]))

    def tidy(self) -> None:
        if self.sieve.top and self._parts and self._fresh_count > len(self._parts[0]):
            self.hits()

    def hits(self) -> Hits:
        sieve = self.sieve
        if sieve.by_evalue and sieve.step and 0 < sieve.top < self.census.target_count:
            self.sieve = sieve = replace(sieve, least=sieve.floors(self.census))
        hits = sieve.sift(Hits.join([sieve.above_least(part) for part in self._parts]))
        if sieve.top and not (sieve.by_evalue and sieve.step):
            least = np.full((self._query_count, len(CLASS_LOG_LENGTHS)), ANY_SCORE, np.int32)
            full = np.flatnonzero(np.bincount(hits.rows["query"]) == sieve.top)
            least[full] = hits.rows["score"][np.searchsorted(hits.rows["query"], full, side="right") - 1, None]
            self.sieve = replace(sieve, least=least)
        self._parts, self._fresh_count = [replace(hits, targets=hits.targets.trimmed())], 0
        return self._parts[0]
