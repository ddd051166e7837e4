"""Hiding low-complexity or lower-case stretches, as X in proteins and N in DNA."""

from dataclasses import dataclass, replace

import numpy as np

from gpualign.backends.cpu.library import as_bytes, required_kernels
from gpualign.model.alphabet import codes_of
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Alphabet, Mask
from gpualign.model.errors import InputError
from gpualign.model.records import Records
from gpualign.model.scheme import Scheme
from gpualign.scan.words import Spelling

_WILDCARDS = {"protein": "X", "dna": "N"}


def _repetition(alphabet: Alphabet) -> Array:
    """The Repetition of kernels/cpu/low_complexity.h."""
    copies = np.arange(65)
    if alphabet == "dna":  # As in DUST: pairs of equal triplets, at more than two for each triplet.
        return np.array([3, 32, 63, 63, 4, *copies[:-1]], np.int64)
    # As in SEG: windows of 12 with an entropy of 2.2 bits or less, extended while it is 2.5 or less.
    trigger, extension = (round(1000 * 12 * (np.log2(12) - entropy)) for entropy in (2.2, 2.5))
    return np.array(
        [1, 12, trigger, extension, 2, *np.diff(np.rint(1000 * copies * np.log2(copies.clip(1))))], np.int64
    )


def without_wildcards(records: Records, alphabet: Alphabet) -> Records:
    """For shuffling, which would scatter a masked run among the letters that count."""
    sequences, inverse = records.sequences.distinct()
    letters = sequences.flat()
    kept = letters != codes_of(_WILDCARDS[alphabet])[0]
    return Records(Batch.packed(letters[kept], sequences.sums(kept)).take(inverse), records.titles)


@dataclass(frozen=True)
class Masking:
    mask: Mask | None
    seeds_only: bool
    alphabet: Alphabet

    def scheme_for(self, scheme: Scheme) -> Scheme:
        """Under --match, two masked letters would otherwise be a match."""
        if self.mask is None or self.seeds_only:
            return scheme
        (wildcard,) = codes_of(letter := _WILDCARDS[self.alphabet])
        if scheme.unscorable[0][wildcard] or scheme.unscorable[1][wildcard]:
            raise InputError(
                f"--mask writes {letter}, which the matrix {scheme.letter_scores} lacks: add it, or drop --mask"
            )
        table, identical = scheme.table.copy(), scheme.identical.copy()
        if table[wildcard, wildcard] > 0:
            table[wildcard, wildcard] = scheme.lowest
        identical[wildcard, wildcard] = False
        return replace(scheme, table=table, identical=identical)

    def apply(self, records: Records) -> tuple[Records, Batch]:
        """The records as they are to be scored, and the same spans as they are to seed."""
        if self.mask is None:
            return records, records.sequences
        plain = Batch.packed(records.sequences.flat(), records.sequences.lengths)
        marks = records.lower_case_letters() if self.mask == "lowercase" else self._low_complexity(plain)
        masked = replace(plain, data=np.where(marks, codes_of(_WILDCARDS[self.alphabet])[0], plain.data))
        return replace(records, sequences=plain if self.seeds_only else masked), masked

    def _low_complexity(self, sequences: Batch) -> Array:
        marks = np.zeros(len(sequences.data), bool)
        rule = _repetition(self.alphabet), Spelling.of(self.alphabet).digits
        arrays = (*rule, sequences.data, sequences.starts, sequences.lengths, marks)
        required_kernels("--mask low-complexity").low_complexity(*map(as_bytes, arrays))
        return marks
