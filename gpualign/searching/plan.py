"""Turns the options of a search into a plan, which holds only the stages in use. No stage reads the options."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpualign.backends.reduction import HitFilter
from gpualign.backends.sites import SiteRule
from gpualign.evalues.chance_law import law_of
from gpualign.evalues.karlin_altschul import score_step, why_not_gumbel
from gpualign.evalues.local_bias import LocalBias
from gpualign.evalues.model import Calibration
from gpualign.evalues.odds import nats_per_unit
from gpualign.evalues.protein import ProteinCalibration
from gpualign.jobs.job import Job, require_target
from gpualign.jobs.letter_check import DegenerateQueryCheck
from gpualign.jobs.session import Session
from gpualign.model.frames import FORWARD
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.model.scoring import FOR_DISTANT_PROTEINS
from gpualign.model.translation import CODON, Translations
from gpualign.options.table import SearchOptions
from gpualign.preparing.masking import Masking, masked_scoring
from gpualign.preparing.profiles import ProfileBuilder, named_for_profiles
from gpualign.preparing.setup import effects_of_sides, start_with_sides, translations_of
from gpualign.searching import old_checkpoints
from gpualign.searching.checks import (
    FILTERED_COLUMNS,
    check_job,
    check_options,
    warn_of_idle_options,
    warn_of_short_overlaps,
    without_evalues,
)
from gpualign.searching.iteration import Iteration, SaveProfile
from gpualign.searching.kept_scores import KeptScores
from gpualign.searching.methods import METHODS, MethodStages
from gpualign.searching.pipeline import SearchPlan
from gpualign.searching.queries import MaskQueries, QueryStage, ScoreProfiles, TranslateQueries
from gpualign.searching.rate.best_first import BestFirst
from gpualign.searching.rate.bias import CorrectBias
from gpualign.searching.rate.calibrate import Calibrate
from gpualign.searching.rate.drop_empty import DropEmpty
from gpualign.searching.rate.fitted_limit import FittedLimit
from gpualign.searching.rate.rated import Need
from gpualign.searching.rate.rating import USUAL_EVALUE, Correction, Rate
from gpualign.searching.rate.rescan import Rescan
from gpualign.searching.reciprocal import ReciprocalPlan
from gpualign.searching.report.filters import ColumnFilter, DropSelfHits, FilterHits, PassingQuota, ScoreFloor
from gpualign.searching.report.further_alignments import FurtherAlignments, warn_of_tandem_repeats
from gpualign.searching.report.permutation_test import PermutationTest, TargetFrames
from gpualign.searching.report.rank import BestFrames, CutWatch, FirstTargets, Rank, Ranking
from gpualign.searching.report.report import Report, SelectionStage
from gpualign.searching.report.traceback import Trace
from gpualign.searching.scan.block import BlockStage
from gpualign.searching.scan.database import EarlyLimit, Scan, Targets
from gpualign.searching.scan.hint import SeedsHint
from gpualign.searching.scan.identity_screen import IdentityScreen
from gpualign.searching.scan.prepare import PrepareTargets
from gpualign.searching.scan.score import Score
from gpualign.searching.shuffler import Shuffler
from gpualign.searching.sites.find import SPEED_UP, FindSites
from gpualign.searching.sites.rate import FirstSites, RateSites, edits_column
from gpualign.searching.sites.setup import site_flag, site_rule, site_scoring, without_default_limits
from gpualign.seqio.inputs import Sequences
from gpualign.seqio.packed_copy.kept import KeptFiles

if TYPE_CHECKING:
    from gpualign.permutation.shuffling import PermutationPlan

FIRST_TRY = 1000  # The hits that are kept for each query when only the E-value limits them. A rescan finds any more.
_MOST_INCLUDED = 2000  # The most hits that enter a profile. Grouping them takes time in the square of this number.
_KEPT_WITHIN_LIMIT = 2000  # Bias can explain this many hits of a coiled coil, and a second pass would cost more.
_SPARE_HITS = 100  # With as many again as are needed, these are kept in case bias explains some of the best.
_BOTH_WAYS_MARGIN = 4  # A pair's E-value differs by direction, with the sizes of the inputs and with bias.
_WIDEST_BOTH_WAYS = 100.0  # Beyond this limit on E-values, the scores of chance hits would take too much memory.


def plan_search(
    query: Sequences,
    database: Sequences,
    options: SearchOptions,
    detail: Detail,
    *,
    shows_evalues: bool = True,
    session: Session | None = None,
) -> SearchPlan | ReciprocalPlan:
    """Checks the options, opens the inputs and any checkpoint, and returns the plan."""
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
    sites = None
    if site_flag(options):
        options = without_default_limits(options)
        scoring = site_scoring(scoring)
        sites = site_rule(options, scoring)
        needs_evalues = False  # Sites have E-values of their own, which take no calibration.
    warn_of_idle_options(options, scoring, needs_evalues=needs_evalues)
    warn_of_short_overlaps(options, scoring)
    effects = {"needs_evalues": needs_evalues} | effects_of_sides(job, options) | effects_of_test
    job.resume("search", options.for_checkpoint() | effects)  # A checkpoint records the scoring as it was given.
    has_evalues = needs_evalues and not why_not_gumbel(scoring)
    translations = translations_of(options)
    masked_job = replace(job, scoring=scoring)
    planner = _Planner(
        options, masked_job, translations, method, test, session.kept_files, has_evalues, sites, job.scoring
    )
    return _reciprocal_plan(planner, detail) if options.reciprocal else planner.plan(detail)


def _reciprocal_plan(planner: "_Planner", detail: Detail) -> ReciprocalPlan:
    planner = replace(planner, options=planner.options.updated(top=1))
    forth = planner.plan(detail)
    back = planner.turned_round().plan(Detail.SCORE)
    limit = planner.limit_for_both_ways()
    if limit is None:
        return ReciprocalPlan(forth, back, None)
    forth = replace(forth, scan=replace(forth.scan, early_limit=limit))
    return ReciprocalPlan(forth, back, KeptScores(limit, marks_stretches=planner.options.per_target != 1))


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


@dataclass(frozen=True, eq=False)
class _Planner:
    options: SearchOptions
    job: Job
    translations: Translations
    method: MethodStages
    test: "PermutationPlan | None"
    kept_files: KeptFiles
    has_evalues: bool
    sites: SiteRule | None
    unmasked_scoring: IntegerScoring  # The output compares the real letters by it.

    def plan(self, detail: Detail) -> SearchPlan:
        options, job = self.options, self.job
        scan = self._scan()
        iteration = save_profile = None
        if self._included:
            iteration = Iteration(options.iterations, self._included, job.scoring, job.runner)
        if options.save_profile is not None:
            save_profile = SaveProfile(Path(options.save_profile), job.scoring, job.input_files)
        return SearchPlan(
            job=job,
            query_frames=self.translations.query_frames,
            preparation=self._preparation(),
            scan=scan,
            rate=self._rate_sites(self.sites) if self.sites else self._rate(scan),
            iteration=iteration,
            save_profile=save_profile,
            report=self._report(detail, scan.targets),
            cut_watch=self._cut_watch,
        )

    # The two ways of a reciprocal search.

    def turned_round(self) -> "_Planner":
        """Returns the planner of the same search, of the queries with the targets."""
        options, job = self.options, self.job
        translated_sides = {"query": "target", "target": "query", "both": "both", None: None}
        options = options.updated(
            translate=translated_sides[options.translate],
            min_query_coverage=options.min_target_coverage,
            min_target_coverage=options.min_query_coverage,
            database_size=None,
        )
        job = replace(
            job,
            queries=job.targets,
            targets=job.queries,
            check_queries=job.check_targets.on_other_side(),
            check_targets=job.check_queries.on_other_side(),
        )
        return replace(self, options=options, job=job, translations=translations_of(options), test=None)

    def limit_for_both_ways(self) -> EarlyLimit | None:
        """Returns a limit that keeps the scores which the search back needs too, if they are the same both ways."""
        scoring = self.job.scoring
        is_plain_scan = not (self.method.prefilter or self.translations.are_used or self._correction)
        is_symmetric = bool((scoring.table == scoring.table.T).all())
        if not (is_plain_scan and is_symmetric and self.has_evalues and scoring.alphabet == "protein"):
            return None
        if self.options.evalue > _WIDEST_BOTH_WAYS:
            return None
        evalue = max(_BOTH_WAYS_MARGIN * self.options.evalue, USUAL_EVALUE)
        return EarlyLimit(partial(self._protein_calibration.least_scores, evalue), 0)

    # What several parts share.

    @cached_property
    def _masking(self) -> Masking | None:
        options = self.options
        return options.mask and Masking(options.mask, options.mask_seeds_only, self.job.scoring.alphabet)

    @property
    def _finds_further_alignments(self) -> bool:
        return self.options.per_target != 1

    @cached_property
    def _least_values(self) -> dict[str, float]:
        return {name: least for name in FILTERED_COLUMNS if (least := getattr(self.options, f"min_{name}"))}

    @property
    def _is_filtered(self) -> bool:
        return bool(self._least_values) or self.options.no_self_hits

    @cached_property
    def _ranking(self) -> Ranking:
        return Ranking(self.options.sort, self.translations)

    @cached_property
    def _cut_watch(self) -> CutWatch | None:
        if "top" in self.options.given or not self.has_evalues:
            return None
        return CutWatch(self._ranking, self.options.top)

    @property
    def _ranked_targets(self) -> int:
        """How many of each query's targets must be in their final order. One beyond the default shows what it cuts.

        That holds even if the default was given, since a checkpoint does not tell the two apart.
        """
        top = self.options.top
        if top == SearchOptions().top and self.has_evalues and not self._resumes_from_release:
            return top + 1
        return top

    @cached_property
    def _reported(self) -> Need:
        """What the report needs of the scan, in which each frame is a target of its own."""
        if self.sites:
            top = 0  # The scan does not know their scores.
        elif self._is_filtered:
            top = 0  # No one knows how many hits a filter will drop.
        elif self.translations.are_used and self._finds_further_alignments:
            top = 0  # A target's weaker frames may hold further alignments, however many other targets outscore them.
        else:
            top = self._ranked_targets * self.translations.target_frames
        return Need(top, self.options.evalue, self.options.sort)

    @cached_property
    def _included(self) -> Need | None:
        return Need(_MOST_INCLUDED, self.options.inclusion_evalue, "spread") if self.options.iterations > 1 else None

    @cached_property
    def _shuffler(self) -> Shuffler:
        return Shuffler(self.job, int(self.options.seed))

    @cached_property
    def _correction(self) -> Correction | None:
        if self.has_evalues and self.options.sensitive:
            from gpualign.searching.rate.sum_over_alignments import SumOverAlignments

            return SumOverAlignments(self.job.scoring, self.job.runner, self.options.bias_correction)
        if self.has_evalues and self.options.adjust_composition and self.job.scoring.alphabet == "dna":
            from gpualign.searching.rate.composition import AdjustComposition

            return AdjustComposition(self._shuffler)
        return None

    @cached_property
    def _bias(self) -> CorrectBias | None:
        scoring = self.job.scoring
        if not (self.has_evalues and self.options.bias_correction and scoring.alphabet == "protein"):
            return None
        lambda_ = nats_per_unit(scoring)
        return CorrectBias(LocalBias(lambda_), self.job.runner) if lambda_ else None

    @cached_property
    def _best_first(self) -> BestFirst | None:
        """A sum over alignments allows for bias in its own way."""
        if self._correction or not self._bias:
            return None
        quota = self._quota()
        needs = (self._included,) if quota else (self._reported, self._included)
        return BestFirst(self._bias, tuple(filter(None, needs)), quota)

    def _quota(self) -> PassingQuota | None:
        """Under --per-target, a target's best alignment does not tell whether another one passes."""
        options = self.options
        if not (self._is_filtered and options.top) or (self._least_values and self._finds_further_alignments):
            return None
        self_hits = DropSelfHits(self._ranking) if options.no_self_hits else None
        return PassingQuota(self._ranked_targets, options.evalue, self._ranking, self._column_filter, self_hits)

    @cached_property
    def _trace(self) -> Trace:
        scoring = self.unmasked_scoring
        if self.options.profile or self._included:
            scoring = named_for_profiles(scoring)
        return Trace(scoring, self._ranking, self.job.runner)

    @cached_property
    def _column_filter(self) -> ColumnFilter:
        return ColumnFilter(self._least_values, self._trace)

    @property
    def _resumes_from_release(self) -> bool:
        return self.job.runner.checkpoint_first_version in (1, 2)

    @cached_property
    def _kept_by_release(self) -> Need | None:
        """The hits that an older checkpoint holds, if the search resumes from one."""
        if not self._resumes_from_release:
            return None
        return old_checkpoints.kept_by_release(
            self._reported,
            self._included,
            self.translations.target_frames,
            sums=self.options.sensitive,
            adjusts=self.options.adjust_composition,
        )

    @property
    def _lacks_real_letters(self) -> bool:
        return bool(self._kept_by_release and self._masking and not self._masking.seeds_only)

    # The queries.

    def _preparation(self) -> tuple[QueryStage, ...]:
        stages: list[QueryStage] = []
        if self.translations.query:
            stages.append(TranslateQueries(self.translations.query))
        if self._masking:
            stages.append(MaskQueries(self._masking))
        if self.options.profile:
            stages.append(ScoreProfiles(ProfileBuilder(self.job.scoring)))
        return tuple(stages)

    # The scan.

    def _scan(self) -> Scan:
        job, prefilter = self.job, self.method.prefilter
        stages: list[BlockStage] = []
        if self.translations.target or self._masking:
            stages.append(PrepareTargets(self.translations.target, self._masking))
        works_on_host = bool(stages) or (prefilter is not None and prefilter.works_on_host)
        if self._for_long_queries:
            stages.append(self._for_long_queries)
        if prefilter:
            stages.append(prefilter)
        elif screen := self._identity_screen():
            stages.append(screen)
        if self.sites:
            works_on_host = True
            stages.append(FindSites(self.sites))
        else:
            stages.append(Score(marks_stretches=self._finds_further_alignments))
        tests_frames = self.translations.target is not None and self.test is not None
        reads_again = tests_frames or self._may_rescan or self.options.reciprocal or self._lacks_real_letters
        targets = Targets(
            source=job.targets,
            check=job.check_targets,
            frame_count=self.translations.target_frames,
            limits=job.limits,
            kept_files=self.kept_files,
            may_be_large=not works_on_host and self.options.checkpoint is None,  # A checkpoint names the usual chunks.
            may_be_read_again=reads_again or job.runner.checkpoint_first_version == 1,
        )
        speed_up = prefilter.speed_up if prefilter else 1
        gain = prefilter.gain if prefilter else 1.0
        if self.sites:
            speed_up = SPEED_UP
            gain = 0.0
        return Scan(
            targets=targets,
            frames=job.frames,
            stages=tuple(stages),
            speed_up=speed_up,
            gain=gain,
            hit_filter=self._first_filter,
            early_limit=self._early_limit(),
            runner=job.runner,
            fitted_limit=self._fitted_limit(),
            hint=SeedsHint(job.engine) if self._may_suit_seeds else None,
        )

    def _identity_screen(self) -> IdentityScreen | None:
        """Masked letters still count for the identity. A checkpoint needs the same hits on every back end."""
        if self.sites or self._masking or self.options.checkpoint is not None:
            return None
        return IdentityScreen.of(self._least_values, self.job.scoring)

    @property
    def _for_long_queries(self) -> BlockStage | None:
        """A release aligned long queries whole, so a search that it began goes on that way."""
        return None if self._kept_by_release else self.method.for_long_queries

    @property
    def _may_suit_seeds(self) -> bool:
        """Whether --method seeds could do this search, and the user has not asked for the weakest hits."""
        options = self.options
        wants_weak_hits = options.sensitive or (options.method == "exact" and "method" in options.given)
        has_plain_proteins = self.job.scoring.alphabet == "protein" and not (options.profile or self._included)
        is_local_scan = self.has_evalues and options.client is None and not self.translations.target
        return options.method != "seeds" and has_plain_proteins and is_local_scan and not wants_weak_hits

    @cached_property
    def _first_filter(self) -> HitFilter:
        need = self._reported
        bin_width = score_step(self.job.scoring) if self.has_evalues else None
        if self._kept_by_release:
            return old_checkpoints.filter_of_release(self._kept_by_release, bin_width)
        if not self.has_evalues or (need.top == 0 and need.evalue == inf):
            return HitFilter(need.top, False, bin_width)
        top = need.top
        if self._correction or self._included or not need.top:
            top = max(top, FIRST_TRY)
        by_evalue = bool(self._correction or self._included) or not need.is_by_score_alone
        if self._best_first and by_evalue and need.top:
            top += need.top + _SPARE_HITS
        return HitFilter(top, by_evalue, bin_width)

    @property
    def _widest_evalue(self) -> float:
        """The plain E-value past which no hit is needed, or inf if the scan cannot use such a limit."""
        if not self.has_evalues or self._kept_by_release:
            return inf
        evalue = max(need.evalue for need in (self._reported, self._included) if need)
        return self._correction.most_gain * max(evalue, USUAL_EVALUE) if self._correction else evalue

    @property
    def _keeps_all_within_limit(self) -> bool:
        if not self._reported.top:
            return True
        if self._included:  # Its weakest hits matter as much as its best.
            return self._reported.evalue <= USUAL_EVALUE
        is_corrected_protein = self._correction is not None and self.job.scoring.alphabet == "protein"
        return is_corrected_protein and self._reported.evalue <= USUAL_EVALUE

    def _early_limit(self) -> EarlyLimit | None:
        if self._widest_evalue == inf or self.job.scoring.alphabet == "dna" or self.translations.target:
            return None
        top = 0 if self._keeps_all_within_limit else max(self._first_filter.top, _KEPT_WITHIN_LIMIT)
        return EarlyLimit(partial(self._protein_calibration.least_scores, self._widest_evalue), top)

    def _fitted_limit(self) -> FittedLimit | None:
        if self._widest_evalue == inf or not self._keeps_all_within_limit:
            return None
        has_only_plain_proteins = self._early_limit() is not None and not (self.options.profile or self._included)
        return None if has_only_plain_proteins else FittedLimit(self._calibrate, self._widest_evalue)

    @property
    def _may_rescan(self) -> bool:
        """Whether the first pass may drop a hit that is needed."""
        need, first = self._reported, self._first_filter
        if not self.has_evalues or not first.top:
            return False
        if self._correction or self._included or not need.top:
            return True
        return not need.is_by_score_alone and (self._best_first is not None or not first.by_evalue)

    # The rating.

    def _rate(self, scan: Scan) -> Rate:
        job = self.job
        drop_empty = DropEmpty(job.scoring, job.frames, job.engine)
        calibrate = rescan = mend = None
        if self.has_evalues:
            calibrate = self._calibrate
        if self._may_rescan:
            is_top_enough = not (self._correction or self._best_first or self._included)
            stored_passes = old_checkpoints.STORED_PASSES if self._kept_by_release else ()
            rescan = Rescan(scan, self._reported.top, is_top_enough, stored_passes)
        if self._kept_by_release:
            mend = old_checkpoints.MendOldCheckpoint(
                version=job.runner.checkpoint_first_version or 1,
                reported=self._reported,
                kept=self._kept_by_release,
                correction=self._correction,
                is_iterated=self._included is not None,
                scan=scan,
                drop_empty=drop_empty,
            )
        return Rate(
            self._reported, self._included, drop_empty, calibrate, rescan, self._correction, self._best_first, mend
        )

    def _rate_sites(self, rule: SiteRule) -> RateSites:
        readings = self.translations.target_frames / CODON if self.translations.target else len(self.job.frames)
        return RateSites(rule, readings, self.options.database_size, self.job.runner)

    @cached_property
    def _protein_calibration(self) -> ProteinCalibration:
        scoring, size = self.job.scoring, self.options.database_size
        return ProteinCalibration(scoring, law_of(scoring), size, self._finds_further_alignments, self.translations)

    @cached_property
    def _calibrate(self) -> Calibrate:
        return Calibrate(self._calibration(), self.job.runner, without_evalues(self.options, with_seed=False))

    def _calibration(self) -> Calibration:
        job, size = self.job, self.options.database_size
        if job.scoring.alphabet == "protein":
            return self._protein_calibration
        from gpualign.evalues.dna import DnaCalibration

        head = job.targets.head()
        if self._masking:
            head, _ = self._masking.apply(head)
        seed = int(self.options.seed)
        return DnaCalibration(head.sequences, job.scoring, job.frames, seed, size, self._finds_further_alignments)

    # The report.

    def _report(self, detail: Detail, targets: Targets) -> Report:
        job = self.job
        ranking = self._ranking
        columns = self.method.columns
        if self.sites:
            columns += (edits_column,)
        if self.test:
            translate = self.translations.target
            frames = TargetFrames(targets, translate, self._masking) if translate else None
            columns += (PermutationTest(self._shuffler, self.test, ranking, frames),)
        if job.frames != (FORWARD,) or self.translations.are_used:
            detail = detail.on_either_strand
        selections = self._selections(ranking)
        if self._lacks_real_letters:
            unmasked = TargetFrames(targets, self.translations.target, None)
            selections = (old_checkpoints.RestoreMaskedLetters(unmasked, self.translations.target_frames), *selections)
        return Report(selections, columns, self._trace, detail)

    def _selections(self, ranking: Ranking) -> tuple[SelectionStage, ...]:
        options, job = self.options, self.job
        stages: list[SelectionStage] = []
        if options.no_self_hits:
            stages.append(DropSelfHits(ranking))
        if self.sites and options.per_target:
            stages.append(FirstSites(Ranking("evalue", self.translations), int(options.per_target)))
        stages.append(Rank(ranking, options.evalue))
        if self.translations.are_used and not self._finds_further_alignments:
            stages.append(BestFrames(ranking))
        if self._for_long_queries:
            stages.append(warn_of_tandem_repeats)
        further = None
        if self._finds_further_alignments and not self.sites:
            most = int(options.per_target)
            further = FurtherAlignments(most, options.evalue, job.frames, ranking, job.runner, self._bias)
        if self._least_values:
            floor = None if self.sites or self._masking else ScoreFloor.of(self._least_values, job.scoring)
            stages.append(FilterHits(self._column_filter, self._ranked_targets, ranking, further, floor))
            return (*stages, *self._cut())
        stages += self._cut()
        if further:
            stages.append(further)
        return tuple(stages)

    def _cut(self) -> list[SelectionStage]:
        stages: list[SelectionStage] = []
        if self._cut_watch:
            stages.append(self._cut_watch)
        if self.options.top:
            stages.append(FirstTargets(self._ranking, self.options.top))
        return stages
