"""Words of letters as numbers."""

import numpy as np

from gpualign.model.alphabet import TABLE_SIDE, codes_of
from gpualign.model.batch import Array
from gpualign.model.choices import Alphabet
from gpualign.model.frozen import frozen


@frozen
class WordCoding:
    """The encoding of words as numbers. No word holds an ambiguous or masked letter."""

    letters: Array
    bits: int

    @classmethod
    def of(cls, alphabet: Alphabet) -> "WordCoding":
        return cls(codes_of("ACGT"), 2) if alphabet == "dna" else cls(codes_of("ACDEFGHIKLMNPQRSTVWY"), 5)

    @property
    def digits(self) -> Array:
        digits = np.full(TABLE_SIDE, -1, np.int8)
        digits[self.letters] = np.arange(len(self.letters))
        digits[codes_of("U")] = digits[codes_of("T" if self.bits == 2 else "C")]
        return digits

    def words_in(self, codes: Array, size: int) -> tuple[Array, Array]:
        """Returns the start and the number of each word in `codes`."""
        if len(codes) < size:
            return np.zeros(0, np.int64), np.zeros(0, np.uint64)
        digits, count = self.digits[codes], len(codes) - size + 1
        words, least = np.zeros(count, np.uint64), np.zeros(count, np.int8)
        for place in range(size):
            words <<= self.bits
            words |= digits[place : place + count].view(np.uint8)
            np.minimum(least, digits[place : place + count], out=least)
        starts = np.flatnonzero(least >= 0)
        return starts, words[starts]

    def codes_of(self, word: int, size: int) -> Array:
        codes: Array = self.letters[[word >> self.bits * place & 2**self.bits - 1 for place in reversed(range(size))]]
        return codes
