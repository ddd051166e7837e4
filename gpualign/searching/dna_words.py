"""Words of DNA as numbers, for screens that count shared words and may overestimate them."""

import numpy as np

from gpualign.model.alphabet import TABLE_SIDE, codes_of
from gpualign.model.batch import Array
from gpualign.model.integer_scoring import IntegerScoring

LONGEST_WORD = 8  # At two bits a base, it fills 16 bits.

_BASE_OF = np.zeros(TABLE_SIDE, np.uint16)  # Other letters count as A, which can only add shared words.
_BASE_OF[codes_of("CGTU")] = 1, 2, 3, 3


def matches_give_equal_words(scoring: IntegerScoring) -> bool:
    """Whether any two letters that count as identical under the `scoring` have the same number."""
    firsts, seconds = np.nonzero(scoring.identical)
    return bool((_BASE_OF[firsts] == _BASE_OF[seconds]).all())


def words_of(codes: Array, length: int) -> Array:
    """Returns the word of this `length` that starts at each of the `codes`. The last few are padded."""
    words: Array = _BASE_OF[codes]
    for size in (1, 2, 4):
        words[:-size] |= words[size:] << (2 * size)
    words &= 4**length - 1
    return words
