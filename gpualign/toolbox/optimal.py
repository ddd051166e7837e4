"""Every optimal alignment of a pair, and how many there are."""

from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from gpualign.backends.general import GeneralBackend
from gpualign.backends.general.optima import Node, Optima, walk_of
from gpualign.backends.general.tables import steps_for
from gpualign.jobs.pair_job import PairJob, start_job
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.frames import FRAME, in_frame
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.options.signatures import with_keywords
from gpualign.options.table import Options
from gpualign.planning.planner import align_frames, align_pairs
from gpualign.results.alignments import Alignment
from gpualign.seqio.inputs import Sequences


class SolvedPair(NamedTuple):
    """One pair with its whole table, on its better strand."""

    query: Records
    target: Records
    frame: int
    optima: Optima
    first_walk: list[Node] | None = None  # That of `align`, if it is not the first in the order of the rule for ties.

    def walks(self) -> Iterator[list[Node]]:
        """Yields each optimum's nodes, starting with the one that `align` gives."""
        if self.first_walk is None:
            return self.optima.walks()
        first = _corners(self.first_walk)
        return chain([self.first_walk], (walk for walk in self.optima.walks() if _corners(walk) != first))

    def columns(self, walk: list[Node]) -> AlignmentColumns:
        paths = self.optima.paths_of(walk)
        return AlignmentColumns(
            self.query, self.target, self.optima.scoring, np.array([self.frame], FRAME), paths, Detail.CIGAR
        )


@with_keywords()
def optimal_alignments(query: Sequences, target: Sequences, options: Options) -> Iterator[Alignment]:
    """Lists every optimal alignment of one pair, each once.

    Returns:
        An iterator that makes them as they are asked for. The first is the one that `align` gives.

    Example:
        >>> [each.target_aligned for each in gpualign.optimal_alignments("GAAT", "GAT", mode="global")]
        ['G-AT', 'GA-T']
    """
    solved = solve_one(start_job(query, target, options))
    return (Alignment(solved.columns(walk), 0) for walk in solved.walks())


@with_keywords()
def optimal_count(query: Sequences, target: Sequences, options: Options) -> int:
    """Counts the optimal alignments of one pair, without listing them.

    Returns:
        Their exact number.

    Example:
        >>> gpualign.optimal_count("GAAT", "GAT", mode="global")
        2
    """
    return solve_one(start_job(query, target, options)).optima.count()


def solve_one(job: PairJob) -> SolvedPair:
    job.require_one_pair("one pair at a time")
    return next(solved_pairs(job))


def solved_pairs(job: PairJob) -> Iterator[SolvedPair]:
    tables = GeneralBackend(job.engine.backend, 1)
    for pair_batch in job.pair_batches():
        queries, targets = pair_batch.paired()
        for row in range(len(queries)):
            query, target = queries.take(slice(row, row + 1)), targets.take(slice(row, row + 1))
            steps_for(query.sequences.total, target.sequences.total, job.scoring, compiled=True)
            frame, sides = job.frames[0], (query.sequences, target.sequences)
            if len(job.frames) > 1:
                frame = int(job.engine.run(align_frames, *sides, job.scoring, job.frames, Detail.SCORE)[1][0])
            (optima,) = tables.each(in_frame(query.sequences, frame), target.sequences, job.scoring, lambda own: own)
            first_walk = None
            if job.scoring.gaps_go_right:
                paths = job.engine.run(align_pairs, in_frame(sides[0], frame), sides[1], job.scoring, Detail.CIGAR)
                first_walk = walk_of(paths) if paths.runs.total else None
            yield SolvedPair(query, target, frame, optima, first_walk)
            job.progress(pair_batch.share / len(queries))


def optimal_batches(job: PairJob, most: int | None, *, counted: bool) -> Iterator[AlignmentColumns]:
    for solved in solved_pairs(job):
        known = {"optimal_count": [solved.optima.count()]} if counted else {}
        for number, walk in enumerate(islice(solved.walks(), most)):
            columns = solved.columns(walk)
            columns.known.update(known, _optimum=[number])
            yield columns


def _corners(walk: list[Node]) -> list[tuple[int, int]]:
    """Returns the cells in which a walk starts, turns and ends. They do not depend on the size of its steps."""
    turns = (node for node, after in pairwise(walk[1:]) if node.state != after.state)
    return [(node.row, node.column) for node in (walk[0], *turns, walk[-1])]
