"""Plans a search for every site of each query."""

from gpualign.backends.reduction import HitFilter
from gpualign.model.paths import Detail
from gpualign.model.translation import CODON
from gpualign.searching.pipeline import SearchPlan
from gpualign.searching.plan.report import report_of
from gpualign.searching.plan.scan import Keeping, Matching
from gpualign.searching.plan.setup import Setup
from gpualign.searching.report.filters import DropSelfHits, FilterHits
from gpualign.searching.report.rank import FirstTargets, Rank, Ranking
from gpualign.searching.report.report import SelectionStage
from gpualign.searching.sites.find import SPEED_UP, FindSites
from gpualign.searching.sites.rate import FirstSites, RateSites, edits_column
from gpualign.searching.sites.setup import site_rule

_EVERY_HIT = Keeping(HitFilter(0, False, None))  # The scan does not know the sites' scores.


def plan_sites(setup: Setup, detail: Detail) -> SearchPlan:
    """Returns the plan of the search for sites that `setup` describes, whose rows hold this `detail`."""
    job, translations = setup.job, setup.translations
    rule = site_rule(setup.options, job.scoring)
    matching = Matching((FindSites(rule),), SPEED_UP, gain=0.0, works_on_host=True)
    readings = translations.target_frames / CODON if translations.target else len(job.frames)
    return SearchPlan(
        job=job,
        query_frames=translations.query_frames,
        preparation=setup.scan_builder.preparation(are_profiles=False),
        scan=setup.scan_builder.scan(matching, _EVERY_HIT),
        rate=RateSites(rule, readings, setup.options.database_size, job.runner),
        iteration=None,
        save_profile=None,
        report=report_of(setup, _selections(setup), (edits_column,), detail),
        cut_watch=None,
    )


def _selections(setup: Setup) -> tuple[SelectionStage, ...]:
    options, ranking = setup.options, setup.ranking
    stages: list[SelectionStage] = []
    if options.no_self_hits:
        stages.append(DropSelfHits(ranking))
    if options.per_target:
        stages.append(FirstSites(Ranking("evalue", setup.translations), int(options.per_target)))
    stages.append(Rank(ranking, options.evalue))
    if setup.least_values:
        stages.append(FilterHits(setup.column_filter, options.top, ranking, further=None))
    if options.top:
        stages.append(FirstTargets(ranking, options.top))
    return tuple(stages)
