"""What the options of a search for sites mean, and which others they refuse."""

from dataclasses import replace
from math import inf

from gpualign.backends.sites import SiteRule
from gpualign.jobs.scoring_flags import flags_of_gap_model, flags_of_mode
from gpualign.jobs.scoring_setup import scoring_of
from gpualign.model.alphabet import codes_of
from gpualign.model.choices import check_count
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.options.table import SearchOptions

_MOST_DIFFERENCES = 10_000
_NO_LIMITS = {"top": 0, "evalue": inf, "per_target": 0}


def site_flag(options: SearchOptions) -> str | None:
    """Returns the option that asks for sites, if one does."""
    if options.max_edits is not None:
        return "--max-edits"
    return None if options.max_mismatches is None else "--max-mismatches"


def check_site_options(options: SearchOptions) -> None:
    """Makes the checks that need no input."""
    if not (flag := site_flag(options)):
        return
    if options.max_edits is not None and options.max_mismatches is not None:
        raise InputError("--max-edits counts mismatches too, so it does not go with --max-mismatches: drop one")
    check_count(flag, _most_differences(options), 0, _MOST_DIFFERENCES)
    check_count("--per-target", options.per_target, 0)
    conflicts = {
        f"--method {options.method}": options.method != "exact",
        f"--translate {options.translate}": options.translate in ("query", "both"),
        "--profile": options.profile,
        "--iterations": options.iterations != 1,
        "--save-profile": options.save_profile is not None,
        "--sensitive": options.sensitive,
        "--adjust-composition": options.adjust_composition,
        "--reciprocal": options.reciprocal,
        "--shuffles": options.shuffles is not None,
    }
    for other, is_given in conflicts.items():
        if is_given:
            raise InputError(f"{flag} finds every site by counting the letters that differ: drop it, or {other}")
    requested = scoring_of(options)
    if requested.free_ends or requested.mode not in (None, "fit"):
        raise InputError(f"{flag} places the whole query within a target: drop it, or {flags_of_mode(options)}")


def check_site_scoring(flag: str, options: SearchOptions, scoring: IntegerScoring) -> None:
    """Makes the checks that need the scoring. `flag` is the option that asks for sites."""
    if scoring.general_gaps:
        raise InputError(f"{flag} scores its sites with affine gaps: drop it, or {flags_of_gap_model(options)}")
    if options.database_size is not None and scoring.alphabet == "protein" and not options.translate:
        raise InputError(
            f"the E-values of {flag} go by the database's letters, and --database-size counts proteins: drop one"
        )


def without_default_limits(options: SearchOptions) -> SearchOptions:
    """Returns the options with no limit on the sites, other than those that were given."""
    return options.updated(**_NO_LIMITS | options.given)


def site_scoring(scoring: IntegerScoring) -> IntegerScoring:
    """Returns the scoring in fit mode. A base that was not read matches nothing, even under a matrix."""
    identical = scoring.identical.copy()
    if scoring.alphabet == "dna":
        identical[:, codes_of("N")] = False
    return replace(scoring.as_global, free_target_start=True, free_target_end=True, identical=identical)


def site_rule(options: SearchOptions, scoring: IntegerScoring) -> SiteRule:
    return SiteRule(scoring.identical, int(_most_differences(options)), allows_gaps=options.max_edits is not None)


def _most_differences(options: SearchOptions) -> int:
    most = options.max_mismatches if options.max_edits is None else options.max_edits
    assert most is not None
    return most
