"""E-values and bit scores for DNA, whose search space is the database's letters.

A genome is a few targets, so its own scores are too few to fit. Chance alignments without gaps are counted from
theory, and what gaps add to them is measured once on random sequences.
"""

from dataclasses import replace
from functools import cached_property, lru_cache
from math import log, pi, sqrt
from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.selection import host_backend
from gpualign.backends.work import GAPLESS_CAP, GAPLESS_STRIDE
from gpualign.evalues.karlin_altschul import background, random_sequences, score_step, ungapped_lambda
from gpualign.evalues.model import Census, ratings_of
from gpualign.evalues.ungapped import Ungapped
from gpualign.model.alphabet import TABLE_SIDE, code_counts, codes_of
from gpualign.model.batch import Array, Arrays, Batch
from gpualign.model.frames import Frames, in_frame
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.score_histogram import CLASS_LOG_LENGTHS, SCORE_BINS, ScoreHistogram, length_class

# Scores with a lower E-value than this keep the edge correction that holds here. BLAST, too, keeps one correction for
# each query.
_LAST_CORRECTED = 0.03
_TRIAL_OCTAVES = (4, 9)  # Gaps are measured on queries of 16 to 512 letters.
_TRIAL_QUERIES, _TRIAL_TARGETS, _TRIAL_TARGET_LENGTH = 32, 128, 512
_LENGTH_FOR_BITS = 128
_LEAST_POWER = 0.45  # If gaps lower lambda below this fraction, chance scores grow linearly with length.
# The most letters that are sampled from one record, and the pseudocounts of ordinary DNA that steady a tiny sample.
_SAMPLED_LETTERS, _PRIOR_LETTERS = 1 << 18, 100
_MOST_WILDCARDS = 0.5  # The first records may be far more masked than the rest.
_LEAST_QUERY = 6  # A shorter query gets no E-values.
# A lambda from few shuffles is noisy, so it is used only if it is below this fraction of the query's lambda.
_CLEARLY_WIDER = 0.8
_LONGEST_COUNTED_TOGETHER = 1 << 14
_TINY = 1e-300
_CELLS_A_FIT = 1e6  # A query's fit takes about as long as this many cells.


@frozen
class SearchSpace:
    """The size of a database. E-values are proportional to `letters`, and `lengths` say only how those are divided."""

    letters: int
    lengths: Array  # One for each length class that occurs, other than the empty one.
    counts: Array

    @classmethod
    def of(cls, letters: int, histogram: ScoreHistogram) -> "SearchSpace":
        filled, counts = histogram.classes > 0, histogram.counts[0].sum(axis=1, dtype=np.int64)
        return cls(letters, np.exp(CLASS_LOG_LENGTHS[histogram.classes[filled]]), counts[filled])

    def targets_hit(self, densities: Array) -> Array:
        """Returns the expected number of targets hit, given the chance alignments expected per letter.

        A target counts once, however many alignments it holds.
        """
        hit = np.zeros(densities.shape)
        for length, count in zip(self.lengths, self.counts, strict=True):
            hit -= count * np.expm1(-length * densities)
        scaled: Array = hit * (self.letters / (self.lengths * self.counts).sum())
        return scaled


class Shuffled(NamedTuple):
    """The scores of the shuffles of each hit's target."""

    means: Array
    sds: Array
    lengths: Array  # Of the shuffles, which leave out wildcards.

    def widened(self, lambdas: Array) -> Array:
        """Returns `lambdas`, but takes the lambda of a hit's shuffles where their scores spread clearly more."""
        own_lambdas = pi / sqrt(6) / np.maximum(self.sds, 1e-9)
        return np.where(own_lambdas < _CLEARLY_WIDER * lambdas, own_lambdas, lambdas)


@frozen
class DnaEvalues:
    """The EvalueModel of DNA. A score has the same E-value, whichever target holds it."""

    # The chance alignments that reach each score level, per letter of an endless target, as [level, query].
    counts: Array
    lambdas: Array  # NaN for a query that has no E-values.
    query_lengths: Array
    space: SearchSpace
    calibration: "DnaCalibration"

    @property
    def unfit(self) -> Array:
        unfit: Array = np.isnan(self.lambdas)
        return unfit

    def rate(self, queries: Array, scores: Array, target_lengths: Array) -> Array:
        scores = np.where(self.unfit[queries], np.nan, scores)
        log_densities = self._log_densities_at(queries, scores)
        lambda_, log_k = _karlin_altschul(self.calibration.scoring, self.calibration.seed)
        bits = (lambda_ * scores - log_k) / log(2)
        log_expected = log_densities + log(self.space.letters)
        return ratings_of(self._evalues(log_densities), log_expected, bits, scores, tie_breaks=scores)

    def rate_by_shuffles(self, queries: Array, scores: Array, target_lengths: Array, shuffled: Shuffled) -> Array:
        """A hit counts as lying as far above an ordinary target of this length as it lies above its shuffles."""
        ungapped = self.calibration.ungapped
        classes = length_class(shuffled.lengths)
        usual = np.zeros(len(queries))
        for kind in set(classes.tolist()):
            length = np.exp(CLASS_LOG_LENGTHS[[kind]])
            counts = self.counts * ungapped.usable_shares(self.query_lengths, length, np.ones(1)) * length
            own = classes == kind
            usual[own] = -np.expm1(-counts).cumsum(axis=0)[-1, queries[own]] * ungapped.step
        lambdas = self.lambdas[queries]
        adjusted = usual + (scores - shuffled.means) * shuffled.widened(lambdas) / lambdas
        return self.rate(queries, adjusted, target_lengths)

    def least_scores(self, evalues: Array) -> Array:
        """Returns thresholds that each lie at the start of a bin, so that the histogram tells how many targets pass."""
        queries, bins = np.indices((len(self.lambdas), SCORE_BINS))
        at_bins = self._evalues(self._log_densities_at(queries, bins * self.calibration.step))
        failing = (at_bins > evalues[:, None]).sum(axis=1)
        least = (failing - 1).clip(0) * self.calibration.step
        return np.repeat(least[:, None], len(CLASS_LOG_LENGTHS), axis=1)

    def _evalues(self, log_densities: Array) -> Array:
        densities: Array = np.exp(log_densities)
        if self.calibration.counts_alignments:
            return densities * self.space.letters
        return self.space.targets_hit(densities)

    def _log_densities_at(self, queries: Array, scores: Array) -> Array:
        return _at_scores(self._log_densities, self.lambdas, self.calibration.ungapped.step, queries, scores)

    @cached_property
    def _log_densities(self) -> Array:
        """Returns the log of the chance alignments expected per letter of this database, as [level, query]."""
        ungapped, space = self.calibration.ungapped, self.space
        logs = _log_with_ties_halved(
            self.counts * ungapped.usable_shares(self.query_lengths, space.lengths, space.counts)
        )
        last = ((logs > log(_LAST_CORRECTED / space.letters)).sum(axis=0) - 1).clip(0)
        beyond = (np.arange(len(logs))[:, None] - last) * ungapped.step
        line = logs[last, np.arange(len(last))] - self.lambdas * beyond
        return np.where(beyond > 0, np.maximum(logs, line), logs)


class DnaCalibration:
    """The Calibration of DNA."""

    def __init__(
        self,
        sample: Batch,
        scoring: IntegerScoring,
        frames: Frames,
        seed: int,
        size: int | None,
        counts_alignments: bool,
    ) -> None:
        """`sample` is the database's first records, and `size` its letters if the user gave them.

        With `counts_alignments`, E counts chance alignments, and not the targets that hold one.
        """
        self.scoring = scoring
        self.seed = seed
        self.counts_alignments = counts_alignments
        self.step = score_step(scoring)
        self._frames = frames
        self._size = size
        self._shares, self._plain_share = _composition(sample, scoring)
        self.ungapped = _ungapped(scoring, self._shares)

    def cells(self, queries: Batch) -> Array:
        return np.full(len(queries), _CELLS_A_FIT)

    def model(self, fits: Arrays, queries: Batch, census: Census) -> DnaEvalues:
        space = SearchSpace.of(self._size or census.letters, census.histogram)
        return DnaEvalues(fits["counts"], fits["lambdas"], fits["lengths"], space, self)

    def fit(self, queries: Batch, scoring: IntegerScoring, backend: Backend) -> Arrays:
        ungapped = self.ungapped
        strands = [in_frame(queries, frame) for frame in self._frames]
        compositions = np.sum([_letter_counts(strand) for strand in strands], axis=0)
        lengths = compositions[:, ungapped.can_gain].sum(axis=1) // len(strands)
        octaves = np.rint(np.log2(lengths.clip(1))).clip(*_TRIAL_OCTAVES).astype(int)
        effects = [_gap_effect(self.scoring, self._shares, 2**octave, self.seed) for octave in octaves.tolist()]
        power, log_factor = np.array(effects).T
        # A query that is longer than the simulated ones counts as several of them.
        pieces = np.maximum(1, lengths / 2**octaves)
        counts = np.zeros((ungapped.levels, len(queries)))
        for gapless in np.split(ungapped.counts(Batch.join(strands)), len(strands), axis=1):
            counts += np.exp(log_factor + power * np.log((gapless / pieces).clip(_TINY))) * pieces
        unfit = (queries.lengths < _LEAST_QUERY) | (power < _LEAST_POWER)
        lambdas = np.where(unfit, np.nan, ungapped.lambdas(compositions) * power)
        return {"counts": counts * self._plain_share, "lambdas": lambdas, "lengths": lengths}


class _GapEffect(NamedTuple):
    """The effect of gaps. With them, a query has exp(log_factor) * count**power chance alignments.

    `count` is the number without gaps, from Ungapped.counts.
    """

    power: float  # The gapped lambda over the ungapped one.
    log_factor: float


@lru_cache(maxsize=64)
def _gap_effect(scoring: IntegerScoring, shares: tuple[float, ...], length: int, seed: int) -> _GapEffect:
    """Measures the effect of gaps on random queries of this length.

    The same pairs are scored with gaps and without, so that most of their noise cancels.
    """
    rng, ungapped, backend = np.random.default_rng([seed, length]), _ungapped(scoring, shares), host_backend()
    queries, targets = (
        Batch.from_rows(rng.choice(TABLE_SIDE, shape, p=shares).astype(np.uint8))
        for shape in ((_TRIAL_QUERIES, length), (_TRIAL_TARGETS, _TRIAL_TARGET_LENGTH))
    )
    usable = ungapped.usable_shares(queries.lengths, targets.lengths[:1], np.ones(1))
    counts, lambdas = ungapped.counts(queries), np.full(len(queries), _lambda(scoring, shares))
    rows, gapped = np.arange(len(queries))[:, None], backend.scan(queries, targets, scoring)
    gapless = _scores_without_gaps(backend, queries, targets, scoring, int(gapped.max()))
    with_gaps, without, with_edges = (
        _at_scores(_log_with_ties_halved(table), lambdas, ungapped.step, rows, scores)
        for table, scores in ((counts, gapped), (counts, gapless), (counts * usable, gapped))
    )
    power = float(without.std() / with_gaps.std()) if with_gaps.std() > without.std() > 0 else 1.0
    # Minus the log of the count that is expected at a pair's best score follows the standard Gumbel law.
    expected = power * with_gaps + (with_edges - with_gaps) + log(_TRIAL_TARGET_LENGTH)
    return _GapEffect(power, -float(expected.mean()) - np.euler_gamma)


def _scores_without_gaps(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, most: int) -> Array:
    """Returns the best ungapped scores as [query, target]. None of them is above `most`."""
    in_bytes = scoring.for_gapless(1.0)
    if most >= GAPLESS_CAP or (in_bytes.substitutions != scoring.substitutions).any():
        # A gap that costs as much as the best score is never worth opening.
        return backend.scan(queries, targets, replace(scoring, open=most + 1, extend=1))
    # The filter's kernel is far quicker, but it sees only the alignments that end in every few rows.
    starts = np.zeros_like(queries.lengths)
    shortened = (queries.cut(starts, queries.lengths - dropped) for dropped in range(GAPLESS_STRIDE))
    scores: Array = np.max([backend.gapless(own, targets, in_bytes) for own in shortened], axis=0)
    return scores.astype(np.int32)


@lru_cache(maxsize=16)
def _karlin_altschul(scoring: IntegerScoring, seed: int) -> tuple[float, float]:
    """Returns lambda and log K for DNA of ordinary composition. As in BLAST, bits depend on the scoring alone."""
    shares = tuple(background(scoring).tolist())
    ungapped, (power, log_factor) = _ungapped(scoring, shares), _gap_effect(scoring, shares, _LENGTH_FOR_BITS, seed)
    lambda_, level = power * _lambda(scoring, shares), ungapped.levels // 4
    logs = _log_with_ties_halved(ungapped.counts(random_sequences(scoring, np.full(_TRIAL_QUERIES, _LENGTH_FOR_BITS))))
    return lambda_, log_factor + power * logs[level].mean() + lambda_ * (level + 1) * ungapped.step - log(
        _LENGTH_FOR_BITS
    )


@lru_cache(maxsize=16)
def _ungapped(scoring: IntegerScoring, shares: tuple[float, ...]) -> Ungapped:
    return Ungapped(scoring, np.array(shares), _lambda(scoring, shares))


def _lambda(scoring: IntegerScoring, shares: tuple[float, ...]) -> float:
    """Returns the ungapped lambda. If there is none, the queries have none either, so any small value will do."""
    return ungapped_lambda(scoring, np.array(shares), np.array(shares)) or 0.1 / scoring.highest


def _log_with_ties_halved(counts: Array) -> Array:
    """Returns log counts that lie midway between reaching each level and exceeding it.

    If ties counted in full, an E-value cutoff would pass too few chance hits. A perfect score cannot be exceeded, so
    exceeding is taken to be at least a quarter as likely as reaching, which is the chance of one more match.
    """
    logs = np.log(np.maximum.accumulate(counts[::-1])[::-1].clip(_TINY))
    halved: Array = logs - np.minimum(-np.diff(logs, axis=0, append=-np.inf), log(4)) / 2
    return halved


def _at_scores(logs: Array, lambdas: Array, step: int, queries: Array, scores: Array) -> Array:
    """Interpolates `logs`, indexed [level, query], at these scores. Past the last level they fall with slope lambda."""
    places = np.maximum(scores / step - 1, 0)
    inside = np.fmin(places, len(logs) - 1)
    below = np.minimum(inside.astype(int), len(logs) - 2)
    lower, upper = logs[below, queries], logs[below + 1, queries]
    values: Array = lower + (upper - lower) * (inside - below) - lambdas[queries] * step * (places - inside)
    return values


def _letter_counts(batch: Batch) -> Array:
    """Returns how often each letter occurs in each sequence, as [sequence, code]."""
    is_long = batch.lengths > _LONGEST_COUNTED_TOGETHER
    short = np.flatnonzero(~is_long)
    places = np.repeat(short * TABLE_SIDE, batch.lengths[short]) + batch.take(short).flat()
    counts = np.bincount(places, minlength=len(batch) * TABLE_SIDE).reshape(-1, TABLE_SIDE)
    for row in np.flatnonzero(is_long).tolist():
        counts[row] = code_counts(batch[row])
    return counts


def _composition(sample: Batch, scoring: IntegerScoring) -> tuple[tuple[float, ...], float]:
    """Returns the frequencies of the four bases, and the fraction of all letters that are those bases.

    Wildcards are counted apart because they lie in runs, where nothing aligns.
    """
    ordinary, counts = background(scoring), np.zeros(TABLE_SIDE)
    for sequence in map(sample.__getitem__, range(len(sample))):
        stride = len(sequence) // _SAMPLED_LETTERS + 1
        counts += stride * np.bincount(sequence[::stride], minlength=TABLE_SIDE)
    total, (u, t) = counts.sum() + _PRIOR_LETTERS, codes_of("UT")
    counts[t] += counts[u]
    counts = counts * (ordinary > 0) + _PRIOR_LETTERS * ordinary
    # A base that makes up most of the sample lies in runs too, so ordinary frequencies are used instead.
    shares = counts / counts.sum() if counts.max() < counts.sum() / 2 else ordinary
    return tuple(shares.tolist()), max(float(counts.sum() / total), 1 - _MOST_WILDCARDS)
