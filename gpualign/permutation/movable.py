"""What a shuffle may move. A letter that is no residue stays in its place.

Such letters come in runs, or at an end. Scattered among the others, they would break up the chance alignments that the
real sequence is free to make, and any score would look significant.
"""

from collections.abc import Sequence

import numpy as np

from gpualign.model.alphabet import LETTERS, codes_of
from gpualign.model.batch import Array
from gpualign.model.choices import Alphabet

# In DNA an ambiguity code is as much a mismatch as N is. In proteins B, Z and J score as the residues they stand for.
_NON_RESIDUES = {"protein": "X*", "dna": "".join(letter for letter in LETTERS if letter not in "ACGTU")}


def non_residues(alphabet: Alphabet) -> tuple[int, ...]:
    return tuple(codes_of(_NON_RESIDUES[alphabet]).tolist())


class Movable:
    """The letters of one sequence whose codes are not `fixed`, other than `keep_ends` letters at each end."""

    def __init__(self, sequence: Array, fixed: Sequence[int], keep_ends: int = 0) -> None:
        self._sequence = sequence
        self._may_move = ~np.isin(sequence, fixed)
        self._may_move[:keep_ends] = False
        self._may_move[::-1][:keep_ends] = False
        self.places = np.flatnonzero(self._may_move)
        self.letters: Array = sequence[self._may_move]

    def windows(self, size: int) -> Array:
        """Returns the window of each letter. Windows are cut from the whole sequence, so none spans a long run of N."""
        return self.places // size

    def packed(self, shuffles: Array) -> Array:
        """Returns shuffles of the whole sequence, as [shuffle, position], without their fixed letters."""
        return shuffles.compress(self._may_move, axis=1)

    def spread(self, orders: Array) -> Array:
        """Returns the whole sequence with each of these orders of its movable letters."""
        if len(self.letters) == len(self._sequence):
            return orders
        shuffles = np.tile(self._sequence, (len(orders), 1))
        shuffles[:, self._may_move] = orders
        return shuffles
