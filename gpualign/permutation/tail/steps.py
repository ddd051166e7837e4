"""An estimate as a generator of steps, so that its work can run as units, beside that of other pairs."""

from collections.abc import Generator
from dataclasses import dataclass
from math import nan
from typing import NamedTuple, TypeAlias, TypeVar

from gpualign.model.batch import Arrays
from gpualign.runners.units import Task, UnitSizes

T = TypeVar("T")

_HIGHEST_ERROR_RATIO = 1e9  # Its square is past any budget, and is still a finite number.


class Tail(NamedTuple):
    log10_p: float = nan
    error: float = nan
    bound: float = nan  # If the budget ran out before an estimate, log10 p is below this.


class Step(NamedTuple):
    name: str  # No other step of the same pair has it.
    task: Task
    cells: float


# It yields steps that may run side by side, and is sent their results.
Steps: TypeAlias = Generator[list[Step], list[Arrays], T]


@dataclass
class Effort:
    """What one pair's estimate aims for, and how far it has come."""

    wanted_error: float
    alignments_left: int
    unit_sizes: UnitSizes
    share_done: float = 0.0

    def shortfall(self, error: float) -> float:
        """Returns the factor by which independent samples must grow to bring this error to the wanted one."""
        return min(error / self.wanted_error, _HIGHEST_ERROR_RATIO) ** 2

    def advance(self, share_of_rest: float) -> None:
        self.share_done += (1 - self.share_done) * share_of_rest
