"""Hiding low-complexity or lower-case stretches, as X in proteins and N in DNA."""

from dataclasses import dataclass, replace

from gpualign.backends.preparing import MaskWork, repetition_rule
from gpualign.backends.protocol import Backend
from gpualign.backends.selection import host_backend
from gpualign.model.alphabet import codes_of
from gpualign.model.batch import Batch
from gpualign.model.choices import Alphabet, Mask
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.records import Records

_WILDCARDS = {"protein": "X", "dna": "N"}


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

    def apply(self, records: Records, backend: Backend | None = None) -> tuple[Records, Batch]:
        """Returns the `records` to score, and the same sequences as masked for seeding.

        Without a `backend`, one thread of the host does the work.
        """
        plain = Batch.packed(records.sequences.flat(), records.sequences.lengths)
        wildcard = int(codes_of(_WILDCARDS[self.alphabet])[0])
        if self.mask == "lowercase":
            work = MaskWork(plain, wildcard, marks=records.lower_case_letters())
        else:
            work = MaskWork(plain, wildcard, rule=repetition_rule(self.alphabet))
        masked = replace(plain, data=(backend or host_backend()).masked(work))
        if self.seeds_only:
            return replace(records, sequences=plain), masked
        return replace(records, sequences=masked, unmasked=plain), masked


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
