"""One search: its job, its checked options, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from numbers import Real
from typing import Any, NamedTuple

from gpualign.evalues.karlin_altschul import score_step, why_not_gumbel
from gpualign.jobs.job import Job
from gpualign.model.choices import MAX_SHUFFLES, Mask, Sort, check_choice, check_count
from gpualign.model.errors import InputError
from gpualign.model.paths import Detail
from gpualign.options.methods import METHODS
from gpualign.options.table import SearchOptions

_METHOD_OF = {"word_size": "blast", "threshold": "blast", "xdrop": "blast", "one_hit": "blast", "ktup": "fasta"}
_CHECKPOINT_SETTINGS = (
    *("top", "evalue", "sort", "mask", "mask_seeds_only", "adjust_composition", "shuffles", "seed", "method"),
    *_METHOD_OF,
)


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

    @property
    def cutoffs(self) -> Cutoffs:
        return Cutoffs(self.options.top, self.options.evalue)

    @property
    def candidate_cutoffs(self) -> Cutoffs:
        """These are wider if the E-values are yet to be adjusted, since some hits will then move up."""
        top, evalue = self.cutoffs
        return Cutoffs(3 * top, 10 * evalue) if self.options.adjust_composition else self.cutoffs

    @property
    def needs_evalues(self) -> bool:
        return self.shows_evalues or self.options.sort == "evalue" or self.options.evalue < inf

    @cached_property
    def bin_width(self) -> int | None:
        """That of the histogram from which E-values come, or None if this search has none."""
        has_evalues = self.needs_evalues and not why_not_gumbel(self.job.scoring)
        return score_step(self.job.scoring) if has_evalues else None

    @property
    def may_rescan(self) -> bool:
        return bool(self.bin_width) and self.cutoffs.is_by_evalue_alone

    def checkpoint_settings(self) -> dict[str, Any]:
        own = {name: getattr(self.options, name) for name in _CHECKPOINT_SETTINGS}
        return own | {"needs_evalues": self.needs_evalues}


def check_search_options(options: SearchOptions) -> None:
    """Makes the checks that need no input."""
    check_count("--top", options.top, 0)
    check_choice("--sort", options.sort, Sort)
    check_count("--seed", options.seed, 0, 2**64 - 1)
    if not isinstance(options.evalue, Real) or not options.evalue >= 0:
        raise InputError(f"--evalue is {options.evalue!r}: give a number of zero or more, or inf to keep all")
    if options.shuffles is not None:
        check_count("--shuffles", options.shuffles, 1, MAX_SHUFFLES)
    if options.mask is not None:
        check_choice("--mask", options.mask, Mask)
    if options.method not in list(METHODS):
        raise InputError(f"--method is {options.method!r}: choose from {', '.join(METHODS)}")
    if options.mask_seeds_only and (options.mask is None or not METHODS[options.method]):
        raise InputError("--mask-seeds-only needs --mask, and --method blast or fasta: the exact scan has no seeds")
    for name, method in _METHOD_OF.items():
        value = getattr(options, name)
        if value is not None and (name != "one_hit" or value) and options.method != method:
            raise InputError(f"--{name.replace('_', '-')} is for --method {method}: add that, or drop it")
