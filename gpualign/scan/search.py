"""The search command as a function."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import Any, Unpack

import numpy as np

from gpualign.model.alignment import Alignments
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import on_strands
from gpualign.model.batch import Array, slices_within
from gpualign.model.choices import DetailName, Sort, check_choice, check_count
from gpualign.model.errors import GpualignWarning, InputError
from gpualign.model.paths import Detail, Paths
from gpualign.model.records import Records
from gpualign.model.table import defined
from gpualign.pairwise.align import detail_named
from gpualign.pairwise.job import Job, start_job
from gpualign.pairwise.options import BatchOptions
from gpualign.pairwise.pairing import Meeting
from gpualign.pairwise.planner import align_pairs
from gpualign.scan.findings import Findings, Sieve
from gpualign.scan.hits import Hits
from gpualign.scan.passes import Pass, finished
from gpualign.seqio.inputs import Sequences
from gpualign.seqio.source import Limits, with_last
from gpualign.stats.census import CLASS_LOG_LENGTHS, length_class
from gpualign.stats.evalues import Calibration, ChanceModels
from gpualign.stats.names import HIT_TEST_COLUMNS
from gpualign.stats.nulls import NullModel
from gpualign.stats.permutation import Plan
from gpualign.stats.regime import why_not_gumbel
from gpualign.stats.testing import tested_batches

_QUERIES = Limits(records=256)
_FIRST_TRY = 1000  # Hits kept for each query under --top 0. If all of them pass, the database is scanned again.
_TRACED_LETTERS = 1 << 24


@dataclass(frozen=True)
class Request:
    top: int = 100
    evalue: float = 10.0
    sort: Sort = "evalue"
    shuffles: int | None = None
    seed: int = 0
    detail: Detail = Detail.CIGAR
    shows_evalues: bool = True
    keeps_misses: bool = False  # A query with no hit gets a row, against an empty target.

    def __post_init__(self) -> None:
        check_count("--top", self.top, 0)
        check_choice("--sort", self.sort, Sort)
        check_count("--seed", self.seed, 0, 2**64 - 1)
        if not isinstance(self.evalue, Real) or not self.evalue >= 0:
            raise InputError(f"--evalue is {self.evalue!r}: give a number of zero or more, or inf to keep all")
        if self.shuffles is not None:
            Plan(self.shuffles)

    @property
    def is_unbounded(self) -> bool:
        """Whether only the E-value limits the hits, so that no one can know in advance how many to keep."""
        return self.top == 0 and self.evalue < inf

    @property
    def needs_evalues(self) -> bool:
        return self.shows_evalues or self.sort == "evalue" or self.evalue < inf


def search(
    queries: Sequences,
    database: Sequences,
    *,
    top: int = 100,
    evalue: float = 10.0,
    sort: Sort = "evalue",
    shuffles: int | None = None,
    seed: int = 0,
    detail: DetailName = "cigar",
    **options: Unpack[BatchOptions],
) -> Alignments:
    """Ranks the database for each query, and keeps those of the `top` hits (0 for all) with at most this E-value.

    With `shuffles`, each hit also gets a permutation test's columns.
    """
    request = Request(top, evalue, sort, shuffles, seed, detail_named(detail))
    return Alignments(hit_batches(start_job(queries, database, options, batch=True, dna_strand="both"), request))


def hit_batches(job: Job, request: Request) -> Iterator[AlignmentColumns]:
    calibration = None
    if request.needs_evalues and (reason := why_not_gumbel(job.scheme)):
        warnings.warn(f"E-values are NA, and hits are ranked by score: {reason}", GpualignWarning, stacklevel=3)
    elif request.needs_evalues:
        calibration = Calibration(job.targets.head().sequences, job.scheme, job.strand, int(request.seed))
    settings = {"--top": request.top, "--evalue": request.evalue, "--sort": request.sort, "--seed": request.seed}
    job.resume("search", settings | {"--shuffles": request.shuffles, "whether E-values are needed": bool(calibration)})
    warned = False
    for done in finished(job, _passes(job, request, calibration)):
        hits, models = _candidates(job, request, done, calibration)
        if models and not warned and (warned := bool((unfit := np.isnan(models.fits[0])).any())):
            warnings.warn(
                f"E-values are NA for {done.queries.id(int(unfit.argmax()))} and any query like it: it is too short "
                "or too repetitive for its chance scores to follow a Gumbel law; its hits are ranked by score",
                GpualignWarning,
                stacklevel=3,
            )
        hits, statistics = _ranked(job, request, done.queries, hits, models)
        if request.keeps_misses:
            hits, statistics = hits.with_misses(len(done.queries)), {}
        lengths = np.minimum(done.queries.sequences.lengths[hits.rows["query"]], hits.targets.sequences.lengths)
        for rows in list(slices_within(lengths + 64, _TRACED_LETTERS)) or [slice(0)]:
            known = {name: defined(values[rows]) for name, values in statistics.items()}
            yield _reported(job, request, done.queries, hits.take(rows), known, f"{done.label} hits {rows.start}")


def _passes(job: Job, request: Request, calibration: Calibration | None) -> Iterator[Pass]:
    unbounded = bool(calibration) and request.is_unbounded
    top, by_evalue = (_FIRST_TRY, True) if unbounded else (request.top, request.sort == "evalue")
    sieve, done = Sieve(top, by_evalue, calibration.step if calibration else None), 0
    for (queries, share), is_last in with_last(job.queries.batches(_QUERIES)):
        job.check_queries(queries)
        yield Pass(queries, f"queries {done}", share, Findings(sieve, len(queries)), unbounded or not is_last)
        done += len(queries)


def _candidates(
    job: Job, request: Request, done: Pass, calibration: Calibration | None
) -> tuple[Hits, ChanceModels | None]:
    hits, count = done.findings.hits(), len(done.queries)
    if calibration is None:
        return hits, None
    models = calibration.models(job.engine.backend, done.queries.sequences, done.findings.census)
    if request.is_unbounded and models.target_count > _FIRST_TRY:
        passing = ~(models.evalues(_standardised(hits, models)) > request.evalue)
        if np.bincount(hits.rows["query"][passing]).max(initial=0) >= _FIRST_TRY:
            findings = Findings(Sieve(0, False, None, _least_scores(models, count, request.evalue)), count)
            (done,) = finished(job, [Pass(done.queries, f"{done.label} again", 0.0, findings, True)])
            hits = findings.hits()
    return hits, models


def _least_scores(models: ChanceModels, query_count: int, evalue: float) -> Array:
    """[query, length class]: a little below the score that reaches this E-value."""
    queries, classes = np.indices((query_count, len(CLASS_LOG_LENGTHS)))
    at_zero, at_one = (models.standardised(queries, np.array(score), classes) for score in (0, 1))
    chance = np.clip(evalue / models.target_count, 1e-300, 1)
    with np.errstate(divide="ignore"):
        least: Array = (-np.log(-np.log1p(-chance)) - at_zero) / (at_one - at_zero) - 1
    return np.where(np.isnan(least), -inf, least)


def _standardised(hits: Hits, models: ChanceModels) -> Array:
    return models.standardised(hits.rows["query"], hits.rows["score"], length_class(hits.targets.sequences.lengths))


def _ranked(
    job: Job, request: Request, queries: Records, hits: Hits, models: ChanceModels | None
) -> tuple[Hits, dict[str, Array]]:
    owners = hits.rows["query"]
    if models is None:
        order = hits.ranking(owners, request.top)
        return hits.take(order), dict.fromkeys(("evalue", "bits"), np.full(len(order), np.nan))
    standardised = _standardised(hits, models)
    merit = np.where(np.isnan(standardised), hits.rows["score"], standardised) if request.sort == "evalue" else None
    order, evalues = hits.ranking(owners, request.top, merit), models.evalues(standardised)
    order = order[~(evalues[order] > request.evalue)]
    areas = queries.sequences.lengths[owners] * (2 if job.strand == "both" else 1)
    bits = models.bits(standardised, areas, length_class(hits.targets.sequences.lengths))
    return hits.take(order), {"evalue": evalues[order], "bits": bits[order]}


def _reported(
    job: Job, request: Request, queries: Records, hits: Hits, known: dict[str, list[Any]], label: str
) -> AlignmentColumns:
    own, minus, detail = queries.take(hits.rows["query"]), hits.rows["minus"], job.needed(request.detail)
    paths = Paths.of_scores(hits.rows["score"])
    if detail > Detail.SCORE:
        sides = on_strands(own.sequences, minus), hits.targets.sequences
        paths = align_pairs(job.engine.backend, *sides, job.scheme, detail)
    if request.shuffles is not None:
        plan = Plan(request.shuffles, NullModel(seed=int(request.seed)))
        tests = list(tested_batches(job, [Meeting(own, hits.targets, False, 0.0, label)], plan))
        known |= {name: [value for batch in tests for value in batch.column(name)] for name in HIT_TEST_COLUMNS}
    return AlignmentColumns(own, hits.targets, job.scheme, minus, paths, detail, known)
