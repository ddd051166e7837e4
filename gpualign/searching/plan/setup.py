"""Checks the options of a search, and opens its inputs and any checkpoint."""

from dataclasses import replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any

from gpualign.evalues.karlin_altschul import why_not_gumbel
from gpualign.jobs.job import Job, require_target
from gpualign.jobs.letter_check import DegenerateQueryCheck
from gpualign.jobs.session import Session
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.scoring import FOR_DISTANT_PROTEINS
from gpualign.model.translation import Translations
from gpualign.options.table import SearchOptions
from gpualign.preparing.masking import Masking, masked_scoring
from gpualign.preparing.profiles import named_for_profiles
from gpualign.preparing.setup import effects_of_sides, start_with_sides, translations_of
from gpualign.searching.checks import (
    FILTERED_COLUMNS,
    check_job,
    check_options,
    warn_of_idle_options,
    warn_of_short_overlaps,
)
from gpualign.searching.methods import METHODS, MethodStages
from gpualign.searching.plan.scan import ScanBuilder
from gpualign.searching.report.filters import ColumnFilter
from gpualign.searching.report.rank import Ranking
from gpualign.searching.report.traceback import Trace
from gpualign.searching.shuffler import Shuffler
from gpualign.searching.sites.setup import site_flag, site_scoring, without_default_limits
from gpualign.seqio.inputs import Sequences
from gpualign.seqio.packed_copy.kept import KeptFiles

if TYPE_CHECKING:
    from gpualign.permutation.shuffling import PermutationPlan


@frozen
class Setup:
    """A search that is ready to be planned, with the values that several parts of its plan share."""

    options: SearchOptions
    job: Job
    method: MethodStages
    test: "PermutationPlan | None"
    kept_files: KeptFiles
    has_evalues: bool  # Whether a calibration gives them.
    unmasked_scoring: IntegerScoring  # The output compares the real letters by it.

    @cached_property
    def translations(self) -> Translations:
        return translations_of(self.options)

    @cached_property
    def masking(self) -> Masking | None:
        options = self.options
        return options.mask and Masking(options.mask, options.mask_seeds_only, self.job.scoring.alphabet)

    @property
    def has_profiles(self) -> bool:
        return self.options.profile or self.options.iterations > 1

    @property
    def finds_further_alignments(self) -> bool:
        return self.options.per_target != 1

    @cached_property
    def least_values(self) -> dict[str, float]:
        return {name: least for name in FILTERED_COLUMNS if (least := getattr(self.options, f"min_{name}"))}

    @property
    def is_filtered(self) -> bool:
        return bool(self.least_values) or self.options.no_self_hits

    @cached_property
    def scan_builder(self) -> ScanBuilder:
        has_checkpoint = self.options.checkpoint is not None
        return ScanBuilder(self.job, self.kept_files, self.translations, self.masking, has_checkpoint)

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking(self.options.sort, self.translations)

    @cached_property
    def shuffler(self) -> Shuffler:
        return Shuffler(self.job, int(self.options.seed))

    @cached_property
    def trace(self) -> Trace:
        scoring = named_for_profiles(self.unmasked_scoring) if self.has_profiles else self.unmasked_scoring
        return Trace(scoring, self.ranking, self.job.runner)

    @cached_property
    def column_filter(self) -> ColumnFilter:
        return ColumnFilter(self.least_values, self.trace)


def set_up(
    query: Sequences, database: Sequences, options: SearchOptions, session: Session | None, *, shows_evalues: bool
) -> Setup:
    """Takes the arguments of `plan_search`."""
    check_options(options)
    test, effects_of_test = _test_of(options)
    session = Session.for_job(session, on_cluster=options.client is not None)
    job = _start(query, database, options, session)
    check_job(options, job)
    if test:
        test.model.check_alphabet(job.scoring.alphabet)
    is_masked = options.mask is not None and not options.mask_seeds_only
    scoring = masked_scoring(job.scoring) if is_masked else job.scoring
    method = METHODS[options.method](options, scoring)
    needs_evalues = shows_evalues or options.sort == "evalue" or options.evalue < inf or options.iterations > 1
    if site_flag(options):
        options = without_default_limits(options)
        scoring = site_scoring(scoring)
        needs_evalues = False  # Sites have E-values of their own, which take no calibration.
    warn_of_idle_options(options, scoring, needs_evalues=needs_evalues)
    warn_of_short_overlaps(options, scoring)
    effects = {"needs_evalues": needs_evalues} | effects_of_sides(job, options) | effects_of_test
    job.resume("search", options.for_checkpoint() | effects)  # A checkpoint records the scoring as it was given.
    has_evalues = needs_evalues and not why_not_gumbel(scoring)
    return Setup(options, replace(job, scoring=scoring), method, test, session.kept_files, has_evalues, job.scoring)


def _test_of(options: SearchOptions) -> tuple["PermutationPlan | None", dict[str, Any]]:
    """Returns the permutation test of each hit, if there is one, and what a checkpoint records of it."""
    if options.shuffles is None:
        return None, {}
    from gpualign.permutation.from_options import shared_plan, unusual_effects_of_plan

    plan = shared_plan(options, options.shuffles)
    return plan, unusual_effects_of_plan(plan)


def _start(query: Sequences, database: Sequences, options: SearchOptions, session: Session) -> Job:
    require_target(database)
    for_proteins = FOR_DISTANT_PROTEINS if options.sensitive else None
    job = start_with_sides(query, database, options, session, dna_strand="both", for_proteins=for_proteins)
    if isinstance(job.check_queries, DegenerateQueryCheck):
        return replace(job, check_queries=replace(job.check_queries, method=options.method))
    return job
