"""Passes over a database, one for each batch of queries, as units of work."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Arrays, slices_within
from gpualign.model.choices import Strand
from gpualign.model.records import Records
from gpualign.model.scheme import Scheme
from gpualign.pairwise.job import Job
from gpualign.pairwise.letter_check import LetterCheck
from gpualign.pairwise.planner import MAX_CALL_SCORES, score_strands
from gpualign.runners.units import Unit
from gpualign.scan.findings import Findings, Sieve
from gpualign.seqio.source import Chunk, with_last


@dataclass(frozen=True, eq=False)
class Pass:
    queries: Records
    label: str
    share: float  # Of the whole job.
    findings: Findings
    again: bool  # Whether another pass may follow.


class _Step(NamedTuple):
    of: Pass
    first_query: int
    share: float
    ends_chunk: bool
    ends_pass: bool


@dataclass(frozen=True, eq=False)
class _Piece:
    """Some queries against some of a chunk."""

    queries: Records
    chunk: Chunk
    columns: slice
    first_serial: int
    sieve: Sieve
    scheme: Scheme
    strand: Strand
    check: LetterCheck

    def scan(self, backend: Backend) -> Arrays:
        targets = self.chunk.load().take(self.columns)
        self.check(targets)
        scores, minus = score_strands(backend, self.queries.sequences, targets.sequences, self.scheme, self.strand)
        return self.sieve.sift_scores(scores, minus, self.first_serial, targets)


def finished(job: Job, passes: Iterable[Pass]) -> Iterator[Pass]:
    """Each pass when its findings are complete. The next is under way by then."""
    for step, arrays in job.runner.map(unit for each in passes for unit in _units(job, each)):
        step.of.findings.add(step.first_query, arrays)
        job.progress(step.share)
        if step.ends_pass:
            yield step.of
        elif step.ends_chunk:
            step.of.findings.tidy()


def _units(job: Job, each: Pass) -> Iterator[Unit[_Step]]:
    serial = 0
    for chunk, is_last in with_last(job.targets.chunks(job.limits, again=each.again)):
        cells = (each.queries.sequences.lengths + 1.0) * (chunk.letters + chunk.count)
        cutting = job.cutting_for(cells.sum())
        # Queries are shared out first, since fewer targets would fill the lanes less well.
        bands = list(slices_within(cells, cutting.budget(cells.sum()), MAX_CALL_SCORES // chunk.count))
        parts = min(chunk.count, -(-cutting.pieces // len(bands)))
        for rows in bands:
            for start, stop in pairwise(np.linspace(0, chunk.count, parts + 1).astype(int).tolist()):
                sieve, own = each.findings.sieve.for_rows(rows), cells[rows].sum() / parts
                where = each.queries.take(rows), chunk, slice(start, stop), serial + start
                piece = _Piece(*where, sieve, job.scheme, job.strand, job.check_targets)
                ends_chunk = rows is bands[-1] and stop == chunk.count
                step = _Step(
                    each, rows.start, each.share * chunk.share * own / cells.sum(), ends_chunk, ends_chunk and is_last
                )
                yield Unit(
                    f"{each.label} {rows.start}:{rows.stop} targets {serial + start}:{serial + stop}",
                    piece.scan,
                    own,
                    step,
                )
        serial += chunk.count
