"""Substitution matrices, and their expansion to every letter code."""

from dataclasses import dataclass

import numpy as np

from gpualign.model.alphabet import LETTERS, codes_of, mask_of
from gpualign.model.batch import Array
from gpualign.model.choices import Alphabet

_EQUIVALENTS: dict[Alphabet, tuple[dict[str, str], str]] = {
    "protein": ({"U": "C", "O": "K"}, "X"),
    "dna": ({"U": "T", "T": "U"}, "N"),
}


@dataclass(frozen=True, eq=False)
class Matrix:
    name: str
    row_letters: str
    column_letters: str
    scores: Array
    alphabet: Alphabet | None = None  # None if the matrix's letters do not show the alphabet.
    # The score of each letter against a gap, as [query or target, letter], in the order of that side's letters.
    gap_scores: Array | None = None
    is_built_in: bool = False
    unrounded: "Matrix | None" = None  # The matrix that this one is a rounding of.

    def gap_scores_over_codes(self, alphabet: Alphabet) -> Array:
        if self.gap_scores is None:
            return np.zeros((2, len(LETTERS)))
        sides = zip(self.gap_scores, (self.row_letters, self.column_letters), strict=True)
        return np.array([np.append(scores, 0)[_places(letters, alphabet)] for scores, letters in sides])

    def over_codes(self, alphabet: Alphabet) -> Array:
        """Returns the score of every query code against every target code.

        The score is NaN if the matrix has neither the letter, nor an equivalent, nor a wildcard.
        """
        scores = np.pad(self.scores.astype(float), (0, 1), constant_values=np.nan)
        return scores[np.ix_(_places(self.row_letters, alphabet), _places(self.column_letters, alphabet))]


def _places(letters: str, alphabet: Alphabet) -> list[int]:
    equivalents, wildcard = _EQUIVALENTS[alphabet]
    choices = ((letter, equivalents.get(letter, letter), wildcard) for letter in LETTERS)
    return [next((letters.index(choice) for choice in three if choice in letters), -1) for three in choices]


def identical_letters(alphabet: Alphabet, *, by_match: bool) -> Array:
    """Returns which pairs of codes count as identical.

    Under --match, DNA ambiguity codes and the mask X are not identical even to themselves.
    """
    same = np.eye(len(LETTERS), dtype=bool)
    if alphabet == "dna":
        same[np.ix_(codes_of("TU"), codes_of("TU"))] = True
        if by_match:
            same[mask_of("NXRYSWKMBDHV")[: len(LETTERS)]] = False
    return same
