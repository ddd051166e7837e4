"""When each of many tests may end, so that the pairs that pass keep a false discovery rate.

Besag and Clifford's p is K/N, if shuffle N is the Kth to reach the score. While a test is open, such a p has an upper
bound, which only falls. Fischer, Barry and Ramdas (arXiv 2404.15586) apply Benjamini and Hochberg's procedure to the
bounds, and end each test that it rejects. Once no test is open, it has rejected just those that it would have rejected
by their final p. So the rounds decide how much work is done, and never which pairs pass.
"""

from dataclasses import dataclass
from math import ceil, inf
from numbers import Real

import numpy as np

from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, places_in_groups
from gpualign.model.errors import InputError
from gpualign.model.frozen import frozen
from gpualign.permutation.many_tests import q_values

ROUND_STEP = 64  # Rounds end at multiples of this, which fill the lanes of a scan with one pair's shuffles.
_FIRST_ROUND_FOR_EACH_REACHING = 20  # So the first round ends all but a twentieth of the tests of unrelated pairs.
_LEAST_GROWTH = 1 / 64


def check_rate(rate: object) -> None:
    if not isinstance(rate, Real) or not 0 < float(rate) < 1:
        raise InputError(f"--fdr is {rate!r}: give a share above 0 and below 1, such as 0.05 for 5%")


@frozen
class Tallies:
    """All that is held of each pair's test. The arrays change in place."""

    observed: Array
    exceed: Array
    shuffles: Array
    first: Array  # The shuffles up to the first that reached the score, or 0 if none has.

    def __len__(self) -> int:
        return len(self.observed)

    @classmethod
    def before_shuffling(cls, observed: Array) -> "Tallies":
        return cls(observed, *np.zeros((3, len(observed)), np.int64))

    @classmethod
    def join(cls, parts: list["Tallies"]) -> "Tallies":
        return cls(*(np.concatenate(arrays) for arrays in zip(*(vars(part).values() for part in parts), strict=True)))

    def take(self, rows: Array) -> "Tallies":
        return Tallies(self.observed[rows], self.exceed[rows], self.shuffles[rows], self.first[rows])


@dataclass(frozen=True)
class SequentialRule:
    """A test stops at the `stop_after`th shuffle that reaches its score.

    If that is shuffle N, and the first to reach it was shuffle F, p is min(first_weight / F, last_weight / N).
    """

    rate: float
    cap: int  # The most shuffles of one pair.
    stop_after: int
    first_weight: float
    last_weight: float

    @classmethod
    def of(cls, rate: float, cap: int, stop_after: int | None) -> "SequentialRule":
        """Returns Besag and Clifford's rule for a given `stop_after`, and else a blend of those for 1 and 3.

        Most shuffles go to pairs that none reaches. The blend passes those in half the shuffles of the rule for 3, and
        passes nearly as many others. docs/permutation-tests.md shows that its weights make p valid.
        """
        if stop_after is None:
            return cls(rate, cap, stop_after=3, first_weight=1.5, last_weight=3.4)
        return cls(rate, cap, stop_after, first_weight=inf, last_weight=stop_after)

    def count(self, tallies: Tallies, rows: Array, end: int, reaching_rows: Array, reaching_numbers: Array) -> None:
        """Takes the tests of these rows on to `end` shuffles, or to the one that stops them.

        The last two arguments list the further shuffles that reached their pair's score, by row and then by number.
        """
        tallies.shuffles[rows[tallies.exceed[rows] < self.stop_after]] = end
        ordinals = tallies.exceed[reaching_rows] + places_in_groups(reaching_rows) + 1
        is_first = ordinals == 1
        tallies.first[reaching_rows[is_first]] = reaching_numbers[is_first] + 1
        is_last = ordinals == self.stop_after
        tallies.shuffles[reaching_rows[is_last]] = reaching_numbers[is_last] + 1
        np.add.at(tallies.exceed, reaching_rows[ordinals <= self.stop_after], 1)

    def has_ended(self, tallies: Tallies) -> Array:
        has_ended: Array = (tallies.exceed == self.stop_after) | (tallies.shuffles == self.cap)
        return has_ended

    def p(self, tallies: Tallies) -> Array:
        """Returns the p of each test that has stopped, and the highest p with which any other still could."""
        soonest_first = np.where(tallies.exceed > 0, tallies.first, tallies.shuffles + 1)
        soonest_last = tallies.shuffles + self.stop_after - tallies.exceed
        p: Array = np.minimum(self.first_weight / soonest_first, self.last_weight / soonest_last).clip(max=1)
        return p

    def may_pass(self, tallies: Tallies) -> Array:
        """Returns False for the pairs that have failed, whatever the others do."""
        may_pass: Array = ~self.has_ended(tallies) | (self.p(tallies) <= self.rate)
        return may_pass

    def is_open(self, tallies: Tallies, tests: int) -> Array:
        is_open: Array = ~self.has_ended(tallies) & (q_values(self.p(tallies), tests) > self.rate)
        return is_open

    @property
    def first_end(self) -> int:
        return self._round_end(_FIRST_ROUND_FOR_EACH_REACHING * self.stop_after)

    def soonest_pass(self, tallies: Tallies, is_open: Array, tests: int) -> int:
        """Returns the shuffles that an open pair would need to pass, if no further shuffle reached any score."""
        hoped = np.where(is_open, 0, self.p(tallies))
        most_passing = np.count_nonzero(q_values(hoped, tests) <= self.rate)
        highest_passing_p = self.rate * int(most_passing) / tests
        has_unreached = (tallies.exceed[is_open] == 0).any()
        weight = min(self.first_weight, self.last_weight) if has_unreached else self.last_weight
        needed = weight / highest_passing_p - self.stop_after
        return ceil(min(needed, self.cap))

    def next_end(self, done: int, soonest_pass: int) -> int:
        """Returns the shuffles that the open pairs have after the next round.

        A round at most doubles them, since workers that share one pair cannot tell each other that it has stopped.
        """
        least = done + ceil(done * _LEAST_GROWTH)
        return self._round_end(min(max(soonest_pass, least), 2 * done))

    def _round_end(self, shuffles: int) -> int:
        return min(ceil_div(shuffles, ROUND_STEP) * ROUND_STEP, self.cap)
