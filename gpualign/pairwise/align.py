"""The align command as functions."""

import os
from collections.abc import Iterator
from typing import Unpack

import numpy as np

from gpualign.model.alignment import Alignment, Alignments
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import Array, slices_within
from gpualign.model.choices import DetailName, check_choice
from gpualign.model.errors import InputError
from gpualign.model.paths import Detail, Paths
from gpualign.pairwise.job import Job, Options, start_job
from gpualign.pairwise.pairing import Meeting
from gpualign.pairwise.planner import MAX_CALL_SCORES, align_strands, score_strands
from gpualign.seqio.inputs import Sequences

_TRACED_LETTERS = 1 << 24  # In the alignments of one batch.


def align(query: Sequences, target: Sequences, **options: Unpack[Options]) -> Alignment:
    """One optimal alignment of one query with one target.

    >>> align("HEAGAWGHEE", "PAWHEAE", matrix="BLOSUM50", gap=8).cigar
    '2=1I2='
    """
    job = start_job(query, target, options)
    require_one_pair(job, "align_many")
    return Alignments(aligned_batches(job, job.meetings(all_pairs=False, pairs=None), Detail.CIGAR))[0]


def align_many(
    queries: Sequences,
    targets: Sequences,
    *,
    all_pairs: bool = False,
    pairs: str | os.PathLike[str] | None = None,
    detail: DetailName = "cigar",
    **options: Unpack[Options],
) -> Alignments:
    """Aligns record i with record i; a side with one record meets every record of the other.

    `all_pairs` aligns each with each, and `pairs` names a file with two ids a line.
    `detail` is "score", "ends" (adds where each alignment ends) or "cigar" (everything).
    """
    job = start_job(queries, targets, options)
    return Alignments(aligned_batches(job, job.meetings(all_pairs=all_pairs, pairs=pairs), detail_named(detail)))


def score_matrix(queries: Sequences, targets: Sequences, **options: Unpack[Options]) -> Array:
    """Every query's score against every target, as an array of [query, target]."""
    job = start_job(queries, targets, options)
    rows = []
    for query_records, query_share in job.queries.batches(job.limits):
        job.check_queries(query_records)
        blocks = []
        for target_records, target_share in job.targets.batches(job.limits, again=True):
            job.check_targets(target_records)
            meeting = Meeting(query_records, target_records, True, query_share * target_share)
            blocks.append(np.concatenate([scores for _, scores, _ in crossed_scores(job, meeting)]))
        rows.append(blocks)
    return job.scheme.unscaled(np.block(rows))


def detail_named(name: DetailName) -> Detail:
    check_choice("detail", name, DetailName)
    return Detail[name.upper()]


def require_one_pair(job: Job, alternative: str) -> None:
    for source in (job.queries, job.targets):
        if len(source.head()) > 1:
            raise InputError(f"{source.name} holds several sequences: use {alternative}, or pick one as FILE:ID")


def crossed_scores(job: Job, meeting: Meeting) -> Iterator[tuple[slice, Array, Array]]:
    """Some of the queries at a time: their rows, their scores against each target, and which are minus."""
    queries, targets = meeting.queries.sequences, meeting.targets.sequences
    cells = (queries.lengths + 1.0) * (targets.total + len(targets))
    backend = job.engine.expect(cells.sum())
    for rows in slices_within(cells, backend.sizes.call_cells, MAX_CALL_SCORES // len(targets)):
        yield rows, *score_strands(backend, queries.take(rows), targets, job.scheme, job.strand)
        job.progress(meeting.share * cells[rows].sum() / cells.sum())


def aligned_batches(job: Job, meetings: Iterator[Meeting], detail: Detail) -> Iterator[AlignmentColumns]:
    detail = job.needed(detail)
    for meeting in meetings:
        queries, targets = meeting.paired()
        if meeting.crossed and detail == Detail.SCORE:
            for rows, scores, minus in crossed_scores(job, meeting):
                pairs = slice(rows.start * len(meeting.targets), rows.stop * len(meeting.targets))
                paths = Paths.of_scores(scores.ravel())
                yield AlignmentColumns(
                    queries.take(pairs), targets.take(pairs), job.scheme, minus.ravel(), paths, detail
                )
            continue
        heights, widths = queries.sequences.lengths + 1.0, targets.sequences.lengths + 1.0
        backend = job.engine.expect((heights * widths).sum())
        spans = np.minimum(heights, widths) if job.scheme.free_target_ends else heights + widths
        costs = heights * widths / backend.sizes.call_cells + spans * (detail == Detail.CIGAR) / _TRACED_LETTERS
        for pairs in slices_within(costs, 1):
            some, others = queries.take(pairs), targets.take(pairs)
            paths, minus = align_strands(backend, some.sequences, others.sequences, job.scheme, job.strand, detail)
            yield AlignmentColumns(some, others, job.scheme, minus, paths, detail)
            job.progress(meeting.share * costs[pairs].sum() / costs.sum())
