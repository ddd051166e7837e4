"""Replaces each hit with the alignments of its pair that share no aligned letters."""

from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.model import least_passing
from gpualign.model.batch import Array, Arrays, Batch, places_in_groups
from gpualign.model.errors import warn
from gpualign.model.frames import Frames
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.planning.further_alignments import further_alignments, whole_targets
from gpualign.runners.runner import Runner
from gpualign.runners.units import Task
from gpualign.searching.hits import Hits
from gpualign.searching.rate.bias import CorrectBias
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.rank import Ranking


@frozen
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
        is_grown = ordered.hits.are_grown[pairs]
        for end in ("start", "end"):
            found.hits.rows[end][is_grown] = paths.results[f"target_{end}"][is_grown]
        found = replace(found, hits=replace(found.hits, paths=paths), ratings=ratings)
        found = self.ranking.ordered(found.take(found.within(self.evalue)))
        return self.ranking.first_of_each_pair(found, self.most) if self.most else found

    def _alignments(self, rated: Rated) -> tuple[Paths, Array, Array]:
        """Returns the path, the hit and the frame of each alignment."""
        is_grown = rated.hits.are_grown
        parts = []
        for hits, find in ((np.flatnonzero(is_grown), self._grown), (np.flatnonzero(~is_grown), self._in_stretches)):
            if len(hits):
                paths, pairs, frames = find(rated.take(hits))
                parts.append((paths, hits[pairs], frames))
        every_paths, every_pairs, every_frames = zip(*parts, strict=True)
        return Paths.join(every_paths), np.concatenate(every_pairs), np.concatenate(every_frames)

    def _grown(self, rated: Rated) -> tuple[Paths, Array, Array]:
        assert rated.hits.grown is not None
        paths, pairs, frames = rated.hits.grown.every()
        is_kept = paths.scores >= self._least_scores(rated)[pairs]
        if self.most:
            is_kept &= places_in_groups(pairs) < self.most
        return paths.take(is_kept), pairs[is_kept], frames[is_kept]

    def _in_stretches(self, rated: Rated) -> tuple[Paths, Array, Array]:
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


def warn_of_tandem_repeats(rated: Rated) -> Rated:
    """Tells the user if some alignments of the `rated` hits were not looked for."""
    if rated.hits.grown is None:
        return rated
    alignments = rated.hits.grown.alignments
    crowded = np.flatnonzero(alignments.sums(alignments.flat()["is_crowded"]))
    if len(crowded):
        query = rated.queries.records.id(int(rated.hits.rows["query"][crowded[0]]))
        warn(
            f"{query} and {rated.hits.targets.id(int(crowded[0]))} share a tandem repeat, which aligns at too many "
            "shifts to try them all: only those with the best seeds were aligned"
        )
    return rated


def _align(
    queries: Batch, targets: Batch, scoring: IntegerScoring, stretches: Array, least: Array, most: int, backend: Backend
) -> Arrays:
    paths, pairs, frames = further_alignments(backend, queries, targets, scoring, stretches, least, most)
    return paths.to_arrays(Detail.CIGAR) | {"pairs": pairs, "frames": frames}
