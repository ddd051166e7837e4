"""Every optimal alignment of a pair, and how many there are."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, Unpack

import numpy as np

from gpualign.backends.general import GeneralBackend
from gpualign.backends.general.optima import Node, Optima
from gpualign.backends.general.tables import steps_for
from gpualign.model.alignment import Alignment
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import on_strands
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.pairwise.align import require_one_pair
from gpualign.pairwise.job import Job, start_job
from gpualign.pairwise.options import Options
from gpualign.pairwise.pairing import Meeting
from gpualign.pairwise.planner import align_strands
from gpualign.seqio.inputs import Sequences


class Solved(NamedTuple):
    """One pair with its whole table, on its better strand."""

    query: Records
    target: Records
    minus: bool
    optima: Optima

    def columns(self, walk: list[Node]) -> AlignmentColumns:
        paths = self.optima.paths_of(walk)
        return AlignmentColumns(
            self.query, self.target, self.optima.scheme, np.array([self.minus]), paths, Detail.CIGAR
        )


def optimal_alignments(query: Sequences, target: Sequences, **options: Unpack[Options]) -> Iterator[Alignment]:
    """Every optimal alignment of one pair, each once, made as they are asked for. The first is align's."""
    solved = solve_one(start_job(query, target, options))
    return (Alignment(solved.columns(walk), 0) for walk in solved.optima.walks())


def optimal_count(query: Sequences, target: Sequences, **options: Unpack[Options]) -> int:
    """How many optimal alignments one pair has, without listing them."""
    return solve_one(start_job(query, target, options)).optima.count()


def solve_one(job: Job) -> Solved:
    require_one_pair(job, "one pair at a time")
    return next(solved_pairs(job, job.meetings()))


def solved_pairs(job: Job, meetings: Iterable[Meeting]) -> Iterator[Solved]:
    tables = GeneralBackend(job.engine.backend, 1)
    for meeting in meetings:
        queries, targets = meeting.paired()
        for row in range(len(queries)):
            query, target = queries.take(slice(row, row + 1)), targets.take(slice(row, row + 1))
            steps_for(query.sequences.total, target.sequences.total, job.scheme, compiled=True)
            minus = np.array([job.strand == "minus"])
            if job.strand == "both":
                minus = align_strands(
                    job.engine.backend, query.sequences, target.sequences, job.scheme, "both", Detail.SCORE
                )[1]
            (optima,) = tables.each(
                on_strands(query.sequences, minus), target.sequences, job.scheme, lambda found: found
            )
            yield Solved(query, target, bool(minus[0]), optima)
            job.progress(meeting.share / len(queries))


def optimal_batches(
    job: Job, meetings: Iterable[Meeting], most: int | None, *, counted: bool
) -> Iterator[AlignmentColumns]:
    for solved in solved_pairs(job, meetings):
        known = {"optimal_count": [solved.optima.count()]} if counted else {}
        for number, walk in enumerate(islice(solved.optima.walks(), most)):
            columns = solved.columns(walk)
            columns.known.update(known, _optimum=[number])
            yield columns


def with_optimal_counts(job: Job, batches: Iterable[AlignmentColumns]) -> Iterator[AlignmentColumns]:
    tables = GeneralBackend(job.engine.backend, 1)
    for batch in batches:
        queries, targets = on_strands(batch.queries.sequences, batch.minus), batch.targets.sequences
        counts = batch.known["optimal_count"] = []
        for row in (slice(row, row + 1) for row in range(len(batch))):
            (optima,) = tables.each(queries.take(row), targets.take(row), batch.scheme, lambda found: found)
            counts.append(optima.count())  # In this thread, where Ctrl-C can stop it.
        yield batch
