"""Raises the E-values of protein hits by what their local composition explains."""

from dataclasses import replace
from functools import partial

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.local_bias import LocalBias
from gpualign.model.batch import Array, Arrays, Batch
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.planning.planner import TRACED_LETTERS, align_pairs
from gpualign.runners.runner import Runner
from gpualign.runners.units import Task
from gpualign.searching.rate.rated import Rated

_COST_OF_A_CELL = 8  # In cells of a scan.


@frozen
class CorrectBias:
    bias: LocalBias
    runner: Runner

    def __call__(self, rated: Rated, label: str) -> Rated:
        """Returns the hits with their paths, and with corrected ratings. `label` names this list of hits."""
        is_grown = rated.hits.are_grown
        if not is_grown.any():
            return self._traced(rated, label)
        parts = [self._grown(rated.take(is_grown), label)]
        if not is_grown.all():
            parts.append(self._traced(rated.take(~is_grown), label))
        return Rated.join(parts).take(np.argsort(np.argsort(~is_grown, kind="stable")))

    def _grown(self, rated: Rated, label: str) -> Rated:
        """The scan has traced these hits. Their further alignments stand in for a second look."""
        grown, scores = rated.hits.grown, rated.hits.rows["score"]
        assert grown is not None
        paths = grown.best()
        discounts = self.discounts(rated, paths, f"{label} grown")
        doubtful = np.flatnonzero(self.bias.may_hide_a_domain(scores, discounts))
        others, owners, _ = grown.take(doubtful).every()
        owners = doubtful[owners]
        unbiased = others.scores - self.discounts(rated.take(owners), others, f"{label} others")
        np.minimum.at(discounts, owners, scores[owners] - unbiased)
        return replace(rated, hits=replace(rated.hits, paths=paths), ratings=rated.plain_ratings(scores - discounts))

    def _traced(self, rated: Rated, label: str) -> Rated:
        rows, targets = rated.hits.rows, rated.hits.targets.sequences

        def task_for(some: slice) -> Task:
            scoring, queries = rated.queries.for_worker(rows["query"][some])
            starts, ends = self._with_margins(targets.take(some), rows["start"][some], rows["end"][some])
            regions = targets.take(some).cut(starts, ends).trimmed()
            stretches = rows["start"][some] - starts, rows["end"][some] - starts
            return partial(_trace_and_discount, self.bias, scoring, queries, regions, *stretches)

        heights = rated.hit_codes().lengths + 1.0
        cells = _COST_OF_A_CELL * heights * (rows["end"] - rows["start"])
        most = max(1, int(TRACED_LETTERS / heights.max(initial=1)))
        parts = [arrays for _, arrays in self.runner.in_slices(f"{label} bias", cells, task_for, most)]
        paths = Paths.join([Paths.from_arrays(arrays) for arrays in parts]).shifted(rows["start"])
        discounts = np.concatenate([np.zeros(0), *(arrays["discounts"] for arrays in parts)])
        doubtful = np.flatnonzero(self.bias.may_hide_a_domain(rows["score"], discounts))
        own = rated.take(doubtful), paths.take(doubtful), discounts[doubtful]
        discounts[doubtful] = self._after_second_look(*own, label)
        ratings = rated.plain_ratings(rows["score"] - discounts)
        return replace(rated, hits=replace(rated.hits, paths=paths), ratings=ratings)

    def discounts(self, rated: Rated, paths: Paths, label: str) -> Array:
        """Returns how much to take off the score of each path, which is an alignment of the hit in its row."""
        targets, ends_of_paths = rated.hits.targets.sequences, paths.results

        def task_for(some: slice) -> Task:
            scoring, queries = rated.queries.for_worker(rated.hits.rows["query"][some])
            own = targets.take(some)
            starts, ends = self._with_margins(
                own, ends_of_paths["target_start"][some], ends_of_paths["target_end"][some]
            )
            regions = own.cut(starts, ends).trimmed()
            return partial(_discount, self.bias, scoring, queries, regions, paths.take(some).shifted(-starts))

        cells = 200.0 * (ends_of_paths["query_end"] - ends_of_paths["query_start"])
        parts = self.runner.in_slices(f"{label} bias", cells, task_for)
        return np.concatenate([np.zeros(0), *(arrays["discounts"] for _, arrays in parts)])

    def _after_second_look(self, rated: Rated, paths: Paths, discounts: Array, label: str) -> Array:
        targets = rated.hits.targets.sequences

        def task_for(some: slice) -> Task:
            scoring, queries = rated.queries.for_worker(rated.hits.rows["query"][some])
            return partial(
                _look_again, self.bias, scoring, queries, targets.take(some), paths.take(some), discounts[some]
            )

        cells = rated.hit_codes().lengths.astype(float) * targets.lengths
        parts = self.runner.in_slices(f"{label} flanks", cells, task_for)
        return np.concatenate([np.zeros(0), *(arrays["discounts"] for _, arrays in parts)])

    def _with_margins(self, targets: Batch, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Returns the part of each target that the windows around a stretch can reach."""
        margin = self.bias.reach
        return (starts - margin).clip(0), np.minimum(ends + margin, targets.lengths).astype(np.int32)


def _trace_and_discount(
    bias: LocalBias,
    scoring: IntegerScoring,
    queries: Batch,
    regions: Batch,
    starts: Array,
    ends: Array,
    backend: Backend,
) -> Arrays:
    paths = align_pairs(backend, queries, regions.cut(starts, ends), scoring, Detail.CIGAR)
    return paths.to_arrays(Detail.CIGAR) | _discount(bias, scoring, queries, regions, paths.shifted(starts), backend)


def _discount(
    bias: LocalBias, scoring: IntegerScoring, queries: Batch, regions: Batch, paths: Paths, backend: Backend
) -> Arrays:
    return {"discounts": bias.discounts(queries, regions, paths, scoring, backend)}


def _look_again(
    bias: LocalBias,
    scoring: IntegerScoring,
    queries: Batch,
    targets: Batch,
    paths: Paths,
    discounts: Array,
    backend: Backend,
) -> Arrays:
    return {"discounts": bias.after_second_look(queries, targets, paths, discounts, scoring, backend)}
