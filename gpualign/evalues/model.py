"""The one shape of all E-values. A calibration fits each query, and the model that it makes rates each hit."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array, Arrays, Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.score_histogram import ScoreHistogram, length_class

# `surprise` ranks the hits. It is minus the natural log of the E-value, and stays exact where that underflows.
# `tie_break` orders the hits of a query whose E-values round to the same number. It is on the model's own scale.
# `score` is the plain score that would be rated so. It is the hit's own, unless the rating has been corrected.
RATING = np.dtype([(name, float) for name in ("surprise", "tie_break", "evalue", "bits", "score")])

_LEAST_PRECISE_EVALUE = 1e-200


class EvalueModel(Protocol):
    """The statistics of the hits of a batch of queries. Arrays have an item for each hit, unless stated otherwise."""

    @property
    def unfit(self) -> Array:
        """Returns whether each query lacks E-values. Its ratings are then NaN."""
        ...

    def rate(self, queries: Array, scores: Array, target_lengths: Array) -> Array:
        """Returns each hit's RATING. A higher score never lowers its surprise, and a longer target never raises it."""
        ...

    def least_scores(self, evalues: Array) -> Array:
        """Returns a score below which no hit is within its query's limit, for each query and length class."""
        ...


class Census(NamedTuple):
    """What a scan has seen of the database."""

    histogram: ScoreHistogram
    letters: int
    records: int  # As the input has them, before any translation. They are counted even if no histogram is.

    @classmethod
    def of_lengths(cls, lengths: Array, letters: int, records: int) -> "Census":
        """Counts targets by length alone, which is all that a model of E-values reads."""
        return cls(ScoreHistogram.of(np.zeros((1, len(lengths)), np.int64), length_class(lengths)), letters, records)


class Calibration(Protocol):
    """Works out how queries score by chance. It is sent to the workers, so it holds only plain data."""

    def cells(self, queries: Batch) -> Array:
        """Returns about how much work each query's fit takes, which is 0 if it only looks the fit up."""
        ...

    def fit(self, queries: Batch, scoring: IntegerScoring, backend: Backend) -> Arrays:
        """Returns arrays whose last axis is the query. No query's fit depends on the others."""
        ...

    def model(self, fits: Arrays, queries: Batch, census: Census) -> EvalueModel: ...


def ratings_of(evalues: Array, log_expected: Array, bits: Array, scores: Array, *, tie_breaks: Array) -> Array:
    """Returns RATING rows. `log_expected` is the log of the chance alignments expected, which a tiny E-value equals."""
    ratings = np.empty(len(evalues), RATING)
    is_tiny = evalues < _LEAST_PRECISE_EVALUE
    ratings["surprise"] = -np.where(is_tiny, log_expected, np.log(np.where(is_tiny, 1, evalues)))
    ratings["tie_break"] = tie_breaks
    ratings["evalue"] = evalues
    ratings["bits"] = bits
    ratings["score"] = scores
    return ratings


def unrated(scores: Array) -> Array:
    """Returns the RATING rows of hits that have no E-values."""
    unknown = np.full(len(scores), np.nan)
    return ratings_of(unknown, unknown, unknown, scores, tie_breaks=unknown)


def least_passing(evalues_at: Callable[[Array], Array], evalue: Array | float, passing: Array) -> Array:
    """Returns the lowest positive scores whose E-values are NaN or at most `evalue`. The scores `passing` are such."""
    failing, passing = np.zeros(len(passing), np.int64), passing.astype(np.int64)
    while (passing - failing > 1).any():
        middle = (failing + passing + 1) // 2
        fails = (evalues_at(middle) > evalue) & (middle < passing)
        failing, passing = np.where(fails, middle, failing), np.where(fails, passing, middle)
    return passing.clip(1).astype(np.int32)
