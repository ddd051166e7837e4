"""Finds the DNA hits that could pass only as short overlaps, and whose ends share too few words for that.

Outside local mode, an alignment that is shorter than both sequences joins the end of one to the start of the other.
Each of its columns that is not a match spoils at most as many words as a word has letters. All the others are shared,
and lie near enough to that end and that start.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gpualign.model.batch import Array, Batch, group_starts, ranges, slices_within
from gpualign.model.frames import in_own_frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.searching.dna_words import matches_give_equal_words, words_of
from gpualign.searching.rate.rated import Rated

_WORD = 6
_LEAST_IDENTITY = 0.86  # Below this, the differences could spoil nearly every word.
_LONGEST = 2000  # A longer sequence holds most words by chance.
_ABSENT = 2 * _LONGEST  # The place of a word that a target lacks.
_TARGETS_AT_ONCE = 512
_LEAST_HITS_A_TARGET = 3  # Listing a target's words costs about as much as a traceback.
_LEAST_HITS_A_QUERY = 16  # A query meets all the listed targets at once, which costs about this many tracebacks.


@dataclass(frozen=True)
class OverlapScreen:
    words_a_column: float  # The fewest that the differences leave unspoilt.
    highest: int  # The most that a column can score.

    @classmethod
    def of(cls, identity: float, scoring: IntegerScoring) -> "OverlapScreen | None":
        """Returns the screen for this least `identity`, as a fraction, or None if it could rule nothing out."""
        if scoring.local or identity < _LEAST_IDENTITY or not (scoring.highest and matches_give_equal_words(scoring)):
            return None
        return cls(1 - _WORD * (1 - identity), scoring.highest)

    def hopeless(self, rated: Rated, most_columns: Array, among: Array) -> Array:
        """Returns the rows of the `rated` hits, `among` those marked, that cannot pass within their `most_columns`."""
        rows = rated.hits.rows
        lengths = rated.hit_codes().lengths, rated.hits.targets.sequences.lengths
        is_short_overlap = (most_columns < np.minimum(*lengths)) & (np.maximum(*lengths) <= _LONGEST)
        suspects = np.flatnonzero(among & is_short_overlap)
        suspects = suspects[np.argsort(rows["target"][suspects], kind="stable")]
        bounds = np.append(group_starts(rows["target"][suspects]), len(suspects))
        hopeless = [suspects[:0]]
        for some in slices_within(np.ones(len(bounds) - 1), _TARGETS_AT_ONCE):
            own = suspects[bounds[some.start] : bounds[some.stop]]
            if len(own) >= _LEAST_HITS_A_TARGET * (some.stop - some.start):
                least_words = self.words_a_column * rows["score"][own] / self.highest - (_WORD - 1)
                shared = _words_in_overlaps(rated, own, most_columns[own])
                hopeless.append(own[shared < least_words - 1e-6])  # Rounding must not lose a hit.
        return np.concatenate(hopeless)


def _words_in_overlaps(rated: Rated, hits: Array, most_columns: Array) -> Array:
    """Returns the most words that an overlap of each of these hits can hold, or inf if they are not worth counting."""
    rows = rated.hits.rows
    _, firsts, columns = np.unique(rows["target"][hits], return_index=True, return_inverse=True)
    targets = rated.hits.targets.sequences.take(hits[firsts])
    owners, frames = rows["query"][hits], rows["frame"][hits]
    order = np.lexsort((frames, owners))
    starts = group_starts(owners[order], frames[order])
    queries = in_own_frames(rated.queries.codes.for_scoring.take(owners[order[starts]]), frames[order[starts]])
    # Read backwards, the end of a target and the start of a query are the start of one and the end of the other.
    ways = _EndsAndStarts(queries, targets), _EndsAndStarts(queries.reversed(), targets.reversed())
    shared = np.full(len(hits), np.inf)
    for query, (start, end) in enumerate(pairwise([*starts.tolist(), len(hits)])):
        if end - start >= _LEAST_HITS_A_QUERY:
            own = order[start:end]
            limits = np.zeros(len(targets), np.int16)
            limits[columns[own]] = most_columns[own]
            shared[own] = np.maximum(*(way.shared_words(query, limits) for way in ways))[columns[own]]
    return shared


class _EndsAndStarts:
    """Compares the ends of the queries with the starts of the targets."""

    def __init__(self, queries: Batch, targets: Batch) -> None:
        self._query_words = Batch.packed(words_of(queries.flat(), _WORD), queries.lengths)
        # The words that run from one target into the next only add to the counts.
        words = words_of(targets.flat(), _WORD).astype(np.int32)
        cells = words * len(targets) + np.repeat(np.arange(len(targets), dtype=np.int32), targets.lengths)
        places = ranges(np.zeros_like(targets.lengths), targets.lengths).astype(np.int16)
        self._first_places = np.full((4**_WORD, len(targets)), _ABSENT, np.int16)
        np.minimum.at(self._first_places.ravel(), cells, places)

    def shared_words(self, query: int, most_columns: Array) -> Array:
        """Returns how many of the `query`'s words can lie in an overlap of `most_columns`, for each target."""
        words = self._query_words[query]
        letters_from_word = np.arange(most_columns.max(), _WORD - 1, -1, dtype=np.int16)
        least_columns = self._first_places[words[len(words) - letters_from_word]]
        least_columns += letters_from_word[:, None]
        counts: Array = (least_columns <= most_columns).sum(axis=0, dtype=np.int16)
        return counts
