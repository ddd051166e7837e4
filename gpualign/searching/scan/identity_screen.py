"""Spares the exact score of DNA pairs that share too few words to pass the filters. It loses no hit.

The query is cut into words that do not overlap. An alignment covers some of them whole, and each of its columns that is
not a match spoils at most one. All the others occur in the target.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array, Batch, places_in_groups, slices_within
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.searching.dna_words import LONGEST_WORD, matches_give_equal_words, words_of
from gpualign.searching.hits import hit_rows
from gpualign.searching.scan.block import Block

_WORD = LONGEST_WORD
_LEAST_IDENTITY = 92  # Below this, the differences could spoil nearly every word.
_LEAST_QUERIES = 8  # Listing the targets' words costs as much as scanning them with a few queries.
_LONGEST = 10_000  # A longer sequence holds many words by chance.
_MOST_PASSING = 0.4  # If more of the pairs pass, a scan of them all is quicker.
_LETTERS_AT_ONCE = 1 << 18
_TARGETS_AT_ONCE = 512


@frozen
class IdentityScreen:
    """A stage of the scan. The identity and the coverages are the least that pass, as fractions."""

    identity: float
    query_coverage: float
    target_coverage: float
    length: float

    @classmethod
    def of(cls, least_values: Mapping[str, float], scoring: IntegerScoring) -> "IdentityScreen | None":
        """Returns the screen for these filters, or None if it could rule nothing out."""
        identity, query_coverage, target_coverage, length = (
            least_values.get(name, 0) for name in ("identity", "query_coverage", "target_coverage", "length")
        )
        if scoring.alphabet != "dna" or scoring.general_gaps or identity < _LEAST_IDENTITY:
            return None
        if not matches_give_equal_words(scoring) or not (query_coverage or target_coverage or length):
            return None
        return cls(identity / 100, query_coverage / 100, target_coverage / 100, length)

    def __call__(self, block: Block, backend: Backend) -> Block:
        strands = {frame: queries.for_scoring for frame, queries in block.queries.items()}
        queries = next(iter(strands.values()))
        targets = block.targets.sequences
        if backend is not backend.host:  # A GPU would wait for the host.
            return block
        if len(queries) < _LEAST_QUERIES or max(queries.longest, targets.longest) > _LONGEST:
            return block
        # A pair's better strand decides whether it is a hit, so a pair that may pass on one is scored on both.
        shared = _shared_words(Batch.join(list(strands.values())), targets)
        shared = shared.reshape(len(strands), len(queries), len(targets)).max(axis=0)
        may_pass = shared >= self._least_words(queries.lengths, targets.lengths)
        may_pass &= (queries.lengths > 0)[:, None] & (targets.lengths > 0)
        if may_pass.mean() > _MOST_PASSING:
            return block
        owners, columns = np.nonzero(may_pass)
        candidates = np.tile(hit_rows(owners, columns, targets.lengths), len(strands))
        candidates["frame"] = np.repeat(list(strands), len(owners))
        return replace(block, candidates=candidates)

    def _least_words(self, query_lengths: Array, target_lengths: Array) -> Array:
        """Returns how many words an alignment that passes leaves unspoilt, as [query, target]."""
        least_columns = np.maximum(self.length, self.target_coverage * target_lengths)
        least_letters = np.maximum(self.query_coverage * query_lengths[:, None], self.identity * least_columns)
        covered = (least_letters - 2 * (_WORD - 1)) / _WORD  # A word at each end may lie partly outside.
        spoilt = least_letters * (1 - self.identity) / self.identity
        least: Array = covered - spoilt - 1e-6  # Rounding must not lose a pair.
        return least


def _shared_words(queries: Batch, targets: Batch) -> Array:
    """Returns how many of each query's words occur in each target, as [query, target]."""
    word_counts = queries.lengths // _WORD
    owners = np.repeat(np.arange(len(queries)), word_counts)
    places = places_in_groups(owners)
    starts = queries.starts[owners] + _WORD * places
    words, numbers = np.unique(words_of(queries.data, _WORD)[starts], return_inverse=True)
    unused_row = len(words)  # It takes the targets' words that no query has.
    empty_row = len(words) + 1
    row_of_word = np.full(4**_WORD, unused_row)
    row_of_word[words] = np.arange(len(words))
    rows_by_place = np.full((word_counts.max(), len(queries)), empty_row)
    rows_by_place[places, owners] = numbers

    shared = np.zeros((len(queries), len(targets)), np.uint16)
    for columns in slices_within(targets.lengths, _LETTERS_AT_ONCE, _TARGETS_AT_ONCE):
        some = targets.take(columns)
        occurs = np.zeros((empty_row + 1, len(some)), np.uint8)
        # The words that run from one target into the next only add to the counts.
        occurs[row_of_word[words_of(some.flat(), _WORD)], np.repeat(np.arange(len(some)), some.lengths)] = 1
        for rows in rows_by_place:
            shared[:, columns] += occurs[rows]
    return shared
