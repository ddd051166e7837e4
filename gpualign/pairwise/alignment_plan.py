"""The work of the align command: its plan, and the units that score and align batches of pairs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.single_pairs import PairEvalues, pair_evalues
from gpualign.jobs.job import Scale
from gpualign.jobs.pair_job import PairJob, pairing_of, start_job
from gpualign.jobs.pairing import PairBatch
from gpualign.jobs.session import Session
from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS, AlignmentColumns
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Arrays, Batch, Selection, slices_within
from gpualign.model.frames import Frames
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.model.records import Records
from gpualign.options.table import AlignOptions, BatchOptions
from gpualign.pairwise.further import FurtherAlignments
from gpualign.pairwise.optimal_counts import optimal_counts
from gpualign.planning.gains import Pairs, alignment_gain
from gpualign.planning.planner import MAX_CALL_SCORES, TRACED_LETTERS, align_frames, score_frames
from gpualign.runners.units import Unit
from gpualign.seqio.inputs import Sequences
from gpualign.writers.aligned import ALIGNMENT_FORMATS, USUAL_ALIGNMENT_COLUMNS
from gpualign.writers.matrix import matrix_format
from gpualign.writers.output import AddColumns, Output

ALIGN_OUTPUT = Output(
    {**ALIGNMENT_FORMATS, "matrix": matrix_format("identity")},
    "pair",
    USUAL_ALIGNMENT_COLUMNS,
    (*ALIGNMENT_COLUMNS, "optimal_count", "evalue", "bits"),
)


def all_scores(queries: Sequences, targets: Sequences, options: BatchOptions, session: Session | None = None) -> Array:
    job = start_job(queries, targets, options, scale=Scale.of(options), session=session)
    job.resume("score_matrix", {})
    blocks, height, width = [], 0, 0
    for query_records, query_share in job.queries.batches(job.limits):
        job.check_queries(query_records)
        width = 0
        for target_records, target_share in job.targets.batches(job.limits, again=True):
            job.check_targets(target_records)
            pairs = PairBatch(
                query_records, target_records, True, query_share * target_share, f"queries {height} targets {width}"
            )
            for part, arrays in job.runner.map(_crossed_units(job, pairs)):
                blocks.append((_span_of(part.queries), _span_of(part.targets), arrays["scores"]))
                job.progress(part.share)
            width += len(target_records)
        height += len(query_records)
    matrix = np.empty((height, width), np.int64 if job.scoring.scale == 1 else float)
    for rows, columns, scores in blocks:
        matrix[rows, columns] = scores.reshape(rows.stop - rows.start, -1)
    return matrix if job.scoring.scale == 1 else np.divide(matrix, job.scoring.scale, out=matrix)


def _span_of(records: Records) -> slice:
    assert records.places is not None
    return slice(records.places[0], records.places[-1] + 1)


@frozen
class AlignmentPlan:
    job: PairJob
    further: FurtherAlignments | None  # Set if a pair may have several alignments.
    evalues: PairEvalues

    def output(self, *, is_streamed: bool = False) -> Output:
        on_demand: dict[str, AddColumns] = {
            "optimal_count": optimal_counts,
            "evalue": self.evalues,
            "bits": self.evalues,
        }
        output = self.job.completed(replace(ALIGN_OUTPUT, on_demand=on_demand), is_streamed=is_streamed)
        return self.further.without_matrix(output) if self.further else output

    def batches(self, detail: Detail) -> Iterator[AlignmentColumns]:
        """Opens the checkpoint, if there is one, and returns the alignments."""
        settings = {"detail": detail.name.lower()}
        if self.further:
            self.job.resume_pairs("align", settings | self.further.settings)
            return self.further.batches(self.job, detail)
        self.job.resume_pairs("align", settings)
        return aligned_batches(self.job, self.job.pair_batches(), detail)


def plan_alignments(
    queries: Sequences, targets: Sequences | None, options: AlignOptions, session: Session | None = None
) -> AlignmentPlan:
    pairing = pairing_of(options, targets)
    job = start_job(queries, targets, options, pairing=pairing, scale=Scale.of(options), session=session)
    further = FurtherAlignments.of(options, job)
    if further:
        return AlignmentPlan(job, further, further.evalues)
    evalues = pair_evalues(job.scoring, job.frames, counts_alignments=False, corrects_bias=options.bias_correction)
    return AlignmentPlan(job, None, evalues)


def with_square(job: PairJob, output: Output) -> Output:
    from gpualign.pairwise.self_pairs import SelfAlignments

    return job.squared(output, lambda records: SelfAlignments(records, job.scoring, job.frames, job.engine.hardware))


def aligned_batches(job: PairJob, pair_batches: Iterable[PairBatch], detail: Detail) -> Iterator[AlignmentColumns]:
    detail = job.needed(detail)

    def units_of(pairs: PairBatch) -> Iterator[Unit[PairBatch]]:
        return (
            _crossed_units(job, pairs)
            if pairs.crossed and detail == Detail.SCORE
            else _paired_units(job, pairs, detail)
        )

    for pairs, arrays in job.runner.map(unit for batch in pair_batches for unit in units_of(batch)):
        yield AlignmentColumns(*pairs.paired(), job.scoring, arrays["frames"], Paths.from_arrays(arrays), detail)
        job.progress(pairs.share)


def scored_batches(job: PairJob, pairs: PairBatch) -> Iterator[tuple[PairBatch, Array]]:
    """Yields parts of a batch with their pairs' scores. A crossed part stays so, and takes no records for each pair."""
    units = _crossed_units(job, pairs) if pairs.crossed else _paired_units(job, pairs, Detail.SCORE)
    for part, arrays in job.runner.map(units):
        yield part, arrays["scores"]
        job.progress(part.share)


def _crossed_units(job: PairJob, pairs: PairBatch) -> Iterator[Unit[PairBatch]]:
    """Yields units that each score some queries against all the targets.

    If there are too few queries to give every worker one, the targets are divided too.
    """
    queries, targets = pairs.queries, pairs.targets
    cells = (queries.sequences.lengths + 1.0) * (targets.sequences.total + len(targets))
    gain = _gain(job, Pairs(queries.sequences, targets.sequences, crossed=True), Detail.SCORE)
    unit_sizes = job.runner.unit_sizes_for(cells.sum(), gain)
    for rows in slices_within(cells, unit_sizes.budget(cells.sum()), MAX_CALL_SCORES // len(targets)):
        parts = ceil_div(unit_sizes.pieces, len(queries)) if rows.stop == rows.start + 1 else 1
        weights = targets.sequences.lengths + 1.0
        for columns in slices_within(weights, weights.sum() / parts * 1.001):
            own = cells[rows].sum() * weights[columns].sum() / weights.sum()
            part = PairBatch(queries.take(rows), targets.take(columns), True, pairs.share * own / cells.sum())
            part = replace(part, later_only=pairs.later_only)
            if not len(part):
                job.progress(part.share)
                continue
            sides = part.queries.sequences, part.targets.sequences
            task = partial(_score_crossed, *sides, job.scoring, job.frames, part.kept)
            key = f"{pairs.label} {len(targets)} crossed {rows.start}:{rows.stop} {columns.start}:{columns.stop}"
            yield Unit(key, task, own, part, gain)


def _paired_units(job: PairJob, pairs: PairBatch, detail: Detail) -> Iterator[Unit[PairBatch]]:
    queries, targets = pairs.paired()
    heights, widths = queries.sequences.lengths + 1.0, targets.sequences.lengths + 1.0
    cells, spans = heights * widths, np.minimum(heights, widths) if job.scoring.free_target_ends else heights + widths
    gain = _gain(job, Pairs(queries.sequences, targets.sequences, crossed=False), detail)
    costs = cells / job.runner.unit_sizes_for(cells.sum(), gain).budget(cells.sum())
    if detail == Detail.CIGAR:
        costs += spans / TRACED_LETTERS
    for rows in slices_within(costs, 1):
        part = PairBatch(queries.take(rows), targets.take(rows), False, pairs.share * costs[rows].sum() / costs.sum())
        task = partial(_align_paired, part.queries.sequences, part.targets.sequences, job.scoring, job.frames, detail)
        key = f"{pairs.label} paired {rows.start}:{rows.stop}"
        yield Unit(key, task, cells[rows].sum(), part, gain)


def _gain(job: PairJob, pairs: Pairs, detail: Detail) -> float:
    return alignment_gain(pairs, job.scoring, detail, job.engine.threads)


def _score_crossed(
    queries: Batch, targets: Batch, scoring: IntegerScoring, frames: Frames, kept: Selection, backend: Backend
) -> Arrays:
    scores, chosen = score_frames(backend, queries, targets, scoring, frames)
    return {"scores": scores.ravel()[kept], "frames": chosen.ravel()[kept]}


def _align_paired(
    queries: Batch, targets: Batch, scoring: IntegerScoring, frames: Frames, detail: Detail, backend: Backend
) -> Arrays:
    paths, chosen = align_frames(backend, queries, targets, scoring, frames, detail)
    return paths.to_arrays(detail) | {"frames": chosen}
