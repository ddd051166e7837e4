"""Keeping the best hits of a scan. Its parts add up to the same result in any order."""

from dataclasses import replace

import numpy as np

from gpualign.backends.reduction import ANY_SCORE, HitFilter
from gpualign.evalues.model import Census
from gpualign.model.batch import Array, Arrays, slices_within
from gpualign.model.score_histogram import LENGTH_CLASSES, ListedScores, ScoreHistogram, bins_for, length_class
from gpualign.searching.hits import Hits

_FEW_LETTERS = 1 << 24
_MANY_HITS = 1 << 14
_MOST_HELD = 1 << 19  # Each hit takes about 250 bytes while the hits are merged.


def keep_best(hits: Hits, hit_filter: HitFilter) -> Hits:
    """Returns the hits that the filter allows. Where scores alone rank them, they come query by query, best first."""
    hits = _above_thresholds(hits, hit_filter)
    if not hit_filter.top:
        return hits
    rivals = hits.rows["query"].astype(np.int64)
    if hit_filter.by_evalue and hit_filter.bin_width:  # Scores rank only the targets of one length class.
        rivals = rivals * LENGTH_CLASSES + length_class(hits.targets.sequences.lengths)
        if np.bincount(rivals).max(initial=0) <= hit_filter.top:
            return hits
    return hits.take(hits.best_of_each(rivals, hit_filter.top))


def _above_thresholds(hits: Hits, hit_filter: HitFilter) -> Hits:
    if hit_filter.thresholds is None:
        return hits
    classes = length_class(hits.targets.sequences.lengths)
    return hits.take(hits.rows["score"] >= hit_filter.thresholds[hits.rows["query"], classes])


class TopHits:
    """Gathers what the blocks of a pass return. Its thresholds rise as they come in, so that later ones return less."""

    def __init__(self, hit_filter: HitFilter, query_count: int) -> None:
        self.hit_filter = hit_filter
        self.served = query_count  # So many queries, from the first, are still in the pass.
        self._query_count = query_count
        self._hopeful_counts = np.zeros(query_count, np.int64)
        self._histogram = ScoreHistogram.empty(query_count)
        self._letters = 0
        self._records = 0
        self._parts: list[Hits] = []
        self._fresh_count = 0
        self._hopeless: Array | None = None

    def drop_below(self, thresholds: Array) -> None:
        """From now on, keeps no score below these, as [query, length class], however few hits there are."""
        width = self.hit_filter.bin_width
        assert width is not None
        # At the start of a bin, the histogram can still tell that nothing above was lost.
        self._hopeless = (bins_for(thresholds, width) * width).astype(np.int32)
        self.hit_filter = self._with_hopeless(self.hit_filter)

    def _with_hopeless(self, hit_filter: HitFilter) -> HitFilter:
        if self._hopeless is None:
            return hit_filter
        if hit_filter.thresholds is None:
            return replace(hit_filter, thresholds=self._hopeless)
        return replace(hit_filter, thresholds=np.maximum(hit_filter.thresholds, self._hopeless))

    def add(self, first_query: int, arrays: Arrays) -> None:
        hits = Hits.from_arrays(arrays, "hits")
        hits = replace(hits, rows=hits.rows.copy())
        hits.rows["query"] += first_query
        if "served" in arrays:
            self._serve_only(first_query + int(arrays["served"][0]))
        self._parts.append(self._of_served(hits))
        self._fresh_count += len(hits) + 64
        if "histogram" in arrays:
            self._histogram = self._histogram.add(first_query, ScoreHistogram.from_arrays(arrays))
        elif "listed" in arrays:
            listed = ListedScores.from_arrays(arrays)
            self._histogram = listed.added_to(self._histogram, first_query)
            self._count_hopeful(listed, first_query)

    def _count_hopeful(self, listed: ListedScores, first_query: int) -> None:
        rows, places, bins = listed.cells
        rows = first_query + rows
        if self._hopeless is not None:
            rows = rows[bins * self.hit_filter.bin_width >= self._hopeless[rows, listed.classes[places]]]
        self._hopeful_counts += np.bincount(rows, minlength=self._query_count)

    def shed_queries(self, frame_count: int) -> None:
        """Gives up the last queries, if too many hits are held. The `frame_count` frames of a record stay together."""
        if sum(map(len, self._parts)) <= _MOST_HELD or self.served == frame_count:
            return
        self._merge()
        counts = np.bincount(self._parts[0].rows["query"] // frame_count, minlength=self.served // frame_count)
        self._serve_only(next(slices_within(counts, _MOST_HELD // 2)).stop * frame_count)

    def _serve_only(self, count: int) -> None:
        if count < self.served:
            self.served = count
            self._parts = [self._of_served(part) for part in self._parts]

    def _of_served(self, hits: Hits) -> Hits:
        return hits if self.served == self._query_count else hits.take(hits.rows["query"] < self.served)

    def end_chunk(self, letters: int, records: int) -> None:
        """Merges the hits once they have doubled, which keeps both memory and the work of merging in bounds."""
        self._letters += letters
        self._records += records
        if self.hit_filter.top and self._fresh_count > len(self._parts[0]) and self._is_worth_a_copy():
            self._merge()

    def _is_worth_a_copy(self) -> bool:
        """A merge copies the letters of every kept target, which may be chromosomes. So those must double too."""
        kept, *fresh = (len(part.targets.sequences.data) for part in self._parts)
        return kept <= _FEW_LETTERS or sum(fresh) > kept or self._fresh_count > _MANY_HITS

    def result(self) -> tuple[Hits, Census]:
        if self._fresh_count:
            self._merge()
        return self._parts[0], self.census

    def most_needed(self) -> Array:
        """Returns a bound on the hits of each served query, even if a rescan adds those for which there was no room."""
        hits, _ = self.result()
        held_counts = np.bincount(hits.rows["query"], minlength=self.served)
        counts: Array = np.maximum(held_counts, self._hopeful_counts[: self.served])
        return counts

    @property
    def census(self) -> Census:
        return Census(self._histogram, self._letters, self._records)

    def _merge(self) -> None:
        self.hit_filter = hit_filter = self._with_hopeless(self.hit_filter.raised_by(self._histogram))
        hits = keep_best(Hits.join([_above_thresholds(part, hit_filter) for part in self._parts]), hit_filter)
        if hit_filter.top and not (hit_filter.by_evalue and hit_filter.bin_width):
            # A query that has its `top` hits needs nothing that scores below the last of them.
            thresholds = np.full((self._query_count, LENGTH_CLASSES), ANY_SCORE, np.int32)
            full = np.flatnonzero(np.bincount(hits.rows["query"]) == hit_filter.top)
            thresholds[full] = hits.rows["score"][np.searchsorted(hits.rows["query"], full, side="right") - 1, None]
            self.hit_filter = replace(hit_filter, thresholds=thresholds)
        is_copy = hits.targets.sequences.data is not self._parts[0].targets.sequences.data
        self._parts = [replace(hits, targets=hits.targets.trimmed()) if is_copy else hits]
        self._fresh_count = 0
