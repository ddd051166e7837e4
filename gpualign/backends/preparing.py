"""The work of translating and masking sequences, as every back end takes it."""

import numpy as np

from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Alphabet
from gpualign.model.frozen import frozen
from gpualign.model.translation import CODON
from gpualign.model.word_coding import WordCoding

WORD_COUNT = 64
# The rule that finds low complexity. kernels/common/low_complexity.h holds the same layout.
REPETITION = np.dtype(
    [
        ("word_size", "<i4"),  # In letters: 1, or 3 for DNA.
        ("window", "<i4"),  # In words.
        ("trigger", "<i4"),  # A region needs one window of this weight,
        ("extension", "<i4"),  # and grows over those of this weight.
        ("least_at_an_end", "<i4"),  # Its ends are trimmed to words that occur this often in the end's window.
        ("weights", "<i4", WORD_COUNT),  # What one more copy of a word adds to a window, by the copies before it.
        ("digits", "<i4", TABLE_SIDE),  # Each code's value in a word, or -1 if it is in none.
    ]
)


def repetition_rule(alphabet: Alphabet) -> Array:
    """Returns the REPETITION for the sequences of `alphabet`, as an array of one."""
    copies = np.arange(WORD_COUNT + 1)
    digits = WordCoding.of(alphabet).digits
    # As in DUST, a window is masked if it holds more than two pairs of equal triplets per triplet.
    if alphabet == "dna":
        return np.array([(3, 32, 63, 63, 4, copies[:-1], digits)], REPETITION)
    # As in SEG, a window of 12 with an entropy of 2.2 bits or less starts a mask, which extends up to 2.5 bits.
    trigger, extension = (round(1000 * 12 * (np.log2(12) - entropy)) for entropy in (2.2, 2.5))
    weights = np.diff(np.rint(1000 * copies * np.log2(copies.clip(1))))
    return np.array([(1, 12, trigger, extension, 2, weights, digits)], REPETITION)


@frozen
class CodonWork:
    """Bases to read in all three phases of one or both strands.

    The result is flat, and lies as [strand, phase, place]. A place that has no whole codon holds 0.
    """

    bases: Array
    tables: Array  # The letter of each codon, as [strand, first, second, third].
    steps: Array  # For each strand, in 32 bits: 1, or -1 to read from the last base back.

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.steps), CODON, len(self.bases) // CODON + 1


@frozen
class MaskWork:
    """Letters to hide: those that a REPETITION finds, or else those that are marked."""

    sequences: Batch  # They lie end to end, and fill their array.
    wildcard: int
    rule: Array | None = None
    marks: Array | None = None  # A boolean for each letter.

    @property
    def bounds(self) -> Array:
        """Each sequence's start, and then the last one's end."""
        return np.append(self.sequences.starts, len(self.sequences.data))
