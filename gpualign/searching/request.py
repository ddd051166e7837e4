"""One search: its job, its checked options, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from math import inf
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gpualign.evalues.karlin_altschul import score_step, why_not_gumbel
from gpualign.jobs.job import Job
from gpualign.model.choices import MAX_SHUFFLES, Mask, Sort, check_choice, check_count, check_evalue
from gpualign.model.errors import InputError
from gpualign.model.multiple_alignment import GivenProfile
from gpualign.model.paths import Detail
from gpualign.options.methods import METHODS
from gpualign.options.table import SearchOptions

_METHOD_OF = {"word_size": "blast", "threshold": "blast", "xdrop": "blast", "one_hit": "blast", "ktup": "fasta"}
_CHECKPOINT_SETTINGS = (
    *("top", "evalue", "sort", "mask", "mask_seeds_only", "adjust_composition", "shuffles", "seed", "method"),
    *_METHOD_OF,
)
_FILTERED_COLUMNS = ("identity", "query_coverage", "target_coverage")
_SETTINGS_IF_USED = (
    *("per_target", "translate", "genetic_code", "database_size", "no_self_hits"),
    *("sensitive", "iterations", "inclusion_evalue"),
    *(f"min_{name}" for name in _FILTERED_COLUMNS),
)
MOST_INCLUDED = 500  # The most hits that enter a query's profile.
_LEAST_SUMMED, _LEAST_SUMMED_EVALUE = 500, 300.0  # --sensitive takes the sum of at least the hits within these limits.


class Cutoffs(NamedTuple):
    top: int
    evalue: float

    @property
    def is_by_evalue_alone(self) -> bool:
        """Whether only the E-value limits the hits, so that no one can know in advance how many to keep."""
        return self.top == 0 and self.evalue < inf


@dataclass(frozen=True, eq=False)
class Request:
    job: Job
    options: SearchOptions
    detail: Detail
    shows_evalues: bool
    profile: GivenProfile | None = None

    @property
    def has_prefilter(self) -> bool:
        return bool(METHODS[self.options.method])

    @property
    def uses_profiles(self) -> bool:
        return self.profile is not None or self.options.iterations > 1

    @property
    def widest_evalue(self) -> float:
        """The highest E-value of a hit that is reported, or that enters a profile."""
        return max(self.options.evalue, self.options.inclusion_evalue * (self.options.iterations > 1))

    @property
    def least_percentages(self) -> dict[str, float]:
        """The lowest value that a hit may have, for each column that is filtered."""
        return {name: least for name in _FILTERED_COLUMNS if (least := getattr(self.options, f"min_{name}"))}

    @property
    def is_filtered(self) -> bool:
        return bool(self.least_percentages) or self.options.no_self_hits

    @property
    def cutoffs(self) -> Cutoffs:
        """Those of the ranking. No one knows how many hits a filter will drop, so --top then waits for it."""
        return Cutoffs(0 if self.is_filtered else self.options.top, self.options.evalue)

    @property
    def candidate_cutoffs(self) -> Cutoffs:
        """Those of the scan, in which each frame is a target of its own.

        They are wider if the E-values are yet to be adjusted, since some hits will then move up.
        """
        top, evalue, translations = self.cutoffs.top, self.widest_evalue, self.job.translations
        if self.options.sensitive:
            top, evalue = top and max(2 * top, _LEAST_SUMMED), max(30 * evalue, _LEAST_SUMMED_EVALUE)
        if self.options.iterations > 1:
            top = top and max(top, MOST_INCLUDED)
        # A target's weaker frames may hold further alignments, however many other targets outscore them.
        top *= 0 if translations.are_used and self.options.per_target != 1 else translations.frame_counts[1]
        return Cutoffs(3 * top, 10 * evalue) if self.options.adjust_composition else Cutoffs(top, evalue)

    @property
    def needs_evalues(self) -> bool:
        options = self.options
        return self.shows_evalues or options.sort == "evalue" or options.evalue < inf or options.iterations > 1

    @cached_property
    def bin_width(self) -> int | None:
        """That of the histogram from which E-values come, or None if this search has none."""
        has_evalues = self.needs_evalues and not why_not_gumbel(self.job.scoring)
        return score_step(self.job.scoring) if has_evalues else None

    @property
    def may_rescan(self) -> bool:
        return bool(self.bin_width) and self.candidate_cutoffs.is_by_evalue_alone

    def checkpoint_settings(self) -> dict[str, Any]:
        own = {name: getattr(self.options, name) for name in _CHECKPOINT_SETTINGS}
        # These are left out unless they are used, as they are in the checkpoints that had no such options.
        for name in _SETTINGS_IF_USED:
            if (value := getattr(self.options, name)) != getattr(SearchOptions(), name):
                own[name] = value
        if self.options.translate:
            own["strand"] = self.options.strand or "both"
        if self.profile is not None:
            given = self.profile.nats if self.profile.rows is None else self.profile.rows
            own["profile"] = sha256(np.ascontiguousarray(given).tobytes()).hexdigest()
        return own | {"needs_evalues": self.needs_evalues}


def check_search_options(options: SearchOptions) -> None:
    """Makes the checks that need no input."""
    check_count("--top", options.top, 0)
    check_choice("--sort", options.sort, Sort)
    check_count("--seed", options.seed, 0, 2**64 - 1)
    check_evalue(options.evalue)
    if options.database_size is not None:
        check_count("--database-size", options.database_size, 1, 2**62)
    for name in _FILTERED_COLUMNS:
        least, flag = getattr(options, f"min_{name}"), f"--min-{name.replace('_', '-')}"
        if not isinstance(least, Real) or not 0 <= float(least) <= 100:
            raise InputError(f"{flag} is {least!r}: give a percentage, from 0 to 100")
    if options.shuffles is not None:
        check_count("--shuffles", options.shuffles, 1, MAX_SHUFFLES)
    if options.mask is not None:
        check_choice("--mask", options.mask, Mask)
    if options.method not in list(METHODS):
        raise InputError(f"--method is {options.method!r}: choose from {', '.join(METHODS)}")
    if options.mask_seeds_only and (options.mask is None or not METHODS[options.method]):
        raise InputError(
            "--mask-seeds-only needs --mask, and --method gapless, blast or fasta: the exact scan has no seeds"
        )
    for name, method in _METHOD_OF.items():
        value = getattr(options, name)
        if value is not None and (name != "one_hit" or value) and options.method != method:
            raise InputError(f"--{name.replace('_', '-')} is for --method {method}: add that, or drop it")
