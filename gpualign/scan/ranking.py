"""From the hits that a scan kept to those that are shown."""

from typing import NamedTuple

import numpy as np

from gpualign.model.batch import Array, Selection
from gpualign.model.records import Records
from gpualign.pairwise.job import Job
from gpualign.pairwise.pairing import Meeting
from gpualign.scan.hits import Hits
from gpualign.scan.masking import without_wildcards
from gpualign.scan.request import Request
from gpualign.stats.census import length_class
from gpualign.stats.evalues import Chances
from gpualign.stats.nulls import NullModel
from gpualign.stats.permutation import Plan
from gpualign.stats.testing import tested_batches

_ADJUSTING_SHUFFLES = 256
LONGEST_SHUFFLED = 5000


class Rated(NamedTuple):
    hits: Hits
    merits: Array  # As Chances gives them, or NaN.

    @classmethod
    def by(cls, models: Chances | None, hits: Hits) -> "Rated":
        if models is None:
            return cls(hits, np.full(len(hits), np.nan))
        classes = length_class(hits.targets.sequences.lengths)
        return cls(hits, models.merits(hits.rows["query"], hits.rows["score"], classes))

    def take(self, selection: Selection) -> "Rated":
        return Rated(self.hits.take(selection), self.merits[selection])

    def evalues(self, models: Chances | None) -> Array:
        return models.evalues(self.hits.rows["query"], self.merits) if models else self.merits

    def ranked(self, request: Request, models: Chances | None) -> "Rated":
        rows, values = self.hits.rows, self.merits
        merit = np.where(np.isnan(values), rows["score"], values) if request.sort == "evalue" else None
        best = self.take(self.hits.ranking(rows["query"], request.top, merit))
        return best.take(~(best.evalues(models) > request.evalue))

    def adjusted(self, job: Job, queries: Records, models: Chances, seed: int, label: str) -> "Rated":
        """Located by shuffles of each hit's own letters, which keep its bias. A very long target keeps its value."""
        targets = self.hits.targets
        rows = np.flatnonzero(~np.isnan(self.merits) & (targets.sequences.lengths <= LONGEST_SHUFFLED))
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
        merits = self.merits.copy()
        merits[rows] = models.adjusted(hits["query"], hits["score"], means, sds, pairs.targets.sequences.lengths)
        return self._replace(merits=merits)
