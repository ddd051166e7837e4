"""The search command as a function."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from math import inf
from typing import Any, Unpack

import numpy as np

from gpualign.model.alignment import Alignments
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import on_strands
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.choices import DetailName
from gpualign.model.errors import GpualignWarning
from gpualign.model.paths import Detail, Paths
from gpualign.model.records import Records
from gpualign.model.table import defined
from gpualign.pairwise.align import TRACED_LETTERS, detail_named
from gpualign.pairwise.job import Job, start_job
from gpualign.pairwise.pairing import Meeting
from gpualign.pairwise.planner import align_pairs, score_strands
from gpualign.scan.findings import ANY_SCORE, Findings, Sieve
from gpualign.scan.hits import FASTA_SCORES, Hits
from gpualign.scan.masking import Masking, without_wildcards
from gpualign.scan.passes import Pass, Scanner, finished
from gpualign.scan.ranking import LONGEST_SHUFFLED, Rated
from gpualign.scan.request import Request, SearchOptions
from gpualign.scan.seeding import Seeder
from gpualign.seqio.inputs import Sequences
from gpualign.seqio.source import Limits, with_last
from gpualign.stats.census import length_class
from gpualign.stats.dna_evalues import DnaCalibration, DnaChances, SearchSpace
from gpualign.stats.evalues import Calibration, Chances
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


def _warn(message: str) -> None:
    warnings.warn(message, GpualignWarning, stacklevel=5)


class _Search:
    def __init__(self, job: Job, request: Request) -> None:
        masking = Masking(request.mask, request.mask_seeds_only, job.scheme.alphabet)
        scheme = masking.scheme_for(job.scheme)
        self._job, self._request = replace(job, scheme=scheme), request
        self._warned: set[str] = set()
        seeder = None if request.heuristic.method == "exact" else Seeder(request.heuristic, scheme)
        self._scanner = Scanner(scheme, job.strand, job.check_targets, masking, seeder)
        job.resume("search", request.settings())
        self._calibration: Calibration | DnaCalibration | None = None
        idle = " or ".join(request.idle_without_evalues())
        if request.needs_evalues and (reason := why_not_gumbel(scheme)):
            _warn(f"E-values are NA, and hits are ranked by score{idle and f', with no effect from {idle}'}: {reason}")
        elif request.needs_evalues:
            sample = masking.apply(job.targets.head())[0].sequences
            kind = DnaCalibration if scheme.alphabet == "dna" else Calibration
            self._calibration = kind(sample, scheme, job.strand, int(request.seed))
        elif idle:
            _warn(f"there is no effect from {idle}, since no E-value is shown, sorted by or limited")
        if request.heuristic.one_hit and scheme.alphabet == "dna":
            _warn("--one-hit has no effect on DNA, where every word hit is extended")

    def batches(self) -> Iterator[AlignmentColumns]:
        # With no loop variable, a pass's candidates are freed before the next one's pile up.
        yield from chain.from_iterable(map(self._batches_of, finished(self._job, self._scanner, self._passes())))

    def _batches_of(self, done: Pass) -> Iterator[AlignmentColumns]:
        request = self._request
        models = self._models(done)
        candidates = self._candidates(done, models)
        rated = Rated.by(models, candidates.take(self._are_filled(done.queries, candidates)))
        label = self._label_for_shuffles(done, models, candidates)
        if request.adjust_composition and models:
            rated = rated.ranked(request.widened(), models)
            rated = rated.adjusted(self._job, done.queries, models, int(request.seed), label)
        rated = rated.ranked(request, models)
        if request.keeps_misses:
            rated = Rated.by(None, rated.hits.with_misses(len(done.queries)))
        rows = rated.hits.rows
        lengths = np.minimum(done.queries.sequences.lengths[rows["query"]], rows["end"] - rows["start"])
        for some in list(slices_within(lengths + 64, TRACED_LETTERS)) or [slice(0)]:
            yield self._reported(done.queries, rated.take(some), models, f"{label} hits {some.start}")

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

    def _models(self, done: Pass) -> Chances | None:
        calibration, findings, queries = self._calibration, done.findings, done.queries.sequences
        if calibration is None or not findings.letters:
            return None
        backend, census = self._job.engine.backend, findings.census
        models: Chances
        if isinstance(calibration, DnaCalibration):
            models = calibration.models(queries, SearchSpace.of(findings.letters, census))
        else:
            if findings.sample:
                census = calibration.census_of(backend, queries, findings.sample.targets.sequences)
            models = calibration.models(backend, queries, census, findings.census.target_count)
        if models.unfit.any():
            idle = " or ".join(option for option in self._request.idle_without_evalues() if option != "--seed")
            self._warn_once(
                "unfit",
                f"E-values are NA for {done.queries.id(int(models.unfit.argmax()))} and any query like it: it is too "
                "short or too repetitive, or gaps are too cheap, for its chance scores to follow a Gumbel law; "
                f"its hits are ranked by score{idle and f', with no effect from {idle}'}",
            )
        shortest = findings.census.classes[findings.census.classes > 0][0]
        if self._request.adjust_composition and shortest > length_class(np.array([LONGEST_SHUFFLED]))[0]:
            self._warn_once(
                "long", f"--adjust-composition has no effect: every target is over {LONGEST_SHUFFLED:,} letters"
            )
        return models

    def _warn_once(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            _warn(message)

    def _candidates(self, done: Pass, models: Chances | None) -> Hits:
        hits, request, census = done.findings.hits(), self._request.widened(), done.findings.census
        if not self._job.scheme.free_target_ends and request.top:
            # The checkpoint of an earlier release may have given an empty target the place of a real one.
            displacing = (hits.targets.sequences.lengths == 0) & (hits.rows["score"] != ANY_SCORE)
            if (np.bincount(hits.rows["query"])[hits.rows["query"][displacing]] == request.top).any():
                return self._scanned(done, "anew", Sieve(request.top, False, None))
        if models is None or not request.is_unbounded or census.target_count <= _FIRST_TRY:
            return hits
        passing = ~(Rated.by(models, hits).evalues(models) > request.evalue)
        if np.bincount(hits.rows["query"][passing]).max(initial=0) < _FIRST_TRY:
            return hits
        least = models.least_scores(request.evalue)
        hits = self._scanned(done, "again", Sieve(0, False, None, least))
        if isinstance(calibration := self._calibration, DnaCalibration):
            # The checkpoint of an earlier release kept what its own E-values let through, which may be too little.
            bars = np.maximum(1, least[:, 0] // calibration.step)
            if (hits.rows["score"] // calibration.step >= bars[hits.rows["query"]]).sum() < census.reaching(bars).sum():
                return self._scanned(done, "anew", Sieve(0, False, None, least))
        return hits

    def _scanned(self, done: Pass, label: str, sieve: Sieve) -> Hits:
        again = replace(done, label=f"{done.label} {label}", share=0.0, findings=Findings(sieve, len(done.queries)))
        (again,) = finished(self._job, self._scanner, [again])
        return again.findings.hits()

    def _label_for_shuffles(self, done: Pass, models: Chances | None, candidates: Hits) -> str:
        """Saved shuffles go by their hit's rank, so they need another key where an earlier release chose other hits."""
        request = self._request.widened()
        if request.shuffles is None and not request.adjust_composition:
            return done.label
        by_evalue = request.sort == "evalue" or request.evalue < inf or request.adjust_composition
        chosen = (Rated.by(models, hits).ranked(request, models).hits for hits in (candidates, done.findings.hits()))
        if (isinstance(models, DnaChances) and by_evalue) or not all(
            self._are_filled(done.queries, hits).all() for hits in chosen
        ):
            return f"{done.label} anew"
        return done.label

    def _are_filled(self, queries: Records, hits: Hits) -> Array:
        """An alignment is empty if it covers no letter of one side. Where ends are free, it wins any tie."""
        job, rows = self._job, hits.rows
        filled: Array = (queries.sequences.lengths[rows["query"]] > 0) & (hits.targets.sequences.lengths > 0)
        if job.scheme.free_query_ends:
            filled &= rows["score"] > 0
        elif job.scheme.free_target_ends:
            unaligned, _ = score_strands(job.engine.backend, queries.sequences, Batch.of([b""]), job.scheme, job.strand)
            filled &= rows["score"] > unaligned[rows["query"], 0]
        return filled

    def _reported(self, queries: Records, rated: Rated, models: Chances | None, label: str) -> AlignmentColumns:
        job, request, rows, targets = self._job, self._request, rated.hits.rows, rated.hits.targets.trimmed()
        queries, detail = queries.take(rows["query"]), job.needed(request.detail)
        areas = queries.sequences.lengths * (2 if job.strand == "both" else 1)
        bits = models.bits(rated.merits, areas, length_class(targets.sequences.lengths)) if models else rated.merits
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
