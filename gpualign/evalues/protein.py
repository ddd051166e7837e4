"""E-values and bit scores for proteins, from a Gumbel fit to each query's own scores."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from math import inf, log

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.gumbel import Gumbel, expected_count, fit_gumbel, p_value
from gpualign.evalues.karlin_altschul import background_letters, composition, query_lambda, score_step, ungapped_lambda
from gpualign.evalues.model import LEAST_QUERY, Census, Shuffled, ratings_of
from gpualign.model.alphabet import mask_of
from gpualign.model.batch import Array, Arrays, Batch, starts_of
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.score_histogram import CLASS_LOG_LENGTHS, SCORE_BINS, ScoreHistogram, bins_for, length_class
from gpualign.planning.planner import score_all

_CELLS_A_FIT = 3e7  # A query's fit takes about as long as this many cells.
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
    """The EvalueModel of proteins. Each query has a Gumbel fit, or NaN."""

    fits: Array  # [Gumbel parameter, query]
    # The logs of the shortest and longest lengths fitted, as [bound, query]. Beyond them, theory gives length's effect.
    fitted_lengths: Array
    query_lengths: Array
    target_count: int
    step: int
    counts_alignments: bool  # Whether E counts chance alignments, and not the targets that hold one.

    @property
    def unfit(self) -> Array:
        unfit: Array = np.isnan(self.fits[0])
        return unfit

    def normalised(self, queries: Array, scores: Array, classes: Array) -> Array:
        """Returns minus the log of the chance alignments that reach each score, in one target of that length class."""
        log_lengths = CLASS_LOG_LENGTHS[classes]
        inside = np.clip(log_lengths, *self.fitted_lengths[:, queries])
        own = Gumbel.of_many(self.fits[:, queries])
        normalised: Array = own.for_evalues(scores / self.step, inside) - (log_lengths - inside)
        return normalised

    def normalised_by_shuffles(self, queries: Array, scores: Array, shuffled: Shuffled) -> Array:
        normalised: Array = shuffled.widened(self.lambdas(queries)) * (scores - shuffled.means) + np.euler_gamma
        return normalised

    def lambdas(self, queries: Array) -> Array:
        lambdas: Array = self.fits[0, queries] / self.step
        return lambdas

    def bits(self, queries: Array, normalised: Array, classes: Array) -> Array:
        """Returns bit scores, defined so that a small P equals m * n / 2**bits."""
        log_heights = np.log(np.maximum(self.query_lengths[queries], 1))
        bits: Array = (normalised + log_heights + CLASS_LOG_LENGTHS[classes]) / np.log(2)
        return bits

    def rate(self, queries: Array, scores: Array, target_lengths: Array) -> Array:
        classes = length_class(target_lengths)
        return self._ratings(queries, self.normalised(queries, scores, classes), classes, scores)

    def rate_normalised(self, queries: Array, normalised: Array, target_lengths: Array) -> Array:
        """Returns the RATING of hits whose normalised scores were found in another way."""
        classes = length_class(target_lengths)
        scores = (normalised - self.normalised(queries, np.array(0), classes)) / self.lambdas(queries)
        return self._ratings(queries, normalised, classes, scores)

    def rate_by_shuffles(self, queries: Array, scores: Array, target_lengths: Array, shuffled: Shuffled) -> Array:
        return self.rate_normalised(queries, self.normalised_by_shuffles(queries, scores, shuffled), target_lengths)

    def updated(self, queries: Array, newer: "ProteinEvalues") -> "ProteinEvalues":
        """Returns this model with the fits of `newer` in place of those of these queries."""
        fits, fitted_lengths = self.fits.copy(), self.fitted_lengths.copy()
        fits[:, queries], fitted_lengths[:, queries] = newer.fits, newer.fitted_lengths
        return replace(self, fits=fits, fitted_lengths=fitted_lengths)

    def least_scores(self, evalue: float) -> Array:
        queries, classes = np.indices((self.fits.shape[1], len(CLASS_LOG_LENGTHS)))
        at_zero = self.normalised(queries, np.array(0), classes)
        expected = max(evalue / self.target_count, 1e-300)
        with np.errstate(divide="ignore"):
            if not self.counts_alignments:
                expected = -np.log1p(-min(expected, 1))
            least: Array = (-np.log(expected) - at_zero) / self.lambdas(queries) - 1
        return np.where(np.isnan(least), -inf, least)

    def _ratings(self, queries: Array, normalised: Array, classes: Array, scores: Array) -> Array:
        in_one_target = expected_count(normalised) if self.counts_alignments else p_value(normalised)
        bits = self.bits(queries, normalised, classes)
        log_expected = log(self.target_count) - normalised
        return ratings_of(in_one_target * self.target_count, log_expected, bits, scores, tie_breaks=normalised)


@dataclass(frozen=True, eq=False)
class ProteinCalibration:
    """The Calibration of proteins."""

    sample: Batch  # The database's first records.
    scoring: IntegerScoring
    seed: int
    size: int | None  # The database's sequences, if the user gave them.
    counts_alignments: bool
    query_frames: int  # Each frame of a translated query is a search of its own.
    # After a prefilter most targets have no score, so the fit scores at most this many targets and letters itself.
    own_sample: tuple[int, int] | None
    is_translated: bool = False  # Whether the targets are frames of DNA.
    _typical_fits: dict[int, tuple[float, ...] | None] = field(default_factory=dict)  # By the query's length class.

    @cached_property
    def step(self) -> int:
        return score_step(self.scoring)

    def cells(self, queries: Batch, census: Census) -> Array:
        sample = self._sample_to_score(census)
        cells: Array = queries.lengths * float(0 if sample is None else sample.total) + _CELLS_A_FIT
        return cells

    def fit(self, queries: Batch, scoring: IntegerScoring, census: Census, backend: Backend) -> Arrays:
        sample = self._sample_to_score(census)
        histogram = census.histogram if sample is None else self.histogram_of(backend, queries, sample, scoring)
        return {"fits": self._fits(backend, queries, scoring, histogram)}

    def model(self, fits: Arrays, queries: Batch, census: Census) -> ProteinEvalues:
        target_count = self.query_frames * (self.size or census.histogram.target_count)
        gumbels, lengths = np.split(fits["fits"], [3])
        return ProteinEvalues(gumbels, lengths, queries.lengths, target_count, self.step, self.counts_alignments)

    def histogram_of(self, backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> ScoreHistogram:
        scores = score_all(backend, queries, targets, scoring)
        return ScoreHistogram.of(bins_for(scores, self.step), length_class(targets.lengths))

    def _sample_to_score(self, census: Census) -> Batch | None:
        if self.own_sample is None or census.sample is None:
            return None
        count, length = self.own_sample
        return census.sample.take(slice(count)).cropped(length)

    def _fits(self, backend: Backend, queries: Batch, scoring: IntegerScoring, histogram: ScoreHistogram) -> Array:
        """Fits each query's scores. `scoring` is this calibration's, with the rows of any profiles among them."""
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
        return found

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
        log_k = fit.offset + (fit.slope - 1) * typical - np.log(length)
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
