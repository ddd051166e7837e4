"""E-values and bit scores for proteins, from a Gumbel fit to each query's own scores."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from math import inf, log

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.gumbel import Gumbel, expected_count, fit_gumbel, p_value
from gpualign.evalues.karlin_altschul import background_letters, composition, query_lambda, score_step, ungapped_lambda
from gpualign.evalues.model import LEAST_QUERY, widened_lambdas
from gpualign.model.alphabet import mask_of
from gpualign.model.batch import Array, Batch, starts_of
from gpualign.model.frames import Frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.score_histogram import CLASS_LOG_LENGTHS, SCORE_BINS, ScoreHistogram, bins_for, length_class
from gpualign.planning.planner import score_frames

_LEAST_TARGETS = 1000
_MOST_HOMOLOGUES = 0.05
_PLAUSIBLE_LAMBDAS = (0.5, 1.5)  # These are multiples of the ungapped lambda.
_MOST_K = 2.0  # Theory keeps K below 1.
_DECOYS, _LONGEST_DECOY = 2048, 1024
_TRANSLATED_DECOYS = (512, 1024)  # More would take longer than a heuristic search of a whole genome.
# The fewest letters that the whole sample needs, and the most that are taken from one record.
_LEAST_LETTERS, _SAMPLED_LETTERS = 100, 1 << 18
_PEPTIDE_LENGTH, _SHUFFLED_QUERIES, _MOST_LAMBDA_GAIN = 30, 16, 1.05


@dataclass(frozen=True, eq=False)
class ProteinEvalues:
    """The EvalueModel of proteins. Each query has a Gumbel fit, or NaN. A hit's merit is -log(P) where P is small."""

    fits: Array  # [Gumbel parameter, query]
    # The logs of the shortest and longest lengths fitted, as [bound, query]. Beyond them, theory gives length's effect.
    fitted_lengths: Array
    target_count: int
    step: int
    counts_alignments: bool = False  # Whether E counts chance alignments, and not the targets that hold one.

    @property
    def unfit(self) -> Array:
        unfit: Array = np.isnan(self.fits[0])
        return unfit

    def merits(self, queries: Array, scores: Array, classes: Array) -> Array:
        log_lengths = CLASS_LOG_LENGTHS[classes]
        inside = np.clip(log_lengths, *self.fitted_lengths[:, queries])
        own = Gumbel.of_many(self.fits[:, queries])
        merits: Array = own.for_evalues(scores / self.step, inside) - (log_lengths - inside)
        return merits

    def evalues(self, queries: Array, merits: Array) -> Array:
        return (expected_count(merits) if self.counts_alignments else p_value(merits)) * self.target_count

    def bits(self, queries: Array, merits: Array, areas: Array, classes: Array) -> Array:
        """Returns bit scores, defined so that a small P equals m * n / 2**bits."""
        bits: Array = (merits + np.log(np.maximum(areas, 1)) + CLASS_LOG_LENGTHS[classes]) / np.log(2)
        return bits

    def adjusted(self, queries: Array, scores: Array, means: Array, sds: Array, lengths: Array) -> Array:
        merits: Array = widened_lambdas(self.fits[0, queries] / self.step, sds) * (scores - means) + np.euler_gamma
        return merits

    def updated(self, queries: Array, newer: "ProteinEvalues") -> "ProteinEvalues":
        """Returns this model with the fits of `newer` in place of those of these queries."""
        fits, fitted_lengths = self.fits.copy(), self.fitted_lengths.copy()
        fits[:, queries], fitted_lengths[:, queries] = newer.fits, newer.fitted_lengths
        return replace(self, fits=fits, fitted_lengths=fitted_lengths)

    def least_scores(self, evalue: float) -> Array:
        queries, classes = np.indices((self.fits.shape[1], len(CLASS_LOG_LENGTHS)))
        at_zero, at_one = (self.merits(queries, np.array(score), classes) for score in (0, 1))
        chance = np.clip(evalue / self.target_count, 1e-300, 1)
        with np.errstate(divide="ignore"):
            least: Array = (-np.log(-np.log1p(-chance)) - at_zero) / (at_one - at_zero) - 1
        return np.where(np.isnan(least), -inf, least)


@dataclass(frozen=True, eq=False)
class ProteinCalibration:
    """What the fits need to know of a database besides its scores."""

    sample: Batch  # The database's first records.
    scoring: IntegerScoring
    frames: Frames
    seed: int
    is_translated: bool = False  # Whether the targets are frames of DNA.
    _typical_fits: dict[int, tuple[float, ...] | None] = field(default_factory=dict)  # By the query's length class.

    @cached_property
    def step(self) -> int:
        return score_step(self.scoring)

    def histogram_of(self, backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> ScoreHistogram:
        scores, _ = score_frames(backend, queries, targets, scoring, self.frames)
        return ScoreHistogram.of(bins_for(scores, self.step), length_class(targets.lengths))

    def model(
        self, backend: Backend, queries: Batch, scoring: IntegerScoring, histogram: ScoreHistogram, target_count: int
    ) -> ProteinEvalues:
        """Fits each query's scores. The histogram may cover only a sample of the `target_count` targets.

        `scoring` is this calibration's, with the rows of any profiles among the queries.
        """
        totals = histogram.counts[0].sum(axis=1, dtype=np.int64)
        found, background = np.full((5, len(queries)), np.nan), self._composition
        lambdas = [query_lambda(scoring, queries[row], background) for row in range(len(queries))]
        needing_decoys = []
        for row, lambda_ in enumerate(lambdas):
            if lambda_ is not None and len(queries[row]) >= LEAST_QUERY:
                fit = self._fit(histogram, row, drop_outliers=True) if totals.sum() >= _LEAST_TARGETS else None
                if fit and self._plausible(fit, histogram, row, lambda_, len(queries[row])):
                    found[:, row] = fit
                else:
                    needing_decoys.append(row)
        decoys = cache(lambda: self._decoys(histogram.classes, totals))
        # Peptides share their fits. They are much alike, and millions of them could not each be scored against decoys.
        own = [row for row in needing_decoys if len(queries[row]) >= _PEPTIDE_LENGTH]
        if own:
            shuffled = self.histogram_of(backend, queries.take(np.array(own)), decoys(), scoring)
            for place, row in enumerate(own):
                found[:, row] = self._fit(shuffled, place, drop_outliers=False) or np.nan
        for row in sorted(set(needing_decoys) - set(own)):
            found[:, row] = self._peptide_fit(backend, len(queries[row]), lambdas[row] or 0, decoys) or np.nan
        return ProteinEvalues(found[:3], found[3:], target_count, self.step)

    @cached_property
    def _letters(self) -> Array:
        """Returns the residues from which decoys are made.

        Wildcards are left out, because real ones lie in runs and shuffling would scatter them.
        """
        ordinary, sample = background_letters(self.scoring), self.sample
        is_plain = (composition(ordinary) > 0) | mask_of("U*" if self.is_translated else "U")
        if sample.longest < _SAMPLED_LETTERS:
            letters = sample.flat()
        else:
            letters = np.concatenate([sample[k][:: len(sample[k]) // _SAMPLED_LETTERS + 1] for k in range(len(sample))])
        letters = letters[is_plain[letters]]
        return letters if len(letters) >= _LEAST_LETTERS and composition(letters).max() < 0.5 else ordinary

    def _fit(self, histogram: ScoreHistogram, row: int, *, drop_outliers: bool) -> tuple[float, ...] | None:
        counts = histogram.counts[row] * (histogram.classes > 0)[:, None]
        places, bins = np.nonzero(counts[:, : SCORE_BINS - 1])
        if not len(places):
            return None
        log_lengths, weights = CLASS_LOG_LENGTHS[histogram.classes[places]], counts[places, bins].astype(float)
        fit = fit_gumbel(bins, log_lengths, weights, drop_outliers=drop_outliers)
        if fit is None:
            return None
        least, most = log_lengths[np.searchsorted(np.cumsum(weights), np.array([0.001, 0.999]) * weights.sum())]
        if fit.slope < 0:  # Ranking assumes that a longer target is never more significant at the same score.
            fit = Gumbel(fit.lambda_, fit.offset + fit.slope * (weights @ log_lengths) / weights.sum(), 0.0)
        return (*fit, least, most)

    def _plausible(
        self, found: tuple[float, ...], histogram: ScoreHistogram, row: int, ungapped: float, length: int
    ) -> bool:
        """Returns whether a fit can be trusted.

        A database full of the query's homologues gives many outliers, or a fit that theory rules out.
        """
        fit, counts, log_lengths = Gumbel(*found[:3]), histogram.counts[row], CLASS_LOG_LENGTHS[histogram.classes]
        total = counts.sum(dtype=np.int64)
        outlying = fit.normalised_scores(np.arange(SCORE_BINS), log_lengths[:, None]) > np.log(_LEAST_TARGETS)
        outlying[:, -1] = True
        typical = counts.sum(axis=1, dtype=np.int64) @ log_lengths / total
        log_k = fit.offset + (fit.slope - 1) * typical - np.log(length * len(self.frames))
        least, most = _PLAUSIBLE_LAMBDAS
        return bool(
            counts[outlying].sum(dtype=np.int64) <= _MOST_HOMOLOGUES * total
            and least <= fit.lambda_ / self.step / ungapped <= most
            and log_k <= np.log(_MOST_K)
        )

    def _peptide_fit(
        self, backend: Backend, length: int, ungapped: float, decoys: Callable[[], Batch]
    ) -> tuple[float, ...] | None:
        """Returns the fit of shuffled queries of about this length, with lambda scaled for the query's composition."""
        kind = int(length_class(np.array([min(length, _LONGEST_DECOY)]))[0])
        typical_length = round(np.exp(CLASS_LOG_LENGTHS[kind]))
        if kind not in self._typical_fits:
            queries, targets = self._shuffled(np.full(_SHUFFLED_QUERIES, typical_length), 1), decoys()
            histogram = ScoreHistogram.empty(1)
            for row in range(_SHUFFLED_QUERIES):
                some = queries.take(slice(row, row + 1)), targets.take(slice(row, None, _SHUFFLED_QUERIES))
                histogram = histogram.add(0, self.histogram_of(backend, *some, self.scoring))
            self._typical_fits[kind] = self._fit(histogram, 0, drop_outliers=False)
        if (fit := self._typical_fits[kind]) is None or self._typical_lambda is None:
            return None
        lambda_, offset, *rest = fit
        return (
            lambda_ * min(ungapped / self._typical_lambda, _MOST_LAMBDA_GAIN),
            offset + log(length / typical_length),
            *rest,
        )

    @cached_property
    def _typical_lambda(self) -> float | None:
        return ungapped_lambda(self.scoring, self._composition, self._composition)

    @cached_property
    def _composition(self) -> Array:
        return composition(self._letters)

    def _decoys(self, classes: Array, totals: Array) -> Batch:
        """Returns unrelated sequences with the database's distribution of lengths."""
        classes, totals = classes[classes > 0], totals[classes > 0]
        count, longest = _TRANSLATED_DECOYS if self.is_translated else (_DECOYS, _LONGEST_DECOY)
        ranks = (np.arange(count) + 0.5) / count * totals.sum()
        typical = np.exp(CLASS_LOG_LENGTHS[classes[np.searchsorted(np.cumsum(totals), ranks)]])
        lengths = np.minimum(np.rint(typical), longest).astype(np.int64)
        if self.is_translated and len(self._letters) >= lengths.sum():
            # Coding frames differ in composition from the others. Reversing keeps that, and shuffling would not.
            starts = starts_of(lengths) * len(self._letters) // lengths.sum()
            return Batch(self._letters[::-1].copy(), starts, lengths)
        return self._shuffled(lengths, 0)

    def _shuffled(self, lengths: Array, purpose: int) -> Batch:
        letters = np.resize(self._letters, max(len(self._letters), int(lengths.sum())))
        return Batch.packed(np.random.default_rng([self.seed, purpose]).permutation(letters), lengths)
