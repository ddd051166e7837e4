"""What a search is asked for."""

from dataclasses import dataclass, field, replace
from math import inf
from numbers import Real
from typing import Any

from gpualign.model.choices import Mask, Method, Sort, check_choice, check_count
from gpualign.model.errors import InputError
from gpualign.model.paths import Detail
from gpualign.pairwise.options import BatchOptions
from gpualign.scan.seeding import Heuristic
from gpualign.stats.permutation import Plan

_USUAL_EVALUE = 10.0


class SearchOptions(BatchOptions, total=False):
    top: int
    evalue: float
    sort: Sort
    method: Method
    word_size: int | None
    threshold: float | None
    xdrop: float | None
    one_hit: bool
    ktup: int | None
    mask: Mask | None
    mask_seeds_only: bool
    adjust_composition: bool
    shuffles: int | None
    seed: int


@dataclass(frozen=True)
class Request:
    top: int = 100
    evalue: float = _USUAL_EVALUE
    sort: Sort = "evalue"
    heuristic: Heuristic = field(default_factory=Heuristic)
    mask: Mask | None = None
    mask_seeds_only: bool = False
    adjust_composition: bool = False
    shuffles: int | None = None
    seed: int = 0
    detail: Detail = Detail.CIGAR
    shows_evalues: bool = True
    keeps_misses: bool = False  # A query with no hit gets a row, against an empty target.

    def __post_init__(self) -> None:
        check_count("--top", self.top, 0)
        check_choice("--sort", self.sort, Sort)
        check_count("--seed", self.seed, 0, 2**64 - 1)
        if not isinstance(self.evalue, Real) or not self.evalue >= 0:
            raise InputError(f"--evalue is {self.evalue!r}: give a number of zero or more, or inf to keep all")
        if self.shuffles is not None:
            Plan(self.shuffles)
        if self.mask is not None:
            check_choice("--mask", self.mask, Mask)
        if self.mask_seeds_only and (self.mask is None or self.heuristic.method == "exact"):
            raise InputError("--mask-seeds-only needs --mask, and --method blast or fasta: the exact scan has no seeds")

    @classmethod
    def split(cls, options: SearchOptions, **own: Any) -> tuple["Request", BatchOptions]:
        """And the options that are left for the job."""
        rest: Any = dict(options)
        heuristic = Heuristic(**{name: rest.pop(name) for name in Heuristic.__annotations__ if name in rest})
        names = SearchOptions.__annotations__.keys() - BatchOptions.__annotations__.keys()
        return cls(heuristic=heuristic, **own, **{name: rest.pop(name) for name in names if name in rest}), rest

    @property
    def is_unbounded(self) -> bool:
        """Whether only the E-value limits the hits, so that no one can know in advance how many to keep."""
        return self.top == 0 and self.evalue < inf

    @property
    def needs_evalues(self) -> bool:
        return self.shows_evalues or self.sort == "evalue" or self.evalue < inf

    def idle_without_evalues(self) -> list[str]:
        """The options that were given, and that have no effect unless there are E-values."""
        given = {
            "--evalue": self.evalue not in (_USUAL_EVALUE, inf),
            "--adjust-composition": self.adjust_composition,
            "--seed": self.seed != 0 and self.shuffles is None,
        }
        return [option for option, is_given in given.items() if is_given]

    def widened(self) -> "Request":
        """For the hits whose E-values are then adjusted, since some will move up."""
        return replace(self, top=3 * self.top, evalue=10 * self.evalue) if self.adjust_composition else self

    def settings(self) -> dict[str, Any]:
        """By keyword, for a checkpoint."""
        own = {name: value for name, value in vars(self).items() if name in SearchOptions.__annotations__}
        return own | vars(self.heuristic) | {"needs_evalues": self.needs_evalues}
