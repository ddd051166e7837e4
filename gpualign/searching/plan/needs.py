"""Works out which hits the report and the iteration need."""

from typing import NamedTuple

from gpualign.options.table import SearchOptions
from gpualign.searching import old_checkpoints
from gpualign.searching.plan.setup import Setup
from gpualign.searching.rate.rated import Need

_MOST_INCLUDED = 2000  # The most hits that enter a profile. Grouping them takes time in the square of this number.


class Needs(NamedTuple):
    ranked_targets: int  # How many of each query's targets must be in their final order.
    reported: Need  # What the report needs of the scan, in which each frame is a target of its own.
    included: Need | None  # What the next round's profile needs.
    kept_by_release: Need | None  # The hits that an older checkpoint holds, if the search resumes from one.


def needs_of(setup: Setup) -> Needs:
    options = setup.options
    resumes_from_release = setup.job.runner.checkpoint_first_version in (1, 2)
    ranked_targets = options.top
    # One beyond the default shows what it cuts. That holds even if it was given, since a checkpoint cannot tell.
    if options.top == SearchOptions().top and setup.has_evalues and not resumes_from_release:
        ranked_targets += 1
    reported = Need(_reported_hits(setup, ranked_targets), options.evalue, options.sort)
    included = Need(_MOST_INCLUDED, options.inclusion_evalue, "spread") if options.iterations > 1 else None
    kept_by_release = None
    if resumes_from_release:
        frames = setup.translations.target_frames
        kept_by_release = old_checkpoints.kept_by_release(
            reported, included, frames, sums=options.sensitive, adjusts=options.adjust_composition
        )
    return Needs(ranked_targets, reported, included, kept_by_release)


def _reported_hits(setup: Setup, ranked_targets: int) -> int:
    """Returns 0 if all are needed."""
    if setup.is_filtered:
        return 0  # No one knows how many hits a filter will drop.
    if setup.translations.are_used and setup.finds_further_alignments:
        return 0  # A target's weaker frames may hold further alignments, however many other targets outscore them.
    return ranked_targets * setup.translations.target_frames
