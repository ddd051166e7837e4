"""Hiding low-complexity or lower-case stretches, as X in proteins and N in DNA."""

from dataclasses import dataclass, replace

import numpy as np

from gpualign.backends.cpu.library import as_bytes, required_kernels
from gpualign.model.alphabet import codes_of
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Alphabet, Mask
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.records import Records
from gpualign.model.word_coding import WordCoding

_WILDCARDS = {"protein": "X", "dna": "N"}


def _repetition(alphabet: Alphabet) -> Array:
    """Returns the fields of Repetition in kernels/cpu/low_complexity.h."""
    copies = np.arange(65)
    # As in DUST, a window is masked if it holds more than two pairs of equal triplets per triplet.
    if alphabet == "dna":
        return np.array([3, 32, 63, 63, 4, *copies[:-1]], np.int64)
    # As in SEG, a window of 12 with an entropy of 2.2 bits or less starts a mask, which extends up to 2.5 bits.
    trigger, extension = (round(1000 * 12 * (np.log2(12) - entropy)) for entropy in (2.2, 2.5))
    return np.array(
        [1, 12, trigger, extension, 2, *np.diff(np.rint(1000 * copies * np.log2(copies.clip(1))))], np.int64
    )


def without_wildcards(records: Records, alphabet: Alphabet) -> Records:
    """Returns the records without wildcards, since a shuffle would scatter a masked run among the other letters."""
    sequences, inverse = records.sequences.distinct()
    letters = sequences.flat()
    kept = letters != codes_of(_WILDCARDS[alphabet])[0]
    return Records(Batch.packed(letters[kept], sequences.sums(kept)).take(inverse), records.titles)


@dataclass(frozen=True)
class Masking:
    mask: Mask
    seeds_only: bool
    alphabet: Alphabet

    def apply(self, records: Records) -> tuple[Records, Batch]:
        """Returns the records to score, and the same sequences as masked for seeding."""
        plain = Batch.packed(records.sequences.flat(), records.sequences.lengths)
        marks = records.lower_case_letters() if self.mask == "lowercase" else self._low_complexity(plain)
        masked = replace(plain, data=np.where(marks, codes_of(_WILDCARDS[self.alphabet])[0], plain.data))
        return replace(records, sequences=plain if self.seeds_only else masked), masked

    def _low_complexity(self, sequences: Batch) -> Array:
        marks = np.zeros(len(sequences.data), bool)
        rule = _repetition(self.alphabet), WordCoding.of(self.alphabet).digits
        arrays = (*rule, sequences.data, sequences.starts, sequences.lengths, marks)
        required_kernels("--mask low-complexity").low_complexity(*map(as_bytes, arrays))
        return marks


def masked_scoring(scoring: IntegerScoring) -> IntegerScoring:
    """Returns the scoring under which two masked letters are no match."""
    if scoring.iupac:
        raise InputError("--mask writes N, which in a query matches every base under --iupac: drop one of them")
    (wildcard,) = codes_of(letter := _WILDCARDS[scoring.alphabet])
    if scoring.unscorable[0][wildcard] or scoring.unscorable[1][wildcard]:
        raise InputError(
            f"--mask writes {letter}, which the matrix {scoring.letter_scores} lacks: add it, or drop --mask"
        )
    table, identical = scoring.table.copy(), scoring.identical.copy()
    if table[wildcard, wildcard] > 0:
        table[wildcard, wildcard] = scoring.lowest
    identical[wildcard, wildcard] = False
    return replace(scoring, table=table, identical=identical)
