"""The sum over all local alignments of two proteins, and how surprising it is. docs/statistics.md has the method.

A hit's merit is -log(P). For a query of m residues and a target of n, it is modelled as

    merit = tail_merit + (log sum - mean - tail_start_sds * sd) / spread - max(0, log(n / longest decoy))
    spread = tail_scale * (1 + sd) * (m / usual_length) ** length_exponent

The mean and the sd are those of the log sum of an unrelated target of this length and composition. They come from a
regression on the query's own sums with decoys. The named values stand in the table of constants.py.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpualign.backends.forward import odds_rows
from gpualign.backends.protocol import Backend
from gpualign.backends.scan_groups import ScanGroups, SortedTargets
from gpualign.evalues.constants import Constants, QueryConstants, SharedConstants, shipped_constants
from gpualign.evalues.karlin_altschul import background_letters
from gpualign.evalues.odds import odds_of
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array, Batch, group_starts
from gpualign.model.integer_scoring import IntegerScoring

_DECOY_COUNT = 640
_REGRESSION_ROUNDS = 3  # Each leaves out the outliers of the one before.
_LEAST_MEAN_ODDS = 1e-3  # Keeps the logarithm finite for an empty target.


class GapWeights(NamedTuple):
    """What a gap's first letter, and each further one, multiply an alignment's weight by."""

    opening: Array
    extension: Array


@dataclass(frozen=True, eq=False)
class SummedScoring:
    """The weight of each alignment in a sum."""

    scoring: IntegerScoring
    lambda_: float  # Nats for each unit of the scoring.
    constants: Constants = field(default_factory=shipped_constants)

    def gap_weights(self, is_profile: Array) -> GapWeights:
        """Returns the weights for each element of `is_profile`."""
        sequence, profile = self.constants.sequence, self.constants.profile
        open_surcharges = np.where(is_profile, profile.open_surcharge, sequence.open_surcharge)
        extend_surcharges = np.where(is_profile, profile.extend_surcharge, sequence.extend_surcharge)
        return GapWeights(
            opening=np.exp(-self.lambda_ * self.scoring.open - open_surcharges),
            extension=np.exp(-self.lambda_ * self.scoring.extend - extend_surcharges),
        )

    @cached_property
    def odds(self) -> Array:
        """The odds and the gap weights of each row of the scoring's table, as a back end takes them."""
        is_profile = np.arange(len(self.scoring.table))[:, None] >= TABLE_SIDE
        of_sequences = odds_of(self.scoring, self.constants.sequence.softening * self.lambda_)
        of_profiles = odds_of(self.scoring, self.constants.profile.softening * self.lambda_)
        return odds_rows(np.where(is_profile, of_profiles, of_sequences), *self.gap_weights(is_profile))

    def factors(self, queries: Batch) -> Array:
        """Returns what an aligned pair weighs beside its odds, for each of `queries`."""
        is_profile = _are_profiles(queries)
        bonuses = np.where(is_profile, self.constants.profile.bonus, self.constants.sequence.bonus)
        nats_gained = bonuses / (queries.lengths + self.constants.shared.bonus_offset)
        # After a pair comes another, or a gap of any length on either side. Dividing makes their weights add up to 1.
        gaps = self.gap_weights(is_profile)
        ways_on = 1 + 2 * gaps.opening / (1 - gaps.extension)
        factors: Array = np.exp(nats_gained) / ways_on
        return factors

    def log_sums(self, backend: Backend, groups: ScanGroups) -> Array:
        """Returns the log of the sum of each pair of `groups`, which `backend` computes."""
        return backend.log_sums(groups, self.scoring, self.odds, self.factors(groups.queries))

    def of_pairs(self, backend: Backend, queries: Batch, owners: Array, targets: Batch) -> Array:
        """Returns the log of the sum of `targets[k]` with `queries[owners[k]]`, which `backend` computes."""
        groups, places = ScanGroups.of_pairs(queries, owners, targets)
        logs: Array = self.log_sums(backend, groups)[places]
        return logs


def decoys_like(sample: Batch, scoring: IntegerScoring, seed: int) -> Batch:
    """Returns unrelated sequences, longest first. Reversing a target keeps its length and its biased stretches.

    Args:
        sample: Targets of the database. If there are too few, random sequences of their lengths make up the number.
        scoring: Tells which letters a random sequence may hold.
        seed: Draws the random sequences.
    """
    sample = sample.take(sample.lengths > 0).take(slice(_DECOY_COUNT))
    lengths = np.resize(sample.lengths, _DECOY_COUNT - len(sample))
    pool = background_letters(scoring)
    draws = np.random.default_rng([seed, 2]).integers(len(pool), size=lengths.sum())
    made_up = Batch.packed(pool[draws], lengths)
    return SortedTargets.of(Batch.join([sample.reversed(), made_up])).batch


def summed_merits(
    backend: Backend, summed: SummedScoring, queries: Batch, owners: Array, targets: Batch, decoys: Batch, least: float
) -> Array:
    """Returns -log(P) for each target.

    Args:
        backend: Computes the sums.
        summed: The weights of the alignments, and the constants of the model.
        queries: Sequences or profiles, as rows of the scoring's table.
        owners: The number of each target's query.
        targets: A sequence for each hit.
        decoys: Unrelated sequences, from `decoys_like`.
        least: A merit below this is not checked for a shared bias.
    """
    used, owners = np.unique(owners, return_inverse=True)
    queries = queries.take(used)
    zeros, spreads = _merit_scales(backend, summed, queries, owners, targets, decoys)
    merits: Array = (summed.of_pairs(backend, queries, owners, targets) - zeros) / spreads
    promising = np.flatnonzero(merits > max(least, 0))
    if len(promising):
        logs_backwards = summed.of_pairs(backend, queries, owners[promising], targets.take(promising).reversed())
        merits_backwards = (logs_backwards - zeros[promising]) / spreads[promising]
        merits[promising] = _without_bias(merits[promising], merits_backwards, summed.constants.shared)
    return merits


def length_ratio(query_length: int, shared: SharedConstants) -> float:
    """Returns the term of the model that `shared.length_exponent` is the power of, for a query of `query_length`."""
    ratio: float = np.clip(query_length, shared.shortest_length, shared.longest_length) / shared.usual_length
    return ratio


class _MeritScales(NamedTuple):
    """A target's merit is (log sum - zero) / spread."""

    zeros: Array
    spreads: Array


class _Targets(NamedTuple):
    """What the regression knows of some targets."""

    lengths: Array
    compositions: Array  # As [target, code].


def _merit_scales(
    backend: Backend, summed: SummedScoring, queries: Batch, owners: Array, targets: Batch, decoys: Batch
) -> _MeritScales:
    """Every query must own a target."""
    counts = np.full(len(queries), len(decoys))
    against_decoys = ScanGroups(queries, decoys, np.zeros_like(counts), counts)
    decoy_logs = summed.log_sums(backend, against_decoys).reshape(len(queries), -1)
    described_decoys = _Targets(decoys.lengths, _compositions(decoys))
    distinct, place_in_distinct = targets.distinct()
    compositions = _compositions(distinct)
    is_profile = _are_profiles(queries)
    order = np.argsort(owners, kind="stable")
    zeros = np.empty(len(owners))
    spreads = np.empty(len(owners))
    for query, own in enumerate(np.split(order, group_starts(owners[order])[1:])):
        mean_odds = summed.odds[queries[query]].mean(axis=0, dtype=float)
        terms = _Terms(len(queries[query]), mean_odds, np.log(decoys.lengths))
        chance = _ChanceSums.fitted(terms, described_decoys, decoy_logs[query], summed.constants.shared)
        own_targets = _Targets(targets.lengths[own], compositions[place_in_distinct[own]])
        tail = summed.constants.profile if is_profile[query] else summed.constants.sequence
        zeros[own], spreads[own] = chance.merit_scales(own_targets, tail, summed.constants.shared)
    return _MeritScales(zeros, spreads)


def _without_bias(merits: Array, merits_backwards: Array, shared: SharedConstants) -> Array:
    """Lowers the merit of a target that also scores well when it is reversed, as two coiled coils do.

    Bias accounts for only so much of a strong hit. One that it explains altogether ends up insignificant, but such hits
    keep their order and stay near the end of the list, where a reader can still see them.
    """
    bias = (merits_backwards - shared.chance_merit).clip(0)
    in_proportion = merits / (1 + bias / shared.chance_merit)
    at_most_cost = merits - shared.bias_cost * bias
    beyond_chance = (merits - shared.chance_merit).clip(0)
    if_explained = np.minimum(merits, shared.chance_merit + shared.biased_slope * np.log1p(beyond_chance))
    lowered: Array = np.max([in_proportion, at_most_cost, if_explained], axis=0)
    return lowered


def _are_profiles(queries: Batch) -> Array:
    """Returns which queries have rows of their own in the scoring's table."""
    return queries.sums(queries.flat() >= TABLE_SIDE) > 0


def _compositions(sequences: Batch) -> Array:
    counts = np.array([np.bincount(sequences[row], minlength=TABLE_SIDE) for row in range(len(sequences))])
    shares: Array = counts / sequences.lengths.clip(1)[:, None]
    return shares


@dataclass(frozen=True)
class _Terms:
    """The terms of one query's regression: 1, a target's log length, its square, and its composition's gain."""

    query_length: int
    mean_odds: Array  # Of the query's positions, against each target code.
    decoy_log_lengths: Array

    def of(self, targets: _Targets) -> tuple[Array, Array]:
        """Returns the terms as [target, term], and each target's sd as a multiple of that at the decoys' mean."""
        known = self.decoy_log_lengths
        centre = known.mean()
        offsets = np.log(targets.lengths.clip(1)).clip(known.min(), known.max()) - centre
        spans = self._spans(centre + offsets)
        mean_odds = (targets.compositions * self.mean_odds).sum(axis=1)
        gains = np.log(mean_odds.clip(_LEAST_MEAN_ODDS)) * spans
        terms = np.stack([np.ones(len(offsets)), offsets, offsets**2, gains], axis=1)
        # The sums of chance alignments vary as the cube root of their span.
        return terms, np.cbrt(spans / self._spans(centre))

    def _spans(self, log_lengths: Array) -> Array:
        """Chance alignments are about as long as the shorter side allows."""
        spans: Array = 1 / (1 / self.query_length + np.exp(-log_lengths))
        return spans


@dataclass(frozen=True)
class _ChanceSums:
    """How the log of one query's sum with an unrelated target depends on that target's length and composition."""

    terms: _Terms
    slopes: Array
    sd: float  # At the decoys' mean log length.

    @classmethod
    def fitted(cls, terms: _Terms, decoys: _Targets, logs: Array, shared: SharedConstants) -> "_ChanceSums":
        """A weighted ridge regression, which leans on the usual slopes where the decoys cannot tell."""
        usual_slopes = np.array([0, shared.length_slope, 0, shared.composition_slope])
        prior = np.diag([0, shared.length_weight, shared.curvature_weight, shared.composition_weight])
        design, widths = terms.of(decoys)
        design = design / widths[:, None]
        values = logs / widths
        kept = np.ones(len(logs), bool)
        for _ in range(_REGRESSION_ROUNDS):
            normal_matrix = np.einsum("ni,nj->ij", design[kept], design[kept]) + prior
            moments = (design.T * values * kept).sum(axis=1) + prior @ usual_slopes
            slopes = np.linalg.solve(normal_matrix, moments)
            residuals = values - (design * slopes).sum(axis=1)
            sd = float(np.sqrt(np.mean(residuals[kept] ** 2)))
            kept = np.abs(residuals) <= shared.outlier_sds * sd
        return cls(terms, slopes, sd)

    def merit_scales(self, targets: _Targets, tail: QueryConstants, shared: SharedConstants) -> _MeritScales:
        design, widths = self.terms.of(targets)
        means = (design * self.slopes).sum(axis=1)
        sds = self.sd * widths
        tail_starts = means + shared.tail_start_sds * sds
        widening = length_ratio(self.terms.query_length, shared) ** shared.length_exponent
        spreads = tail.tail_scale * (1 + sds) * widening
        # The regression ends at the longest decoy. Beyond it, P grows in proportion to the length.
        extra_log_lengths = (np.log(targets.lengths.clip(1)) - self.terms.decoy_log_lengths.max()).clip(0)
        return _MeritScales(tail_starts + (extra_log_lengths - tail.tail_merit) * spreads, spreads)
