"""Puts together the plan of a search of the queries against the database."""

from dataclasses import replace
from pathlib import Path

from gpualign.model.paths import Detail
from gpualign.searching.iteration import Iteration, SaveProfile
from gpualign.searching.pipeline import SearchPlan
from gpualign.searching.plan.keeping import KeepingPlan
from gpualign.searching.plan.needs import needs_of
from gpualign.searching.plan.rating import RatingPlan
from gpualign.searching.plan.report import ReportPlan
from gpualign.searching.plan.scan import Matching
from gpualign.searching.plan.setup import Setup
from gpualign.searching.scan.block import BlockStage
from gpualign.searching.scan.hint import SeedsHint
from gpualign.searching.scan.identity_screen import IdentityScreen
from gpualign.searching.scan.score import Score


def plan_one_way(setup: Setup, detail: Detail) -> SearchPlan:
    """Returns the plan of the search that `setup` describes, whose rows hold this `detail`."""
    options, job = setup.options, setup.job
    needs = needs_of(setup)
    # A release aligned long queries whole, so a search that it began goes on that way.
    for_long_queries = None if needs.kept_by_release else setup.method.for_long_queries
    rating = RatingPlan(setup, needs)
    keeping = KeepingPlan(setup, needs, rating)
    reporting = ReportPlan(setup, needs, rating.bias, grows_long_queries=for_long_queries is not None)

    mends_hits = job.runner.checkpoint_first_version == 1
    reads_again = keeping.may_rescan or mends_hits or reporting.reads_targets_again or options.reciprocal
    scan = setup.scan_builder.scan(_matching(setup, for_long_queries), keeping.first_pass(), reads_again=reads_again)
    if _may_suit_seeds(setup):
        scan = replace(scan, hint=SeedsHint(job.engine))

    iteration = save_profile = None
    if needs.included:
        iteration = Iteration(options.iterations, needs.included, job.scoring, job.runner)
    if options.save_profile is not None:
        save_profile = SaveProfile(Path(options.save_profile), job.scoring, job.input_files)
    return SearchPlan(
        job=job,
        query_frames=setup.translations.query_frames,
        preparation=setup.scan_builder.preparation(are_profiles=options.profile),
        scan=scan,
        rate=rating.rate(scan, may_rescan=keeping.may_rescan),
        iteration=iteration,
        save_profile=save_profile,
        report=reporting.report(detail, scan.targets),
        cut_watch=reporting.cut_watch,
    )


def _matching(setup: Setup, for_long_queries: BlockStage | None) -> Matching:
    score = Score(marks_stretches=setup.finds_further_alignments)
    if prefilter := setup.method.prefilter:
        matching = Matching.behind(prefilter, score)
    elif screen := _identity_screen(setup):
        matching = Matching((screen, score))
    else:
        matching = Matching((score,))
    return matching._replace(stages=(for_long_queries, *matching.stages)) if for_long_queries else matching


def _identity_screen(setup: Setup) -> IdentityScreen | None:
    """Masked letters still count for the identity. A checkpoint needs the same hits on every back end."""
    if setup.masking or setup.options.checkpoint is not None:
        return None
    return IdentityScreen.of(setup.least_values, setup.job.scoring)


def _may_suit_seeds(setup: Setup) -> bool:
    """Whether --method seeds could do this search, and the user has not asked for the weakest hits."""
    options = setup.options
    wants_weak_hits = options.sensitive or (options.method == "exact" and "method" in options.given)
    has_plain_proteins = setup.job.scoring.alphabet == "protein" and not setup.has_profiles
    is_local_scan = setup.has_evalues and options.client is None and not setup.translations.target
    return options.method != "seeds" and has_plain_proteins and is_local_scan and not wants_weak_hits
