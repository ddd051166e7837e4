"""The significance command as functions."""

import os
from collections.abc import Iterator
from typing import Unpack

import numpy as np

from gpualign.model.batch import slices_within
from gpualign.model.choices import check_count
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.model.table import defined
from gpualign.pairwise.align import require_one_pair
from gpualign.pairwise.job import Job, Options, start_job
from gpualign.pairwise.pairing import Meeting
from gpualign.pairwise.planner import MAX_CALL_SCORES, align_strands
from gpualign.seqio.inputs import Sequences
from gpualign.stats.nulls import NullPairs, keys_of
from gpualign.stats.results import Significance, SignificanceColumns, Significances
from gpualign.stats.tally import Tally

MAX_SHUFFLES = 10**15


def significance(
    query: Sequences, target: Sequences, *, shuffles: int = 1000, seed: int = 0, **options: Unpack[Options]
) -> Significance:
    """Compares one pair's score with those of the query against shuffles of the target."""
    job = start_job(query, target, options)
    require_one_pair(job, "significance_many")
    return Significances(tested_batches(job, job.meetings(all_pairs=False, pairs=None), shuffles, seed))[0]


def significance_many(
    queries: Sequences,
    targets: Sequences,
    *,
    all_pairs: bool = False,
    pairs: str | os.PathLike[str] | None = None,
    shuffles: int = 1000,
    seed: int = 0,
    **options: Unpack[Options],
) -> Significances:
    """A permutation test for each pair, paired as in align_many."""
    job = start_job(queries, targets, options)
    return Significances(tested_batches(job, job.meetings(all_pairs=all_pairs, pairs=pairs), shuffles, seed))


def tested_batches(job: Job, meetings: Iterator[Meeting], shuffles: int, seed: int) -> Iterator[SignificanceColumns]:
    check_count("--shuffles", shuffles, 1, MAX_SHUFFLES)
    check_count("--seed", seed, 0, 2**64 - 1)
    for meeting in meetings:
        queries, targets = meeting.paired()
        cells = (queries.sequences.lengths + 1.0) * (targets.sequences.lengths + 1.0) * shuffles
        backend = job.engine.expect(cells.sum())
        for rows in slices_within(cells, backend.sizes.call_cells, MAX_CALL_SCORES // shuffles):
            share = meeting.share * cells[rows].sum() / cells.sum()
            yield _test(job, queries.take(rows), targets.take(rows), shuffles, seed, share)


def _test(job: Job, queries: Records, targets: Records, shuffles: int, seed: int, share: float) -> SignificanceColumns:
    backend, scheme = job.engine.backend, job.scheme
    observed = align_strands(backend, queries.sequences, targets.sequences, scheme, job.strand, Detail.SCORE)[0].scores
    null = NullPairs(queries.sequences, targets.sequences, keys_of(targets.sequences, int(seed)), scheme, job.strand)
    cells = ((queries.sequences.lengths + 1.0) * (targets.sequences.lengths + 1.0)).sum()
    step = max(backend.sizes.lanes, int(min(backend.sizes.call_cells / cells, MAX_CALL_SCORES / len(queries))))
    tally, rows = Tally.empty(len(queries)), np.arange(len(queries))
    for first in range(0, shuffles, step):
        numbers = range(first, min(first + step, shuffles))
        tally = tally.plus(rows, null.scores(backend, rows, numbers))
        job.progress(share * len(numbers) / shuffles)
    exceed = tally.reaching(observed)
    known = {
        "query": queries.ids(),
        "target": targets.ids(),
        "score": scheme.numbers(observed),
        "shuffles": tally.shuffles.tolist(),
        "mean": (tally.mean / scheme.scale).tolist(),
        "sd": (tally.sd / scheme.scale).tolist(),
        "z": defined((observed - tally.mean) / np.where(tally.sd > 0, tally.sd, np.nan)),
        "exceed": exceed.tolist(),
        "p": ((exceed + 1) / (tally.shuffles + 1)).tolist(),
    }
    return SignificanceColumns(known, tally, scheme)
