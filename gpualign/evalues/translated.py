"""E-values against translated DNA. As for DNA itself, the search space is the database's letters."""

from dataclasses import dataclass

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.gumbel import expected_count
from gpualign.evalues.model import Census, Shuffled, ratings_of
from gpualign.evalues.protein import ProteinCalibration, ProteinEvalues
from gpualign.model.batch import Array, Arrays, Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.score_histogram import CLASS_LOG_LENGTHS, length_class

(_USUAL_CLASS,) = length_class(np.array([300]))


@dataclass(frozen=True, eq=False)
class TranslatedEvalues:
    """The EvalueModel of translated targets. A score has the same E-value, whichever target holds it."""

    frames: ProteinEvalues  # It treats each frame as a protein.
    # For each query, the log of the chance alignments in the whole search over those in a protein of usual length.
    log_spaces: Array

    @property
    def unfit(self) -> Array:
        return self.frames.unfit

    def rate(self, queries: Array, scores: Array, target_lengths: Array) -> Array:
        return self._ratings(queries, self._surprises(queries, scores), scores)

    def rate_by_shuffles(self, queries: Array, scores: Array, target_lengths: Array, shuffled: Shuffled) -> Array:
        plain = self._surprises(queries, scores)
        for_length = plain - self.frames.normalised(queries, scores, length_class(shuffled.lengths))
        surprises = self.frames.normalised_by_shuffles(queries, scores, shuffled) + for_length
        return self._ratings(queries, surprises, scores + (surprises - plain) / self.frames.lambdas(queries))

    def least_scores(self, evalue: float) -> Array:
        queries = np.arange(len(self.unfit))
        at_zero = self._surprises(queries, np.array(0))
        least = (-np.log(max(evalue, 1e-300)) - at_zero) / self.frames.lambdas(queries) - 1
        return np.repeat(np.where(np.isnan(least), -np.inf, least)[:, None], len(CLASS_LOG_LENGTHS), axis=1)

    def _surprises(self, queries: Array, scores: Array) -> Array:
        surprises: Array = self.frames.normalised(queries, scores, _USUAL_CLASS) - self.log_spaces[queries]
        return surprises

    def _ratings(self, queries: Array, surprises: Array, scores: Array) -> Array:
        bits = self.frames.bits(queries, surprises + self.log_spaces[queries], _USUAL_CLASS)
        return ratings_of(expected_count(surprises), -surprises, bits, scores, tie_breaks=surprises)


@dataclass(frozen=True, eq=False)
class TranslatedCalibration:
    """The Calibration of translated targets. The `size` of its `frames` counts letters."""

    frames: ProteinCalibration

    def cells(self, queries: Batch, census: Census) -> Array:
        return self.frames.cells(queries, census)

    def fit(self, queries: Batch, scoring: IntegerScoring, census: Census, backend: Backend) -> Arrays:
        return self.frames.fit(queries, scoring, census, backend)

    def model(self, fits: Arrays, queries: Batch, census: Census) -> TranslatedEvalues:
        frames = self.frames.model(fits, queries, census)
        histogram = census.histogram
        rows = np.arange(len(queries))[:, None]
        filled = histogram.classes > 0
        own = frames.normalised(rows, np.array(0), histogram.classes[filled])
        usual = frames.normalised(rows, np.array(0), _USUAL_CLASS)
        spaces = np.exp(usual - own) @ histogram.counts[0].sum(axis=1, dtype=np.int64)[filled]
        searches = self.frames.query_frames * (self.frames.size or census.letters) / census.letters
        return TranslatedEvalues(frames, np.log((searches * spaces).clip(1e-9)))
