"""The search command as a function."""

from collections.abc import Iterator
from typing import Unpack

import numpy as np

from gpualign.model.alignment import Alignments
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import on_strands
from gpualign.model.choices import DetailName, check_count
from gpualign.model.paths import Detail, Paths
from gpualign.pairwise.align import crossed_scores, detail_named
from gpualign.pairwise.job import Job, Options, start_job
from gpualign.pairwise.pairing import Meeting
from gpualign.pairwise.planner import align_pairs
from gpualign.scan.hits import Hits
from gpualign.seqio.inputs import Sequences
from gpualign.seqio.source import Limits, with_last


def search(
    queries: Sequences,
    database: Sequences,
    *,
    top: int = 100,
    detail: DetailName = "cigar",
    **options: Unpack[Options],
) -> Alignments:
    """Ranks the database for each query, and keeps the `top` hits of each (0 keeps all)."""
    return Alignments(hit_batches(start_job(queries, database, options, dna_strand="both"), top, detail_named(detail)))


def hit_batches(job: Job, top: int, detail: Detail) -> Iterator[AlignmentColumns]:
    check_count("--top", top, 0)
    detail = job.needed(detail)
    for (queries, share), is_last in with_last(job.queries.batches(Limits(records=1024))):
        job.check_queries(queries)
        parts: list[Hits] = []
        serial = 0
        for chunk, chunk_share in job.targets.batches(job.limits, again=not is_last):
            job.check_targets(chunk)
            for rows, scores, minus in crossed_scores(job, Meeting(queries, chunk, True, share * chunk_share)):
                cut = np.partition(scores, -top)[:, -top, None] if 0 < top < len(chunk) else scores
                hits = Hits.marked(scores >= cut, scores, minus, rows.start, serial, chunk)
                parts.append(hits.take(hits.ranking(hits.rows["query"], top)))
            hits = Hits.join(parts)
            parts = [hits.take(hits.ranking(hits.rows["query"], top))]
            serial += len(chunk)
        hits = parts[0]
        own, minus = queries.take(hits.rows["query"]), hits.rows["minus"]
        paths = Paths.of_scores(hits.rows["score"])
        if detail > Detail.SCORE:
            paths = align_pairs(
                job.engine.backend,
                on_strands(own.sequences, minus),
                hits.targets.sequences,
                job.scheme,
                detail,
            )
        unknown = {"evalue": [None] * len(hits), "bits": [None] * len(hits)}
        yield AlignmentColumns(own, hits.targets, job.scheme, minus, paths, detail, unknown)
