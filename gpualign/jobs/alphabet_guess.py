"""Telling DNA from protein, by the first records of both sides."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpualign.model.alphabet import AMINO_ACID_SHARES, NUCLEOTIDES, TABLE_SIDE, code_counts, codes_of, mask_of
from gpualign.model.batch import Array
from gpualign.model.choices import Alphabet
from gpualign.model.errors import InputError
from gpualign.seqio.source import Source

_SAMPLED_LETTERS = 200_000
SURELY_DNA_LENGTH = 50  # Shorter runs of A, C, G and T could be a peptide.
# These are natural log odds in favour of DNA. A base adds about 1.3, so a motif of six on each side is clear.
_LIKELY, _CLEAR = 8.0, 13.0
_NEVER_IN_DNA = mask_of("EFJLOPQZ*")
_X = int(codes_of("X")[0])


def _log_odds() -> Array:
    """Returns each letter's log odds of being in a degenerate primer rather than a protein.

    X and B are ambiguous in both, so they count for neither.
    """
    in_dna, in_protein = np.full(TABLE_SIDE, 1e-4), np.full(TABLE_SIDE, 1e-3)
    for letters, share in (("ACGT", 0.19), ("RYN", 0.05), ("SWKMBDHVI", 0.015), ("U", 0.02)):
        in_dna[codes_of(letters)] = share  # I is inosine.
    in_protein[codes_of("".join(AMINO_ACID_SHARES))] = np.array(list(AMINO_ACID_SHARES.values())) / 1000
    odds: Array = np.log(in_dna / in_protein)
    odds[codes_of("BX")] = 0
    return odds


_LOG_ODDS = _log_odds()
_LOG_ODDS_OF_CODE = _LOG_ODDS.tolist()
_BASES, _MAY_BE_DNA = bytes(np.flatnonzero(NUCLEOTIDES).tolist()), bytes(np.flatnonzero(~_NEVER_IN_DNA).tolist())


class Guess(NamedTuple):
    alphabet: Alphabet
    doubt: str | None = None  # What to tell the user, if the letters could be either.
    is_certain: bool = False  # Whether one input is long enough to show the alphabet beyond doubt.
    rules_out_dna: bool = False  # Whether one input holds letters that not even a degenerate primer would.


class _Side:
    def __init__(self, source: Source) -> None:
        sequences = (source.preview or source).head().sequences
        # The sample is spread out, since a genome may start with a masked stretch.
        if sequences.longest > _SAMPLED_LETTERS:
            rows = (sequences[row] for row in range(len(sequences)))
            sample = np.concatenate([row[:: len(row) // _SAMPLED_LETTERS + 1] for row in rows])
        else:
            sample = sequences.flat()
        counts = code_counts(sample)
        counts[codes_of("X")] = 0
        self.name, self.letters, self.bases = source.name, int(counts.sum()), int(counts[NUCLEOTIDES].sum())
        self.evidence = float(counts @ _LOG_ODDS)
        self.is_plain_dna = self.bases >= 0.9 * self.letters
        is_varied = np.count_nonzero(counts[codes_of("ACGTU")]) >= 3
        has_isoleucine = counts[codes_of("I")].any() and self.evidence < 0
        self.is_protein = not self.is_plain_dna and bool(counts[_NEVER_IN_DNA].any() or has_isoleucine)
        self.may_be_dna = bool(is_varied) and not self.is_protein and self.evidence >= _LIKELY
        self.looks_like_dna = self.may_be_dna and self.evidence >= _CLEAR
        self.is_surely_dna = (
            self.looks_like_dna and self.letters >= SURELY_DNA_LENGTH and self.bases >= 0.7 * self.letters
        )


def evident_alphabet(source: Source) -> Alphabet | None:
    """Returns the alphabet that one input shows beyond doubt, if it does."""
    side = _Side(source)
    return "dna" if side.is_surely_dna else "protein" if side.is_protein else None


def obvious_alphabet(query: bytes, target: bytes) -> Alphabet | None:
    """Returns what guess_alphabet would take these codes for without a doubt, or None if that takes a closer look."""
    never_in_dna = len(query.translate(None, _MAY_BE_DNA)), len(target.translate(None, _MAY_BE_DNA))
    if 10 * never_in_dna[0] > len(query) and 10 * never_in_dna[1] > len(target):
        return "protein"
    others = len(query.translate(None, _BASES)), len(target.translate(None, _BASES))
    if others == (0, 0):
        return "dna"
    is_protein = [
        bool(never and 10 * (other - codes.count(_X)) > len(codes))
        for codes, never, other in zip((query, target), never_in_dna, others, strict=True)
    ]
    if not any(is_protein):
        return None
    doubtful = b"" if all(is_protein) else target if is_protein[0] else query
    return "protein" if sum(map(_LOG_ODDS_OF_CODE.__getitem__, doubtful)) < _CLEAR else None


def check_one_alphabet(files: Sequence[Source]) -> None:
    examples: dict[Alphabet | None, str] = {}
    for file in files:
        examples[evident_alphabet(file)] = file.name
        file.release()
    if "dna" in examples and "protein" in examples:
        raise InputError(
            f"{examples['dna']} looks like DNA and {examples['protein']} like protein, so they cannot be one database"
        )


def guess_alphabet(queries: Source, targets: Source) -> Guess:
    sides = _Side(queries), _Side(targets)
    is_certain = any(side.is_surely_dna for side in sides)
    if all(side.is_plain_dna for side in sides):
        return Guess("dna", None, is_certain)
    for one, other in (sides, sides[::-1]):
        if other.is_protein:
            if one.is_surely_dna:
                raise InputError(
                    f"{one.name} looks like DNA and {other.name} like protein: search with --translate, "
                    "or give --alphabet protein if both are proteins"
                )
            doubt = f"{one.name} looks like DNA, but is scored as protein to match {other.name}"
            remedy = "search with --translate, or give --alphabet protein if it is a peptide"
            return Guess("protein", f"{doubt}: {remedy}" if one.looks_like_dna else None, rules_out_dna=True)
    evidence, bases, letters = (sum(getattr(side, name) for side in sides) for name in ("evidence", "bases", "letters"))
    weakest = min(side.evidence for side in sides)
    # Two peptides, such as linkers of G and S, do not add up to DNA unless each could be DNA alone.
    has_dna = any(side.is_plain_dna or side.looks_like_dna for side in sides) or all(side.may_be_dna for side in sides)
    if is_certain or (has_dna and evidence >= _LIKELY and weakest > -_CLEAR):
        is_clear = evidence >= _CLEAR and weakest >= 0
        return Guess("dna", None if is_clear else _doubt("DNA", "protein"), is_certain and is_clear)
    is_clear = evidence <= -_CLEAR or 4 * bases < letters
    return Guess("protein", None if is_clear else _doubt("protein", "dna"))


def _doubt(taken: str, other: Alphabet) -> str:
    return f"the letters could be DNA or protein, and are scored as {taken}: give --alphabet {other} if that is wrong"
