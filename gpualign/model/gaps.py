"""Gap costs beyond the affine ones that the fast kernels take."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array
from gpualign.model.errors import InputError


@dataclass(frozen=True, eq=False)
class GapModel:
    """The cost of a gap, which is a whole run of I or D.

    A gap costs by its length, and each of its letters may add a score. Costs and scores are multiplied by `scale`.
    """

    table: Array  # Costs from length 1 on. Past the end, each further letter costs `step`.
    step: float = 0.0
    function: Callable[[int], float] | None = None  # Replaces the table. Its costs are not yet scaled.
    scale: int = 1
    letter_scores: Array = field(default_factory=lambda: np.zeros((2, TABLE_SIDE)))  # [query or target, code]
    adjacent: bool = True
    description: str = ""
    _known: list[float] = field(default_factory=list)

    @property
    def affine(self) -> bool:
        return self.function is None and len(self.table) == 1

    @property
    def slack(self) -> float:
        """Returns how close two scores must be to tie.

        A gap function's costs are not whole numbers, so their sums carry rounding errors.
        """
        return 0.0 if self.function is None else 1e-7 * self.scale

    def irregular_lengths(self, longest: int) -> int:
        return max(1, longest if self.function else min(longest, len(self.table)))

    def costs(self, longest: int) -> Array:
        """Returns the cost of a gap of each length from 0 to `longest`."""
        if self.function is None:
            further = self.table[-1] + self.step * np.arange(1, longest - len(self.table) + 1)
            return np.concatenate([[0.0], self.table, further])[: longest + 1]
        for length in range(len(self._known) + 1, longest + 1):
            cost = self.function(length)
            if not isinstance(cost, Real) or not 0 <= float(cost) < 1e9:
                raise InputError(
                    f"the gap function gives {cost!r} for length {length}: a cost is a number, zero or more"
                )
            self._known[length - 1 : length] = [float(cost) * self.scale]
        return np.array([0.0, *self._known[:longest]])

    def defining_values(self, longest: Callable[[], int]) -> list[Array]:
        """Returns unscaled values that are equal only for gap models that score alike.

        An arbitrary function is represented by its costs up to the length `longest()`.
        """
        if isinstance(self.function, Logarithmic):
            table = np.zeros(0)
            rest = [self.function.open, self.function.factor]
        elif self.function:  # The costs are rounded, since their last bits may differ between machines.
            table = np.round(self.costs(longest()) / self.scale, 9)
            rest = []
        else:
            table = self.table / self.scale
            rest = [self.step / self.scale]
        return [table, np.array(rest), self.letter_scores / self.scale]

    def transposed(self) -> "GapModel":
        return replace(self, letter_scores=self.letter_scores[::-1])


@dataclass(frozen=True)
class Logarithmic:
    open: float
    factor: float

    def __call__(self, length: int) -> float:
        return self.open + self.factor * float(np.log(length))
