"""Replaces each hit with the alignments of its pair that share no aligned letters."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.model import least_passing
from gpualign.model.batch import Array, Arrays, Batch
from gpualign.model.frames import Frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.planning.further_alignments import further_alignments, whole_targets
from gpualign.runners.runner import Runner
from gpualign.runners.units import Task
from gpualign.searching.hits import Hits
from gpualign.searching.rate.bias import CorrectBias
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.rank import Ranking


@dataclass(frozen=True, eq=False)
class FurtherAlignments:
    most: int  # For each pair. 0 keeps all.
    evalue: float
    frames: Frames
    ranking: Ranking
    runner: Runner
    bias: CorrectBias | None

    def __call__(self, ordered: Rated) -> Rated:
        if not len(ordered):
            return ordered
        paths, pairs, frames = self._alignments(ordered)
        found = replace(ordered, hits=Hits(ordered.hits.rows, ordered.hits.targets)).take(pairs)
        discounts = self.bias.discounts(found, paths, f"{found.queries.label} further") if self.bias else 0.0
        ratings = found.ratings_at(paths.scores, discounts)
        found.hits.rows["score"] = paths.scores
        found.hits.rows["frame"] = frames
        found = replace(found, hits=replace(found.hits, paths=paths), ratings=ratings)
        found = self.ranking.ordered(found.take(found.within(self.evalue)))
        return self.ranking.first_of_each_pair(found, self.most) if self.most else found

    def _alignments(self, rated: Rated) -> tuple[Paths, Array, Array]:
        """Returns the path, the hit and the frame of each alignment."""
        rows, targets, marked = rated.hits.rows, rated.hits.targets.sequences, rated.hits.stretches
        assert marked is not None
        least = self._least_scores(rated)

        def task_for(some: slice) -> Task:
            scoring, queries = rated.queries.for_worker(rows["query"][some])
            own = targets.take(some)
            stretches = self._stretches(marked.take(some), own)
            return partial(_align, queries, own, scoring, stretches, least[some], self.most)

        cells = rated.hit_codes().lengths.astype(float) * (rows["end"] - rows["start"]) + 1
        parts = list(self.runner.in_slices(f"{rated.queries.label} further", cells, task_for, gain=0))
        paths = Paths.join([Paths.from_arrays(arrays) for _, arrays in parts])
        pairs = np.concatenate([some.start + arrays["pairs"] for some, arrays in parts])
        return paths, pairs, np.concatenate([arrays["frames"] for _, arrays in parts])

    def _stretches(self, marked: Batch, targets: Batch) -> Array:
        """Returns the stretches that the scan marked in each target, or else the whole target."""
        stretches = marked.flat().copy()
        stretches["pair"] = np.repeat(np.arange(len(marked)), marked.lengths)
        return np.concatenate([stretches, whole_targets(np.flatnonzero(marked.lengths == 0), targets, self.frames)])

    def _least_scores(self, rated: Rated) -> Array:
        """Returns the lowest score of each pair that is within the limit on E-values.

        Where no E-values and no count limit the alignments, only those that equal the best are kept.
        """
        best = rated.hits.rows["score"]
        if self.evalue == inf:
            return np.ones_like(best)
        least = least_passing(lambda scores: rated.ratings_at(scores)["evalue"], self.evalue, best)
        return least if self.most else np.where(rated.has_evalue, least, best)


def _align(
    queries: Batch, targets: Batch, scoring: IntegerScoring, stretches: Array, least: Array, most: int, backend: Backend
) -> Arrays:
    paths, pairs, frames = further_alignments(backend, queries, targets, scoring, stretches, least, most)
    return paths.to_arrays(Detail.CIGAR) | {"pairs": pairs, "frames": frames}
