"""From a multiple alignment to position-specific scores, in the units of the job's matrix."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gpualign.evalues.odds import BACKGROUND, nats_per_unit, odds_of
from gpualign.model.alphabet import AMINO_ACIDS, LETTERS, STANDS_FOR, TABLE_SIDE, codes_of, mask_of
from gpualign.model.batch import Array, Batch, starts_of
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.profile import Profile
from gpualign.model.records import Records
from gpualign.preparing.relatives import leaders_of

_PSEUDOCOUNTS = 16
_LETTERS_ADDED = 30  # A weight is a mean over this many more letters than its row has, so that a fragment weighs less.
_NEIGHBOURS = 15  # A position's diversity is averaged over this many on each side.
_LOWEST_NATS = -3.5
_AMINO_ACID_OF = np.full(TABLE_SIDE, len(AMINO_ACIDS), np.uint8)  # Everything else shares one more number.
_AMINO_ACID_OF[AMINO_ACIDS] = np.arange(len(AMINO_ACIDS))


class ProfileBuilder:
    def __init__(self, scoring: IntegerScoring) -> None:
        self._scoring = scoring
        self._lambda = nats_per_unit(scoring) or 0.0

    @cached_property
    def _replacements(self) -> Array:
        """The chance that the matrix gives each amino acid of standing in each one's place."""
        chances: Array = odds_of(self._scoring, self._lambda)[np.ix_(AMINO_ACIDS, AMINO_ACIDS)] * BACKGROUND
        return chances

    def from_profiles(self, records: Records) -> Array:
        """Returns scores as [position, code], for the profiles of these records laid end to end."""
        assert records.profiles is not None
        letters = records.sequences
        return np.concatenate([self._from_profile(own, letters[row]) for row, own in enumerate(records.profiles)])

    def _from_profile(self, profile: Profile, letters: Array) -> Array:
        """Returns scores as [position, code]. `letters` are the profile's after any masking, which hides its scores."""
        if profile.nats is not None:
            scores = self.from_nats(profile.letters, profile.nats)
        else:
            assert profile.rows is not None
            scores = self.from_alignment(profile.letters, profile.rows)
        is_masked = letters != profile.letters
        scores[is_masked] = self._scoring.table[letters[is_masked], : len(LETTERS)]
        return scores

    def from_alignment(self, letters: Array, rows: Array) -> Array:
        """Returns scores as [position, code]. `rows` are aligned to the query's `letters`, and include them."""
        residues = _AMINO_ACID_OF[rows]
        return self._from_weighted(letters, residues, _sequence_weights(residues)[:, None], np.ones(len(letters)))

    def from_hits(self, letters: Array, given: Array, hits: Array) -> Array:
        """Returns scores as [position, code], from rows that are aligned to the query's `letters`.

        The `given` rows are the query's own. Each group of close relatives among the `hits` shares one row's weight.
        """
        grouped = np.vstack([given[:1], hits])
        leaders = np.append(leaders_of(grouped), len(grouped) + np.arange(len(given) - 1))
        residues = _AMINO_ACID_OF[np.vstack([grouped, given[1:]])]
        leading, groups = np.unique(leaders, return_inverse=True)
        # Only the members that have a residue at a position share the weight there, or fragments would waste it.
        order = np.argsort(groups, kind="stable")
        firsts = starts_of(np.bincount(groups))
        members = np.add.reduceat(residues[order] < len(AMINO_ACIDS), firsts, dtype=np.int32)
        weights = (_sequence_weights(residues[leading])[:, None] / members.clip(1))[groups]
        depths = np.count_nonzero(members[leading < len(grouped)], axis=0)
        # A column's variety stops growing with its depth long before its counts stop gaining in precision.
        return self._from_weighted(letters, residues, weights, np.sqrt(depths))

    def _from_weighted(self, letters: Array, residues: Array, weights: Array, least_worth: Array) -> Array:
        """Each position counts as many independent sequences as its diversity shows, or as `least_worth` if more."""
        counts = _weighted_counts(residues, weights)
        shares = counts / counts.sum(axis=1, keepdims=True).clip(1e-12)
        evidence = (np.maximum(_diversity(shares), least_worth) - 1)[:, None]
        expected = np.einsum("pa,ab->pb", shares, self._replacements)
        mixed = (evidence * shares + _PSEUDOCOUNTS * expected) / (evidence + _PSEUDOCOUNTS)
        scores = self.from_nats(letters, np.log((mixed / BACKGROUND).clip(np.exp(_LOWEST_NATS))))
        # Where no other sequence tells anything, the matrix stands as it is.
        is_alone = (residues < len(AMINO_ACIDS)).sum(axis=0) <= (_AMINO_ACID_OF[letters] < len(AMINO_ACIDS))
        scores[is_alone] = self._scoring.table[letters[is_alone], : len(LETTERS)]
        return scores

    def from_nats(self, letters: Array, nats: Array) -> Array:
        """Returns scores as [position, code], from those of the amino acids. The other codes follow from them."""
        scores = self._scoring.table[letters, : len(LETTERS)].copy()
        plain = np.rint(nats / self._lambda).astype(np.int32)
        if (changed := (plain != scores[:, AMINO_ACIDS]).any(axis=1)).any():
            scores[changed] = np.minimum(scores[changed], 0)
            scores[:, AMINO_ACIDS] = plain
            for letter, others in STANDS_FOR.items():
                scores[changed, codes_of(letter)[0]] = np.rint(
                    scores[changed][:, mask_of(others)[: len(LETTERS)]].mean(axis=1)
                )
        return scores


def as_queries(scoring: IntegerScoring, scores: Array, letters: Batch) -> tuple[IntegerScoring, Batch]:
    """Returns the scoring with rows for these positions, and the queries that name them.

    A position that scores as its letter does keeps that letter's row.
    """
    codes = letters.flat().astype(np.uint32)
    if not (differs := (scores != scoring.table[codes, : len(LETTERS)]).any(axis=1)).any():
        return scoring, letters
    scoring, codes[differs] = scoring.with_profile(scores[differs], codes[differs])
    return scoring, Batch.packed(codes, letters.lengths)


def named_for_profiles(scoring: IntegerScoring) -> IntegerScoring:
    return replace(scoring, letter_scores=f"a profile in the units of {scoring.letter_scores}")


def _weighted_counts(residues: Array, weights: Array) -> Array:
    """Returns the weight of each amino acid in each position. `weights` broadcast to the shape of `residues`."""
    kinds, length = len(AMINO_ACIDS) + 1, residues.shape[1]
    places = residues + kinds * np.arange(length)
    counts = np.bincount(places.ravel(), np.broadcast_to(weights, places.shape).ravel(), kinds * length)
    return counts.reshape(length, kinds)[:, :-1]


def _sequence_weights(residues: Array) -> Array:
    """Returns Henikoff's position-based weights, so that a crowd of near copies counts about as much as one."""
    counts = _weighted_counts(residues, np.ones(1))
    parts = np.divide(1, counts * np.count_nonzero(counts, axis=1)[:, None], np.zeros_like(counts), where=counts > 0)
    own = np.pad(parts, ((0, 0), (0, 1)))[np.arange(residues.shape[1]), residues]
    weights: Array = own.sum(axis=1) / (np.count_nonzero(own, axis=1) + _LETTERS_ADDED)
    return weights


def _diversity(shares: Array) -> Array:
    """Returns the number of amino acids that the positions around each one hold in effect, from 1 to about 15."""
    entropies = -(shares * np.log(shares.clip(1e-12))).sum(axis=1)
    sums, places = np.append(0, entropies.cumsum()), np.arange(len(shares))
    starts, ends = (places - _NEIGHBOURS).clip(0), (places + _NEIGHBOURS + 1).clip(max=len(shares))
    diversity: Array = np.exp((sums[ends] - sums[starts]) / (ends - starts))
    return diversity
