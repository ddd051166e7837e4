"""Traces the alignments of hits."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import Arrays, Batch, slices_within
from gpualign.model.cigar import INSERTION, MATCH, MISMATCH, Cigars
from gpualign.model.frames import in_own_frames
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.planning.gains import Pairs, alignment_gain
from gpualign.planning.planner import TRACED_LETTERS, align_pairs
from gpualign.runners.runner import Runner
from gpualign.runners.units import Task
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.rank import Ranking

_COST_OF_A_CELL = 8  # In cells of a scan.


@frozen
class Trace:
    scoring: IntegerScoring  # As the output describes it.
    ranking: Ranking
    runner: Runner

    def __call__(self, rated: Rated, detail: Detail, label: str) -> AlignmentColumns:
        """Returns the hits as alignments. `label` names this list of hits."""
        paths = paths_of(rated, detail, self.runner, label)
        _, target_places = self.ranking.pairs(rated)
        queries = rated.hit_queries()
        targets = replace(rated.hits.targets.as_given().trimmed(), places=target_places)
        frames = rated.hits.rows["frame"]
        alignments = AlignmentColumns(queries.as_given(), targets, self.scoring, frames, paths, detail)
        is_masked = queries.unmasked is not None
        return _with_real_matches(alignments) if is_masked and detail == Detail.CIGAR else alignments


def _with_real_matches(alignments: AlignmentColumns) -> AlignmentColumns:
    """Tells = from X by the real letters, in paths that were traced through masked ones."""
    queries, targets = alignments.aligned_codes
    operations = alignments.paths.cigars.end_to_end.operation_per_column()
    is_pair = operations < INSERTION
    is_identical = alignments.scoring.identical[queries.data[is_pair], targets.data[is_pair]]
    operations[is_pair] = np.where(is_identical, MATCH, MISMATCH)
    runs = Cigars.of_columns(Batch.packed(operations, alignments.lengths)).runs
    results = alignments.paths.results.copy()
    results["run_count"] = runs.lengths
    return replace(alignments, paths=Paths(results, runs), known={})


def paths_of(rated: Rated, detail: Detail, runner: Runner, label: str) -> Paths:
    """Returns the paths of the `rated` hits, and traces them to this `detail` if need be. `label` names the hits."""
    rows = rated.hits.rows
    if rated.hits.paths is not None:
        return rated.hits.paths
    if detail == Detail.SCORE:
        return Paths.of_scores(rows["score"])
    if rated.hits.grown and (is_grown := rated.hits.are_grown).any():
        kinds = [(np.flatnonzero(is_grown), rated.hits.grown.take(is_grown).best())]
        if not is_grown.all():
            kinds.append((np.flatnonzero(~is_grown), paths_of(rated.take(~is_grown), detail, runner, label)))
        return Paths.gather(kinds)
    stretches = rated.hits.targets.sequences.cut(rows["start"], rows["end"])

    def task_for(some: slice) -> Task:
        scoring, codes = rated.queries.for_worker(rows["query"][some])
        queries = in_own_frames(codes, rows["frame"][some])
        return partial(_align, queries, stretches.take(some).trimmed(), scoring, detail)

    cells = _COST_OF_A_CELL * (rated.hit_codes().lengths + 1.0) * stretches.lengths
    gain = _gain(rated, stretches, detail, runner.engine.threads) / _COST_OF_A_CELL
    parts = runner.in_slices(f"{label} {detail.name.lower()}", cells, task_for, gain=gain)
    return Paths.join([Paths.from_arrays(arrays) for _, arrays in parts]).shifted(rows["start"])


def _gain(rated: Rated, stretches: Batch, detail: Detail, threads: int) -> float:
    scoring = rated.queries.scoring
    queries = rated.hit_codes()
    if scoring.match_classes is not None:  # Only then do the letters matter, since WFA may take the pairs.
        queries = in_own_frames(queries, rated.hits.rows["frame"])
    return alignment_gain(Pairs(queries, stretches, crossed=False), scoring, detail, threads)


def parts_to_trace(rated: Rated, most_letters: int | None = None) -> Iterator[slice]:
    """Cuts a long list of hits, so that the alignments of one part take bounded memory."""
    rows = rated.hits.rows
    letters = np.minimum(rated.hit_codes().lengths, rows["end"] - rows["start"]) + 64
    return slices_within(letters, most_letters or TRACED_LETTERS)


def _align(queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail, backend: Backend) -> Arrays:
    return align_pairs(backend, queries, targets, scoring, detail).to_arrays(detail)
