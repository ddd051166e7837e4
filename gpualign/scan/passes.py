"""Passes over a database, one for each batch of queries, as units of work."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Arrays, Batch, slices_within
from gpualign.model.choices import Strand
from gpualign.model.records import Records
from gpualign.model.scheme import Scheme
from gpualign.pairwise.job import Job
from gpualign.pairwise.letter_check import LetterCheck
from gpualign.pairwise.planner import MAX_CALL_SCORES, score_strands
from gpualign.runners.units import Unit
from gpualign.scan.findings import ANY_SCORE, Findings, Sieve, sample_of
from gpualign.scan.masking import Masking
from gpualign.scan.seeding import Seeder
from gpualign.scan.survivors import heuristic_hits
from gpualign.seqio.source import Chunk, with_last

_HEURISTIC_SPEED_UP = 8  # Roughly. It only sizes the units.


@dataclass(frozen=True, eq=False)
class Scanner:
    """How queries are scored against targets."""

    scheme: Scheme
    strand: Strand
    check: LetterCheck
    masking: Masking
    seeder: Seeder | None


@dataclass(frozen=True, eq=False)
class Pass:
    queries: Records  # Masked, unless that is for seeds only.
    seeding: Batch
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
    letters: int  # Of its chunk.


@dataclass(frozen=True, eq=False)
class _Piece:
    """Some queries against some of a chunk."""

    scanner: Scanner
    queries: tuple[Batch, Batch]  # As they are scored, and as they seed.
    chunk: Chunk
    columns: slice
    first_serial: int
    sieve: Sieve
    sampled: bool

    def scan(self, backend: Backend) -> Arrays:
        scanner, targets = self.scanner, self.chunk.load().take(self.columns)
        scanner.check(targets)
        targets, seeding = scanner.masking.apply(targets)
        if scanner.seeder is None:
            scores, minus = score_strands(backend, self.queries[0], targets.sequences, scanner.scheme, scanner.strand)
            if not scanner.scheme.free_target_ends:
                # An empty target could outscore real ones, and take their places. In other modes it comes last.
                scores = np.where(targets.sequences.lengths > 0, scores, ANY_SCORE)
            return self.sieve.sift_scores(scores, minus, self.first_serial, targets)
        rows = heuristic_hits(backend, scanner.seeder, self.queries, (targets.sequences, seeding), scanner.strand)
        sample = sample_of(targets, self.first_serial).to_arrays("sample") if self.sampled else {}
        return self.sieve.sift_rows(rows, len(self.queries[0]), self.first_serial, targets) | sample


def finished(job: Job, scanner: Scanner, passes: Iterable[Pass]) -> Iterator[Pass]:
    """Each pass when its findings are complete. The next is under way by then."""
    for step, arrays in job.runner.map(unit for each in passes for unit in _units(job, scanner, each)):
        step.of.findings.add(step.first_query, arrays)
        step.of.findings.letters += step.letters * step.ends_chunk
        job.progress(step.share)
        if step.ends_pass:
            yield step.of
        elif step.ends_chunk:
            step.of.findings.tidy()


def _units(job: Job, scanner: Scanner, each: Pass) -> Iterator[Unit[_Step]]:
    serial = 0
    for chunk, is_last in with_last(job.targets.chunks(job.limits, again=each.again)):
        cells = (each.queries.sequences.lengths + 1.0) * (chunk.letters + chunk.count)
        cells /= _HEURISTIC_SPEED_UP if scanner.seeder else 1
        cutting = job.cutting_for(cells.sum())
        # Queries are shared out first, since fewer targets would fill the lanes less well.
        bands = list(slices_within(cells, cutting.budget(cells.sum()), MAX_CALL_SCORES // chunk.count))
        parts = min(chunk.count, -(-cutting.pieces // len(bands)))
        for rows in bands:
            for start, stop in pairwise(np.linspace(0, chunk.count, parts + 1).astype(int).tolist()):
                sieve, own = each.findings.sieve.for_rows(rows), cells[rows].sum() / parts
                queries = each.queries.sequences.take(rows), each.seeding.take(rows)
                sampled = rows.start == 0 and sieve.step is not None
                piece = _Piece(scanner, queries, chunk, slice(start, stop), serial + start, sieve, sampled)
                ends_chunk = rows is bands[-1] and stop == chunk.count
                share = each.share * chunk.share * own / cells.sum()
                step = _Step(each, rows.start, share, ends_chunk, ends_chunk and is_last, chunk.letters)
                yield Unit(
                    f"{each.label} {rows.start}:{rows.stop} targets {serial + start}:{serial + stop}",
                    piece.scan,
                    own,
                    step,
                )
        serial += chunk.count
