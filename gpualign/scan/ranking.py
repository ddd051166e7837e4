"""From the hits that a scan kept to those that are shown."""

from math import inf, pi, sqrt
from typing import NamedTuple

import numpy as np

from gpualign.model.batch import Array, Selection
from gpualign.model.records import Records
from gpualign.pairwise.job import Job
from gpualign.pairwise.pairing import Meeting
from gpualign.scan.hits import Hits
from gpualign.scan.masking import without_wildcards
from gpualign.scan.request import Request
from gpualign.stats.census import CLASS_LOG_LENGTHS, length_class
from gpualign.stats.evalues import ChanceModels
from gpualign.stats.nulls import NullModel
from gpualign.stats.permutation import Plan
from gpualign.stats.testing import tested_batches

_ADJUSTING_SHUFFLES = 256
_CLEARLY_WIDER = 0.8  # A lambda from so few shuffles is noisy: it counts only if it is below this share of the query's.
_LONGEST_SHUFFLED = 5000


class Rated(NamedTuple):
    hits: Hits
    standardised: Array  # As ChanceModels gives it, or NaN.

    @classmethod
    def by(cls, models: ChanceModels | None, hits: Hits) -> "Rated":
        if models is None:
            return cls(hits, np.full(len(hits), np.nan))
        classes = length_class(hits.targets.sequences.lengths)
        return cls(hits, models.standardised(hits.rows["query"], hits.rows["score"], classes))

    def take(self, selection: Selection) -> "Rated":
        return Rated(self.hits.take(selection), self.standardised[selection])

    def evalues(self, models: ChanceModels | None) -> Array:
        return models.evalues(self.standardised) if models else self.standardised

    def ranked(self, request: Request, models: ChanceModels | None) -> "Rated":
        rows, values = self.hits.rows, self.standardised
        merit = np.where(np.isnan(values), rows["score"], values) if request.sort == "evalue" else None
        order = self.hits.ranking(rows["query"], request.top, merit)
        return self.take(order[~(self.evalues(models)[order] > request.evalue)])

    def adjusted(self, job: Job, queries: Records, models: ChanceModels, seed: int, label: str) -> "Rated":
        """Located by shuffles of each hit's own letters, which keep its bias. A very long target keeps its value."""
        targets = self.hits.targets
        rows = np.flatnonzero(~np.isnan(self.standardised) & (targets.sequences.lengths <= _LONGEST_SHUFFLED))
        if not len(rows):
            return self
        hits = self.hits.rows[rows]
        pairs = Meeting(
            queries.take(hits["query"]),
            without_wildcards(targets.take(rows), job.scheme.alphabet),
            False,
            0.0,
            f"{label} adjusted",
        )
        tallies = [
            batch.tally for batch in tested_batches(job, [pairs], Plan(_ADJUSTING_SHUFFLES, NullModel(seed=seed)))
        ]
        means, sds = (np.concatenate([getattr(tally, name) for tally in tallies]) for name in ("mean", "sd"))
        rates = models.fits[0, hits["query"]] / models.step
        own_rates = pi / sqrt(6) / np.maximum(sds, 1e-9)
        rates = np.where(own_rates < _CLEARLY_WIDER * rates, own_rates, rates)
        standardised = self.standardised.copy()
        standardised[rows] = rates * (hits["score"] - means) + np.euler_gamma
        return self._replace(standardised=standardised)


def least_scores(models: ChanceModels, query_count: int, evalue: float) -> Array:
    """[query, length class]: a little below the score that reaches this E-value."""
    queries, classes = np.indices((query_count, len(CLASS_LOG_LENGTHS)))
    at_zero, at_one = (models.standardised(queries, np.array(score), classes) for score in (0, 1))
    chance = np.clip(evalue / models.target_count, 1e-300, 1)
    with np.errstate(divide="ignore"):
        least: Array = (-np.log(-np.log1p(-chance)) - at_zero) / (at_one - at_zero) - 1
    return np.where(np.isnan(least), -inf, least)
