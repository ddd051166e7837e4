"""The search command as a function."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, Unpack

import numpy as np

from gpualign.model.alignment import Alignments
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import on_strands
from gpualign.model.batch import slices_within
from gpualign.model.choices import DetailName
from gpualign.model.errors import GpualignWarning
from gpualign.model.paths import Detail, Paths
from gpualign.model.records import Records
from gpualign.model.table import defined
from gpualign.pairwise.align import TRACED_LETTERS, detail_named
from gpualign.pairwise.job import Job, start_job
from gpualign.pairwise.pairing import Meeting
from gpualign.pairwise.planner import align_pairs
from gpualign.scan.findings import Findings, Sieve
from gpualign.scan.hits import FASTA_SCORES, Hits
from gpualign.scan.masking import Masking, without_wildcards
from gpualign.scan.passes import Pass, Scanner, finished
from gpualign.scan.ranking import Rated, least_scores
from gpualign.scan.request import Request, SearchOptions
from gpualign.scan.seeding import Seeder
from gpualign.seqio.inputs import Sequences
from gpualign.seqio.source import Limits, with_last
from gpualign.stats.census import length_class
from gpualign.stats.evalues import Calibration, ChanceModels
from gpualign.stats.names import HIT_TEST_COLUMNS
from gpualign.stats.nulls import NullModel
from gpualign.stats.permutation import Plan
from gpualign.stats.regime import why_not_gumbel
from gpualign.stats.testing import tested_batches

_QUERIES = Limits(records=128)  # Each keeps a thousand or so hits, with their letters, until its pass ends.
_FIRST_TRY = 1000  # Hits kept for each query under --top 0. If all of them pass, the database is scanned again.


def search(
    queries: Sequences, database: Sequences, *, detail: DetailName = "cigar", **options: Unpack[SearchOptions]
) -> Alignments:
    """Ranks the database for each query, and keeps those of the `top` hits (100; 0 for all) within `evalue` (10)."""
    request, rest = Request.split(options, detail=detail_named(detail))
    job = start_job(queries, database, rest, batch=True, dna_strand="both", keep_case=request.mask == "lowercase")
    return Alignments(hit_batches(job, request))


def hit_batches(job: Job, request: Request) -> Iterator[AlignmentColumns]:
    return _Search(job, request).batches()


class _Search:
    def __init__(self, job: Job, request: Request) -> None:
        masking = Masking(request.mask, request.mask_seeds_only, job.scheme.alphabet)
        scheme = masking.scheme_for(job.scheme)
        self._job, self._request, self._warned = replace(job, scheme=scheme), request, False
        seeder = None if request.heuristic.method == "exact" else Seeder(request.heuristic, scheme)
        self._scanner = Scanner(scheme, job.strand, job.check_targets, masking, seeder)
        job.resume("search", request.settings())
        self._calibration = None
        if request.needs_evalues and (reason := why_not_gumbel(scheme)):
            warnings.warn(f"E-values are NA, and hits are ranked by score: {reason}", GpualignWarning, stacklevel=4)
        elif request.needs_evalues:
            sample = masking.apply(job.targets.head())[0].sequences
            self._calibration = Calibration(sample, scheme, job.strand, int(request.seed))

    def batches(self) -> Iterator[AlignmentColumns]:
        # With no loop variable, a pass's candidates are freed before the next one's pile up.
        yield from chain.from_iterable(map(self._batches_of, finished(self._job, self._scanner, self._passes())))

    def _batches_of(self, done: Pass) -> Iterator[AlignmentColumns]:
        request = self._request
        models = self._models(done)
        rated = self._candidates(done, models)
        if request.adjust_composition and models:
            rated = rated.ranked(request.widened(), models)
            rated = rated.adjusted(self._job, done.queries, models, int(request.seed), done.label)
        rated = rated.ranked(request, models)
        if request.keeps_misses:
            rated = Rated.by(None, rated.hits.with_misses(len(done.queries)))
        rows = rated.hits.rows
        lengths = np.minimum(done.queries.sequences.lengths[rows["query"]], rows["end"] - rows["start"])
        for some in list(slices_within(lengths + 64, TRACED_LETTERS)) or [slice(0)]:
            yield self._reported(done.queries, rated.take(some), models, f"{done.label} hits {some.start}")

    def _passes(self) -> Iterator[Pass]:
        request, calibration = self._request.widened(), self._calibration
        unbounded = bool(calibration) and request.is_unbounded
        top, by_evalue = (_FIRST_TRY, True) if unbounded else (request.top, request.sort == "evalue")
        sieve, done = Sieve(top, by_evalue, calibration.step if calibration else None), 0
        for (queries, share), is_last in with_last(self._job.queries.batches(_QUERIES)):
            self._job.check_queries(queries)
            masked = self._scanner.masking.apply(queries)
            yield Pass(*masked, f"queries {done}", share, Findings(sieve, len(queries)), unbounded or not is_last)
            done += len(queries)

    def _models(self, done: Pass) -> ChanceModels | None:
        if self._calibration is None:
            return None
        backend, queries, census = self._job.engine.backend, done.queries.sequences, done.findings.census
        target_count = int(census.counts[0].sum(dtype=np.int64))
        if done.findings.sample:
            census = self._calibration.census_of(backend, queries, done.findings.sample.targets.sequences)
        models = self._calibration.models(backend, queries, census, target_count)
        if not self._warned and (unfit := np.isnan(models.fits[0])).any():
            self._warned = True
            warnings.warn(
                f"E-values are NA for {done.queries.id(int(unfit.argmax()))} and any query like it: it is too short "
                "or too repetitive for its chance scores to follow a Gumbel law; its hits are ranked by score",
                GpualignWarning,
                stacklevel=5,
            )
        return models

    def _candidates(self, done: Pass, models: ChanceModels | None) -> Rated:
        rated, request, count = Rated.by(models, done.findings.hits()), self._request.widened(), len(done.queries)
        if models is None or not request.is_unbounded or models.target_count <= _FIRST_TRY:
            return rated
        passing = ~(rated.evalues(models) > request.evalue)
        if np.bincount(rated.hits.rows["query"][passing]).max(initial=0) < _FIRST_TRY:
            return rated
        findings = Findings(Sieve(0, False, None, least_scores(models, count, request.evalue)), count)
        again = replace(done, label=f"{done.label} again", share=0.0, findings=findings)
        (again,) = finished(self._job, self._scanner, [again])
        return Rated.by(models, findings.hits())

    def _reported(self, queries: Records, rated: Rated, models: ChanceModels | None, label: str) -> AlignmentColumns:
        job, request, rows, targets = self._job, self._request, rated.hits.rows, rated.hits.targets.trimmed()
        queries, detail = queries.take(rows["query"]), job.needed(request.detail)
        areas = queries.sequences.lengths * (2 if job.strand == "both" else 1)
        bits = ChanceModels.bits(rated.standardised, areas, length_class(targets.sequences.lengths))
        known: dict[str, list[Any]] = {"evalue": defined(rated.evalues(models)), "bits": defined(bits)}
        if (seeder := self._scanner.seeder) and request.heuristic.method == "fasta":
            opt = seeder.banded_scores(
                on_strands(queries.sequences, rows["minus"]), targets.sequences, rows["diagonal"]
            )
            known |= dict(zip(FASTA_SCORES, map(job.scheme.numbers, (rows["init1"], rows["initn"], opt)), strict=True))
        if request.shuffles is not None:
            known |= self._tested(queries, rated.hits, request.shuffles, label)
        return AlignmentColumns(
            queries, targets, job.scheme, rows["minus"], self._paths(queries, rated.hits, detail), detail, known
        )

    def _tested(self, queries: Records, hits: Hits, shuffles: int, label: str) -> dict[str, list[Any]]:
        request, targets = self._request, hits.targets
        if request.mask and not request.mask_seeds_only:
            targets = without_wildcards(targets, self._job.scheme.alphabet)
        plan, pairs = Plan(shuffles, NullModel(seed=int(request.seed))), Meeting(queries, targets, False, 0.0, label)
        columns: dict[str, list[Any]] = {name: [] for name in HIT_TEST_COLUMNS}
        for batch in tested_batches(self._job, [pairs], plan) if len(hits) else ():
            own = replace(batch, observed=hits.rows["score"][len(columns["p"]) :][: len(batch)])
            for name, values in columns.items():
                values += own.column(name)
        return columns

    def _paths(self, queries: Records, hits: Hits, detail: Detail) -> Paths:
        rows = hits.rows
        if detail == Detail.SCORE:
            return Paths.of_scores(rows["score"])
        sides = on_strands(queries.sequences, rows["minus"]), hits.targets.sequences.cut(rows["start"], rows["end"])
        paths = align_pairs(self._job.engine.backend, *sides, self._job.scheme, detail)
        paths.results["target_start"] += rows["start"]
        paths.results["target_end"] += rows["start"]
        return paths
