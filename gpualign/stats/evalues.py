"""E-values and bit scores, from a Gumbel fit to each query's own scores."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpualign.backends.jobs import ShuffleWork
from gpualign.backends.protocol import Backend
from gpualign.backends.selection import host_backend
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Strand
from gpualign.model.scheme import Scheme
from gpualign.pairwise.planner import score_strands
from gpualign.stats.census import CLASS_LOG_LENGTHS, SCORE_BARS, Census, bars_for, length_class
from gpualign.stats.gumbel import Gumbel, chance_of, fit_gumbel
from gpualign.stats.nulls import keys_of
from gpualign.stats.regime import composition, score_step, ungapped_rate

_LEAST_TARGETS = 1000
_MOST_RELATIVES = 0.05
_PLAUSIBLE_RATES = (0.5, 1.5)  # As multiples of the ungapped lambda.
_MOST_K = 2.0  # Theory keeps K below 1.
_DECOYS, _LONGEST_DECOY = 2048, 1024


@dataclass(frozen=True, eq=False)
class ChanceModels:
    """One for each query, as arrays that hold NaN where there is none."""

    fits: Array  # [Gumbel parameter, query]
    fitted_lengths: Array  # [least or most, query]: their logs. Beyond them, chance follows theory.
    target_count: int
    step: int

    def standardised(self, queries: Array, scores: Array, classes: Array) -> Array:
        """It never falls as the score rises, or rises with the length."""
        log_lengths = CLASS_LOG_LENGTHS[classes]
        inside = np.clip(log_lengths, *self.fitted_lengths[:, queries])
        own = Gumbel.of_many(self.fits[:, queries])
        standardised: Array = own.for_evalues(scores / self.step, inside) - (log_lengths - inside)
        return standardised

    def evalues(self, standardised: Array) -> Array:
        return chance_of(standardised) * self.target_count

    @staticmethod
    def bits(standardised: Array, areas: Array, classes: Array) -> Array:
        """Such that a small P is m * n / 2**bits. `areas` are the queries' lengths, over all strands."""
        bits: Array = (standardised + np.log(np.maximum(areas, 1)) + CLASS_LOG_LENGTHS[classes]) / np.log(2)
        return bits


@dataclass(frozen=True, eq=False)
class Calibration:
    """What the fits need to know of a database besides its scores."""

    sample: Batch  # Its first records.
    scheme: Scheme
    strand: Strand
    seed: int

    @cached_property
    def step(self) -> int:
        return score_step(self.scheme)

    def census_of(self, backend: Backend, queries: Batch, targets: Batch) -> Census:
        scores, _ = score_strands(backend, queries, targets, self.scheme, self.strand)
        return Census.of(bars_for(scores, self.step), length_class(targets.lengths))

    def models(self, backend: Backend, queries: Batch, census: Census, target_count: int) -> ChanceModels:
        """The census may be of a sample of the targets."""
        totals = census.counts[0].sum(axis=1, dtype=np.int64)
        found, background = np.full((5, len(queries)), np.nan), composition(self._letters)
        rates = [ungapped_rate(self.scheme, composition(queries[row]), background) for row in range(len(queries))]
        doubtful = []
        for row, rate in enumerate(rates):
            if rate is not None:
                fit = self._fit(census, row, drop_outliers=True) if totals.sum() >= _LEAST_TARGETS else None
                if fit and self._plausible(fit, census, row, rate, len(queries[row])):
                    found[:, row] = fit
                else:
                    doubtful.append(row)
        if doubtful:
            shuffled = self._shuffled_census(backend, queries.take(np.array(doubtful)), census.classes, totals)
            for place, row in enumerate(doubtful):
                found[:, row] = self._fit(shuffled, place, drop_outliers=False) or np.nan
        return ChanceModels(found[:3], found[3:], target_count, self.step)

    @cached_property
    def _letters(self) -> Array:
        sample = self.sample
        return sample.cut(np.zeros_like(sample.starts), np.minimum(sample.lengths, 1 << 20)).flat()

    def _fit(self, census: Census, row: int, *, drop_outliers: bool) -> tuple[float, ...] | None:
        counts = census.counts[row] * (census.classes > 0)[:, None]
        places, bars = np.nonzero(counts[:, : SCORE_BARS - 1])
        if not len(places):
            return None
        log_lengths, weights = CLASS_LOG_LENGTHS[census.classes[places]], counts[places, bars].astype(float)
        fit = fit_gumbel(bars, log_lengths, weights, drop_outliers=drop_outliers)
        if fit is None:
            return None
        least, most = log_lengths[np.searchsorted(np.cumsum(weights), np.array([0.001, 0.999]) * weights.sum())]
        if fit.slope < 0:  # Ranking relies on longer never being better.
            fit = Gumbel(fit.rate, fit.offset + fit.slope * (weights @ log_lengths) / weights.sum(), 0.0)
        return (*fit, least, most)

    def _plausible(self, found: tuple[float, ...], census: Census, row: int, ungapped: float, length: int) -> bool:
        """A database full of the query's relatives gives many outliers, or a fit that theory rules out."""
        fit, counts, log_lengths = Gumbel(*found[:3]), census.counts[row], CLASS_LOG_LENGTHS[census.classes]
        total = counts.sum(dtype=np.int64)
        outlying = fit.standardised(np.arange(SCORE_BARS), log_lengths[:, None]) > np.log(_LEAST_TARGETS)
        outlying[:, -1] = True
        typical = counts.sum(axis=1, dtype=np.int64) @ log_lengths / total
        log_k = fit.offset + (fit.slope - 1) * typical - np.log(length * (2 if self.strand == "both" else 1))
        least, most = _PLAUSIBLE_RATES
        return bool(
            counts[outlying].sum(dtype=np.int64) <= _MOST_RELATIVES * total
            and least <= fit.rate / self.step / ungapped <= most
            and log_k <= np.log(_MOST_K)
        )

    def _shuffled_census(self, backend: Backend, queries: Batch, classes: Array, totals: Array) -> Census:
        """Against shuffled stretches of the database, with its spread of lengths."""
        classes, totals = classes[classes > 0], totals[classes > 0]
        ranks = (np.arange(_DECOYS) + 0.5) / _DECOYS * totals.sum()
        typical = np.exp(CLASS_LOG_LENGTHS[classes[np.searchsorted(np.cumsum(totals), ranks)]])
        lengths = np.minimum(np.rint(typical), _LONGEST_DECOY).astype(np.int64)
        pool = np.resize(self._letters, len(self._letters) + _LONGEST_DECOY)
        stretches = Batch(pool, np.arange(_DECOYS) * 2_654_435_761 % len(self._letters), lengths)
        keys = keys_of(Batch.from_rows(self._letters[None]), self.seed, b"decoys") ^ np.arange(_DECOYS)
        decoys = host_backend().shuffled(ShuffleWork(stretches, keys, range(1)))
        return self.census_of(backend, queries, decoys)
