"""The sum over all local alignments of two proteins, and how surprising it is. docs/statistics.md has the method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpualign.backends.forward import odds_rows
from gpualign.backends.protocol import Backend
from gpualign.backends.scan_groups import ScanGroups, SortedTargets
from gpualign.evalues.karlin_altschul import background_letters
from gpualign.evalues.odds import odds_of
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array, Batch, group_starts
from gpualign.model.integer_scoring import IntegerScoring

# Where two values are given, the first is for a plain sequence and the second for a profile.
# Distant relatives are less alike than a matrix expects, so its scores are softened by this factor.
_SOFTENING = (0.88, 1.0)
# A sum counts every place of a gap, so a gap's first letter, and each further one, cost this many nats more.
_GAP_SURCHARGES = np.array([(0.8, 0.4), (0.12, 0.12)])
# Each aligned pair gains BONUS / (query length + OFFSET) nats, which favours alignments of the whole query.
_BONUS, _BONUS_OFFSET = np.array([28, 16]), 200
_DECOYS = 640
# The fit leans on these slopes where the decoys cannot tell: of log length, its square, and composition.
_USUAL_SLOPES, _PRIOR_WEIGHT = np.array([0, 2.5, 0, 0.9]), np.diag([0, 0.5, 1, 1])
_OUTLIER = 3.5  # In standard deviations.
# A merit is _MERIT_AT_TWO_SDS at two standard deviations above the decoys, and then rises by 1 with each
# _TAIL_SCALE * (1 + sd) nats. Both were fitted to unrelated pairs.
_MERIT_AT_TWO_SDS, _TAIL_SCALE = (2.7, 2.1), (0.44, 0.42)
_MOST_BY_CHANCE = 4.0  # A reversed target that has a higher merit than this shows a bias that both sides share.


@dataclass(frozen=True, eq=False)
class SummedScoring:
    scoring: IntegerScoring
    lambda_: float  # Nats for each unit of the scoring.

    @cached_property
    def gap_weights(self) -> Array:
        """Those of a gap's first letter and of each further one, as [first or further, sequence or profile]."""
        weights: Array = np.exp(
            -self.lambda_ * np.array([[self.scoring.open], [self.scoring.extend]]) - _GAP_SURCHARGES
        )
        return weights

    @cached_property
    def odds(self) -> Array:
        odds = odds_of(self.scoring, _SOFTENING[0] * self.lambda_)
        odds[TABLE_SIDE:] = odds_of(self.scoring, _SOFTENING[1] * self.lambda_)[TABLE_SIDE:]
        return odds_rows(odds, *self.gap_weights[:, (np.arange(len(odds)) >= TABLE_SIDE).astype(int), None])

    def factors(self, queries: Batch) -> Array:
        """Returns what each aligned pair weighs beside its odds. Without the bonus, all ways on would add up to 1."""
        opening, extension = self.gap_weights[:, kinds := _are_profiles(queries)]
        factors: Array = np.exp(_BONUS[kinds] / (queries.lengths + _BONUS_OFFSET)) / (1 + 2 * opening / (1 - extension))
        return factors

    def log_sums(self, backend: Backend, groups: ScanGroups) -> Array:
        return backend.log_sums(groups, self.scoring, self.odds, self.factors(groups.queries))

    def of_pairs(self, backend: Backend, queries: Batch, owners: Array, targets: Batch) -> Array:
        """Returns the log of the sum of each target k with query `owners[k]`."""
        groups, places = ScanGroups.of_pairs(queries, owners, targets)
        logs: Array = self.log_sums(backend, groups)[places]
        return logs


def decoys_like(sample: Batch, scoring: IntegerScoring, seed: int) -> Batch:
    """Returns unrelated sequences, longest first. Reversing a target keeps its length and its biased stretches.

    If there are too few targets, random sequences of their lengths make up the number.
    """
    sample = sample.take(sample.lengths > 0).take(slice(_DECOYS))
    lengths, pool = np.resize(sample.lengths, _DECOYS - len(sample)), background_letters(scoring)
    made_up = Batch.packed(pool[np.random.default_rng([seed, 2]).integers(len(pool), size=lengths.sum())], lengths)
    return SortedTargets.of(Batch.join([sample.reversed(), made_up])).batch


def summed_merits(
    backend: Backend, summed: SummedScoring, queries: Batch, owners: Array, targets: Batch, decoys: Batch, least: float
) -> Array:
    """Returns -log(P) for target k with query `owners[k]`. A merit below `least` is not checked for a shared bias."""
    used, owners = np.unique(owners, return_inverse=True)
    queries, order = queries.take(used), np.argsort(owners, kind="stable")
    counts = np.full(len(queries), len(decoys))
    by_chance = summed.log_sums(backend, ScanGroups(queries, decoys, np.zeros_like(counts), counts))
    logs, of_decoys = summed.of_pairs(backend, queries, owners, targets), _compositions(decoys)
    distinct, inverse = targets.distinct()
    of_targets, kinds = _compositions(distinct), _are_profiles(queries)
    lower, spreads = np.empty((2, len(owners)))  # A merit is (log sum - lower) / spread.
    for row, own in enumerate(np.split(order, group_starts(owners[order])[1:])):
        mean_odds = summed.odds[queries[row]].mean(axis=0, dtype=float)
        chance = _ChanceSums.fitted(
            len(queries[row]), mean_odds, decoys.lengths, of_decoys, by_chance.reshape(len(used), -1)[row]
        )
        lower[own], spreads[own] = chance.merit_scales(targets.lengths[own], of_targets[inverse[own]], kinds[row])
    merits: Array = (logs - lower) / spreads
    if len(rows := np.flatnonzero(merits > max(least, 0))):
        backwards = summed.of_pairs(backend, queries, owners[rows], targets.take(rows).reversed())
        merits[rows] = _without_bias(merits[rows], (backwards - lower[rows]) / spreads[rows])
    return merits


def _without_bias(merits: Array, merits_backwards: Array) -> Array:
    """Lowers the merit of a target that also scores well when it is reversed, as two coiled coils do.

    Bias accounts for only so much of a strong hit. One that it explains altogether ends up insignificant, but such hits
    keep their order and stay near the end of the list, where a reader can still see them.
    """
    excess, beyond_chance = ((values - _MOST_BY_CHANCE).clip(0) for values in (merits_backwards, merits))
    least = np.minimum(merits, _MOST_BY_CHANCE + 1.5 * np.log1p(beyond_chance))
    lowered: Array = np.max([merits / (1 + excess / _MOST_BY_CHANCE), merits - 2 * excess, least], axis=0)
    return lowered


def _are_profiles(queries: Batch) -> Array:
    """Returns 1 for each query that has rows of its own, and 0 for the others."""
    return queries.sums(queries.flat() >= TABLE_SIDE).clip(max=1)


def _compositions(sequences: Batch) -> Array:
    counts = np.array([np.bincount(sequences[row], minlength=TABLE_SIDE) for row in range(len(sequences))])
    shares: Array = counts / sequences.lengths.clip(1)[:, None]
    return shares


@dataclass
class _ChanceSums:
    """How the log of one query's sum with an unrelated target depends on that target's length and composition."""

    query_length: int
    mean_odds: Array  # Of the query's positions, against each target code.
    log_lengths: Array  # The decoys' shortest, mean and longest.
    slopes: Array
    sd: float = 1.0  # At the mean length.

    @classmethod
    def fitted(
        cls, query_length: int, mean_odds: Array, lengths: Array, compositions: Array, logs: Array
    ) -> "_ChanceSums":
        log_lengths = np.log(lengths)
        fit = cls(
            query_length, mean_odds, np.array([log_lengths.min(), log_lengths.mean(), log_lengths.max()]), _USUAL_SLOPES
        )
        terms, widths = fit._terms(lengths, compositions)
        terms, values, kept = terms / widths[:, None], logs / widths, np.ones(len(logs), bool)
        for _ in range(3):
            normal = np.einsum("ni,nj->ij", terms[kept], terms[kept]) + _PRIOR_WEIGHT
            fit.slopes = np.linalg.solve(normal, (terms.T * values * kept).sum(axis=1) + _PRIOR_WEIGHT @ _USUAL_SLOPES)
            residuals = values - (terms * fit.slopes).sum(axis=1)
            fit.sd = float(np.sqrt(np.mean(residuals[kept] ** 2)))
            kept = np.abs(residuals) <= _OUTLIER * fit.sd
        return fit

    def merit_scales(self, lengths: Array, compositions: Array, is_profile: int) -> tuple[Array, Array]:
        """Returns, for each target, the log sum that has no merit, and the nats that add one to the merit."""
        terms, widths = self._terms(lengths, compositions)
        sds, beyond = self.sd * widths, (np.log(lengths.clip(1)) - self.log_lengths[2]).clip(0)
        spreads = _TAIL_SCALE[is_profile] * (1 + sds) * (np.clip(self.query_length, 100, 2000) / 170) ** 0.1
        return (terms * self.slopes).sum(axis=1) + 2 * sds + (beyond - _MERIT_AT_TWO_SDS[is_profile]) * spreads, spreads

    def _terms(self, lengths: Array, compositions: Array) -> tuple[Array, Array]:
        """Returns the terms of the regression, and each target's sd as a multiple of that at the mean length."""
        shortest, mean, longest = self.log_lengths
        offsets = np.log(lengths.clip(1)).clip(shortest, longest) - mean
        # Chance alignments are about as long as the shorter side allows, and their sums vary as its cube root.
        spans, usual_span = (1 / (1 / self.query_length + np.exp(-log)) for log in (mean + offsets, mean))
        gains = np.log((compositions * self.mean_odds).sum(axis=1).clip(1e-3)) * spans
        return np.stack([np.ones(len(offsets)), offsets, offsets**2, gains], axis=1), np.cbrt(spans / usual_span)
