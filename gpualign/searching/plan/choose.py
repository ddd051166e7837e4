"""Chooses the kind of plan that a search takes. The code of the rarer kinds is loaded only when it is used."""

from typing import TYPE_CHECKING

from gpualign.jobs.session import Session
from gpualign.model.paths import Detail
from gpualign.options.table import SearchOptions
from gpualign.searching.pipeline import SearchPlan
from gpualign.searching.plan.one_way import plan_one_way
from gpualign.searching.plan.setup import set_up
from gpualign.searching.sites.setup import site_flag
from gpualign.seqio.inputs import Sequences

if TYPE_CHECKING:
    from gpualign.searching.reciprocal import ReciprocalPlan


def plan_search(
    query: Sequences,
    database: Sequences,
    options: SearchOptions,
    detail: Detail,
    *,
    shows_evalues: bool = True,
    session: Session | None = None,
) -> "SearchPlan | ReciprocalPlan":
    """Checks the options, opens the inputs and any checkpoint, and returns the plan."""
    setup = set_up(query, database, options, session, shows_evalues=shows_evalues)
    if site_flag(options):
        from gpualign.searching.plan.sites import plan_sites

        return plan_sites(setup, detail)
    if options.reciprocal:
        from gpualign.searching.plan.both_ways import plan_both_ways

        return plan_both_ways(setup, detail)
    return plan_one_way(setup, detail)
