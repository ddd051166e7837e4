"""The align command as functions."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Unpack

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.alignment import Alignment, Alignments
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import Array, Arrays, Batch, slices_within
from gpualign.model.choices import DetailName, Strand, check_choice
from gpualign.model.errors import InputError
from gpualign.model.paths import Detail, Paths
from gpualign.model.scheme import Scheme
from gpualign.pairwise.job import Job, PairList, start_job
from gpualign.pairwise.options import BatchOptions, Options
from gpualign.pairwise.pairing import Meeting
from gpualign.pairwise.planner import MAX_CALL_SCORES, align_strands, score_strands
from gpualign.runners.units import Unit
from gpualign.seqio.inputs import Sequences

TRACED_LETTERS = 1 << 24  # In the alignments of one batch.


def align(query: Sequences, target: Sequences, **options: Unpack[Options]) -> Alignment:
    """One optimal alignment of one query with one target.

    >>> align("HEAGAWGHEE", "PAWHEAE", matrix="BLOSUM50", gap=8).cigar
    '2=1I2='
    """
    job = start_job(query, target, options)
    require_one_pair(job, "align_many")
    return Alignments(aligned_batches(job, job.meetings(), Detail.CIGAR))[0]


def align_many(
    queries: Sequences,
    targets: Sequences,
    *,
    all_pairs: bool = False,
    pairs: PairList | None = None,
    detail: DetailName = "cigar",
    **options: Unpack[BatchOptions],
) -> Alignments:
    """Aligns record i with record i; a side with one record meets every record of the other.

    `all_pairs` aligns each with each, and `pairs` names a file with two ids a line.
    `detail` is "score", "ends" (adds where each alignment ends) or "cigar" (everything).
    """
    job = start_job(queries, targets, options, batch=True)
    return Alignments(resumable_batches(job, all_pairs, pairs, detail_named(detail)))


def score_matrix(queries: Sequences, targets: Sequences, **options: Unpack[BatchOptions]) -> Array:
    """Every query's score against every target, as an array of [query, target]."""
    job = start_job(queries, targets, options, batch=True)
    job.resume("score_matrix", {})
    bands: list[Array] = []
    for query_records, query_share in job.queries.batches(job.limits):
        job.check_queries(query_records)
        blocks: list[Array] = []
        for target_records, target_share in job.targets.batches(job.limits, again=True):
            job.check_targets(target_records)
            label = f"queries {sum(map(len, bands))} targets {sum(block.shape[1] for block in blocks)}"
            units = _crossed_units(job, Meeting(query_records, target_records, True, query_share * target_share, label))
            scores = []
            for part, arrays in job.runner.map(units):
                scores.append(arrays["scores"])
                job.progress(part.share)
            blocks.append(np.concatenate(scores).reshape(len(query_records), -1))
        bands.append(np.hstack(blocks))
    return job.scheme.unscaled(np.vstack(bands))


def detail_named(name: DetailName) -> Detail:
    check_choice("detail", name, DetailName)
    return Detail[name.upper()]


def require_one_pair(job: Job, alternative: str) -> None:
    for source in (job.queries, job.targets):
        if len(source.head()) > 1:
            raise InputError(f"{source.name} holds several sequences: use {alternative}, or pick one as FILE:ID")


def resumable_batches(job: Job, all_pairs: bool, pairs: PairList | None, detail: Detail) -> Iterator[AlignmentColumns]:
    job.resume("align", {"all": all_pairs, "detail": detail.name.lower()}, pairs)
    return aligned_batches(job, job.meetings(all_pairs=all_pairs, pairs=pairs), detail)


def aligned_batches(job: Job, meetings: Iterable[Meeting], detail: Detail) -> Iterator[AlignmentColumns]:
    detail = job.needed(detail)
    units = (
        unit
        for meeting in meetings
        for unit in (
            _crossed_units(job, meeting)
            if meeting.crossed and detail == Detail.SCORE
            else _paired_units(job, meeting, detail)
        )
    )
    for meeting, arrays in job.runner.map(units):
        yield AlignmentColumns(*meeting.paired(), job.scheme, arrays["minus"], Paths.from_arrays(arrays), detail)
        job.progress(meeting.share)


def _crossed_units(job: Job, meeting: Meeting) -> Iterator[Unit[Meeting]]:
    """Some queries against all the targets or, where there are too few queries to share out, against some."""
    queries, targets = meeting.queries, meeting.targets
    cells = (queries.sequences.lengths + 1.0) * (targets.sequences.total + len(targets))
    cutting = job.cutting_for(cells.sum())
    for rows in slices_within(cells, cutting.budget(cells.sum()), MAX_CALL_SCORES // len(targets)):
        parts = -(-cutting.pieces // len(queries)) if rows.stop == rows.start + 1 else 1
        weights = targets.sequences.lengths + 1.0
        for columns in slices_within(weights, weights.sum() / parts * 1.001):
            own = cells[rows].sum() * weights[columns].sum() / weights.sum()
            part = Meeting(queries.take(rows), targets.take(columns), True, meeting.share * own / cells.sum())
            task = partial(_score_crossed, part.queries.sequences, part.targets.sequences, job.scheme, job.strand)
            key = f"{meeting.label} {len(targets)} crossed {rows.start}:{rows.stop} {columns.start}:{columns.stop}"
            yield Unit(key, task, own, part)


def _paired_units(job: Job, meeting: Meeting, detail: Detail) -> Iterator[Unit[Meeting]]:
    queries, targets = meeting.paired()
    heights, widths = queries.sequences.lengths + 1.0, targets.sequences.lengths + 1.0
    cells, spans = heights * widths, np.minimum(heights, widths) if job.scheme.free_target_ends else heights + widths
    costs = cells / job.cutting_for(cells.sum()).budget(cells.sum()) + spans * (detail == Detail.CIGAR) / TRACED_LETTERS
    for rows in slices_within(costs, 1):
        part = Meeting(queries.take(rows), targets.take(rows), False, meeting.share * costs[rows].sum() / costs.sum())
        task = partial(_align_paired, part.queries.sequences, part.targets.sequences, job.scheme, job.strand, detail)
        key = f"{meeting.label} paired {rows.start}:{rows.stop}"
        yield Unit(key, task, cells[rows].sum(), part)


def _score_crossed(queries: Batch, targets: Batch, scheme: Scheme, strand: Strand, backend: Backend) -> Arrays:
    scores, minus = score_strands(backend, queries, targets, scheme, strand)
    return {"scores": scores.ravel(), "minus": minus.ravel()}


def _align_paired(
    queries: Batch, targets: Batch, scheme: Scheme, strand: Strand, detail: Detail, backend: Backend
) -> Arrays:
    paths, minus = align_strands(backend, queries, targets, scheme, strand, detail)
    return paths.to_arrays(detail) | {"minus": minus}
