"""Plans the two ways of a reciprocal search."""

from dataclasses import replace
from functools import partial

from gpualign.model.paths import Detail
from gpualign.searching.kept_scores import KeptScores
from gpualign.searching.plan.needs import needs_of
from gpualign.searching.plan.one_way import plan_one_way
from gpualign.searching.plan.rating import RatingPlan
from gpualign.searching.plan.setup import Setup
from gpualign.searching.rate.rating import USUAL_EVALUE
from gpualign.searching.reciprocal import ReciprocalPlan
from gpualign.searching.scan.database import EarlyLimit

_MARGIN = 4  # A pair's E-value differs by direction, with the sizes of the inputs and with bias.
_WIDEST_EVALUE = 100.0  # Beyond this limit, the scores of chance hits would take too much memory.
_TRANSLATED_BACK = {"query": "target", "target": "query", "both": "both", None: None}


def plan_both_ways(setup: Setup, detail: Detail) -> ReciprocalPlan:
    """Returns the plan of the reciprocal search that `setup` describes, whose rows hold this `detail`."""
    setup = replace(setup, options=setup.options.updated(top=1))
    forth = plan_one_way(setup, detail)
    back = plan_one_way(_turned_round(setup), Detail.SCORE)
    limit = _shared_limit(setup)
    if limit is None:
        return ReciprocalPlan(forth, back, None)
    forth = replace(forth, scan=replace(forth.scan, early_limit=limit))
    return ReciprocalPlan(forth, back, KeptScores(limit, marks_stretches=setup.finds_further_alignments))


def _turned_round(setup: Setup) -> Setup:
    """Returns the same search, of the queries with the targets."""
    options, job = setup.options, setup.job
    options = options.updated(
        translate=_TRANSLATED_BACK[options.translate],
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
    return replace(setup, options=options, job=job, test=None)


def _shared_limit(setup: Setup) -> EarlyLimit | None:
    """Returns a limit that keeps the scores which the search back needs too, if they are the same both ways."""
    scoring = setup.job.scoring
    rating = RatingPlan(setup, needs_of(setup))
    is_plain_scan = not (setup.method.prefilter or setup.translations.are_used or rating.correction)
    is_symmetric = bool((scoring.table == scoring.table.T).all())
    if not (is_plain_scan and is_symmetric and setup.has_evalues and scoring.alphabet == "protein"):
        return None
    if setup.options.evalue > _WIDEST_EVALUE:
        return None
    evalue = max(_MARGIN * setup.options.evalue, USUAL_EVALUE)
    return EarlyLimit(partial(rating.protein_calibration.least_scores, evalue), 0)
