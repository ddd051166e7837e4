"""Words of the queries, and the table through which a scan finds them in targets."""

import numpy as np

from gpualign.model.alphabet import PADDING
from gpualign.model.batch import Array, Batch, ranges, starts_of
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.word_coding import WordCoding

SPACING = 40  # Two hits on a diagonal belong together only if they are this close.
_MOST_WORDS = 1 << 24
_DIRECT_BITS = 16  # Longer words are hashed.
_SPARE_SUFFIX_BITS, _MOST_SUFFIX_BITS = 7, 26  # Under 1% of the bits are set, if there is room.
_GOLDEN = 0x9E3779B97F4A7C15


def neighbours(codes: Array, size: int, threshold: int, scoring: IntegerScoring) -> tuple[Array, Array, Array]:
    """Returns the start, number and score of every word that scores at least `threshold` against a word of `codes`.

    Words grow a letter at a time, and a prefix is dropped once even the best letters could not save it.
    """
    coding = WordCoding.of(scoring.alphabet)
    profile = scoring.table[:, coding.letters][codes].astype(np.int64)
    best_before = np.append(0, profile.max(axis=1).cumsum())
    starts = coding.words_in(codes, size)[0]
    words, scores = np.zeros(len(starts), np.uint64), np.zeros(len(starts), np.int64)
    for place in range(size):
        needed = threshold - scores - (best_before[starts + size] - best_before[starts + place + 1])
        pieces = np.array_split(np.arange(len(starts)), len(starts) // 2**16 + 1)
        passing = np.concatenate([profile[starts[rows] + place] >= needed[rows, None] for rows in pieces])
        if np.count_nonzero(passing) > _MOST_WORDS:
            raise InputError(
                f"a query has over {_MOST_WORDS:,} neighbouring words, which is too many for --method blast: "
                "raise --threshold, or lower --word-size"
            )
        rows, digits = np.nonzero(passing)
        starts, words = starts[rows], words[rows] << coding.bits | digits.astype(np.uint64)
        scores = scores[rows] + profile[starts + place, digits]
    return starts, words, scores


def seed_words(codes: Array, size: int, threshold: int | None, scoring: IntegerScoring) -> tuple[Array, Array]:
    """Returns the start and number of each word that is a hit for `codes`. With no threshold, it must be identical."""
    if threshold is None:
        return WordCoding.of(scoring.alphabet).words_in(codes, size)
    return neighbours(codes, size, threshold, scoring)[:2]


def spaced(queries: Batch) -> Batch:
    """Returns the queries in one array, padded so far apart that a hit in one cannot affect another."""
    starts = starts_of(queries.lengths + SPACING)
    data = np.full(queries.total + SPACING * len(queries), PADDING, np.uint8)
    data[ranges(starts, queries.lengths)] = queries.flat()
    return Batch(data, starts, queries.lengths)


def word_table(queries: Batch, size: int, threshold: int | None, scoring: IntegerScoring) -> list[Array]:
    """Returns the fields of WordTable in kernels/cpu/word_scan.h, for queries from `spaced`.

    With no threshold, only identical words are hits.
    """
    coding = WordCoding.of(scoring.alphabet)
    starts, words = seed_words(queries.data, size, threshold, scoring)
    bits, multiplier, shift = size * coding.bits, 1, 0
    suffixes = np.zeros(1, np.uint64)
    if bits > _DIRECT_BITS:
        suffixes = _suffixes(words, min(bits, _MOST_SUFFIX_BITS, len(words).bit_length() + _SPARE_SUFFIX_BITS))
        bits = min(24, max(_DIRECT_BITS, len(words).bit_length() - 1))
        multiplier, shift = _GOLDEN, 64 - bits
    buckets = (words * np.uint64(multiplier) >> shift).astype(np.uint16 if bits <= 16 else np.uint32)
    order = np.argsort(buckets, kind="stable")
    counts = np.bincount(buckets, minlength=2**bits)
    shape = [size, coding.bits, multiplier, shift, SPACING, len(queries), len(queries.data), counts.max()]
    return [
        np.array([*shape, 64 * len(suffixes) - 1], np.uint64),
        coding.digits,
        suffixes,
        np.append(0, counts.cumsum()).astype(np.uint32),
        words[order],
        (starts[order] + size - 1).astype(np.int32),
        np.repeat(np.arange(len(queries), dtype=np.int32), queries.lengths + SPACING),
        queries.starts,
        queries.lengths,
    ]


def _suffixes(words: Array, bits: int) -> Array:
    """Returns a bit for each value of the lowest `bits` of a word, which is set if one of `words` ends so."""
    suffixes, values = np.zeros(2**bits // 64, np.uint64), (words & np.uint64(2**bits - 1)).astype(np.intp)
    np.bitwise_or.at(suffixes, values >> 6, np.uint64(1) << (words & np.uint64(63)))
    return suffixes
