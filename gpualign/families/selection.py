"""Which proteins are reported for a model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.choices import Cutoffs

# Where the mode and the lambda of each law stand among a model's parameters.
MSV_LAW, VITERBI_LAW, FORWARD_LAW = slice(0, 2), slice(2, 4), slice(4, 6)
_FORWARD_CHANCE = 1e-5  # HMMER reports no protein whose Forward score is likelier.


def bits_of_chance(hmms: Sequence[Any], owners: Array | slice, law: slice, chances: Array | float) -> Array:
    """Returns the scores that a random protein reaches with these `chances`, under a `law` of `hmms[owners]`."""
    modes, lambdas = np.array([hmm.evalue_parameters.as_vector() for hmm in hmms], float)[owners, law].T
    with np.errstate(divide="ignore"):
        bits: Array = modes - np.log(chances) / lambdas
    return bits


class Selection(NamedTuple):
    """A protein is reported if it reaches the model's cut-off or, with no `cutoffs`, if it is within the `evalue`."""

    cutoffs: Cutoffs | None
    evalue: float
    database_size: int | None
    first_proteins: int  # So many are known to be there before the scan starts.

    def least_sizes(self, places: Array) -> Array:
        """Returns the fewest proteins that E-values can count, given that there is one at each of these `places`."""
        if self.database_size:
            return np.full(len(places), self.database_size)
        sizes: Array = np.maximum(places + 1, self.first_proteins)
        return sizes

    def least_bits(self, hmms: Sequence[Any], owners: Array, places: Array) -> Array:
        """Returns the score that the protein at `places[k]` needs at least, to be reported for `hmms[owners[k]]`."""
        if self.cutoffs:
            cutoffs = np.array([getattr(hmm.cutoffs, self.cutoffs)[0] for hmm in hmms])[owners]
            bits: Array = np.maximum(cutoffs, bits_of_chance(hmms, owners, FORWARD_LAW, _FORWARD_CHANCE))
            return bits
        chances = np.minimum(self.evalue / self.least_sizes(places), _FORWARD_CHANCE)
        return bits_of_chance(hmms, owners, FORWARD_LAW, chances)
