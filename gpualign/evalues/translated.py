"""E-values against translated DNA. As for DNA itself, the search space is the database's letters."""

from dataclasses import dataclass

import numpy as np

from gpualign.evalues.gumbel import expected_count
from gpualign.evalues.protein import ProteinEvalues
from gpualign.model.batch import Array
from gpualign.model.score_histogram import CLASS_LOG_LENGTHS, ScoreHistogram, length_class

(_USUAL_CLASS,) = length_class(np.array([300]))


@dataclass(frozen=True, eq=False)
class TranslatedEvalues:
    """The EvalueModel of translated targets. A hit's merit is -log(E), whichever target holds it."""

    frames: ProteinEvalues  # It treats each frame as a protein.
    # For each query, the log of the chance alignments in the whole search over those in a protein of usual length.
    log_spaces: Array

    @classmethod
    def of(cls, frames: ProteinEvalues, histogram: ScoreHistogram, searches: float) -> "TranslatedEvalues":
        """`searches` is how many times the search is as large as one of a single protein against these targets."""
        queries, filled = np.arange(len(frames.unfit))[:, None], histogram.classes > 0
        own, usual = (frames.merits(queries, np.array(0), kind) for kind in (histogram.classes[filled], _USUAL_CLASS))
        spaces = np.exp(usual - own) @ histogram.counts[0].sum(axis=1, dtype=np.int64)[filled]
        return cls(frames, np.log((searches * spaces).clip(1e-9)))

    @property
    def unfit(self) -> Array:
        return self.frames.unfit

    def merits(self, queries: Array, scores: Array, classes: Array) -> Array:
        merits: Array = self.frames.merits(queries, scores, _USUAL_CLASS) - self.log_spaces[queries]
        return merits

    def evalues(self, queries: Array, merits: Array) -> Array:
        return expected_count(merits)

    def bits(self, queries: Array, merits: Array, areas: Array, classes: Array) -> Array:
        return self.frames.bits(queries, merits + self.log_spaces[queries], areas, _USUAL_CLASS)

    def adjusted(self, queries: Array, scores: Array, means: Array, sds: Array, lengths: Array) -> Array:
        for_length = self.merits(queries, scores, lengths) - self.frames.merits(queries, scores, length_class(lengths))
        merits: Array = self.frames.adjusted(queries, scores, means, sds, lengths) + for_length
        return merits

    def least_scores(self, evalue: float) -> Array:
        queries = np.arange(len(self.unfit))
        at_zero, at_one = (self.merits(queries, np.array(score), _USUAL_CLASS) for score in (0, 1))
        least = (-np.log(max(evalue, 1e-300)) - at_zero) / (at_one - at_zero) - 1
        return np.repeat(np.where(np.isnan(least), -np.inf, least)[:, None], len(CLASS_LOG_LENGTHS), axis=1)
