"""p as the mean weight of independent samples, which are drawn in blocks until its error is small enough."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil, expm1, inf, log, sqrt

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array, Arrays, slices_within
from gpualign.permutation.tail.steps import Effort, Step, Steps, Tail

BLOCK = 1024
# The stated error is itself an estimate, and is trusted only once the weights are worth this many equal ones.
LEAST_EFFECTIVE_SAMPLES = 64
# Where weights have a heavy tail, a sample has usually missed the largest. So the error allows for this many more
# samples as heavy as the heaviest that was seen.
_UNSEEN_SAMPLES = 3
_MOST_GROWTH = 4

# Returns the log of each sample's weight in these blocks, which is -inf for one that does not reach the score.
Sampler = Callable[[range, Backend], Array]


@dataclass(frozen=True)
class Weights:
    """Sums of weights, as logs."""

    count: int = 0
    total: float = -inf
    squares: float = -inf
    heaviest: float = -inf

    @classmethod
    def of(cls, logs: Array) -> "Weights":
        counted = logs[logs > -inf]
        if not len(counted):
            return cls(len(logs))
        heaviest = float(counted.max())
        ratios = np.exp(counted - heaviest)
        return cls(len(logs), heaviest + log(ratios.sum()), 2 * heaviest + log((ratios**2).sum()), heaviest)

    def __add__(self, other: "Weights") -> "Weights":
        return Weights(
            self.count + other.count,
            float(np.logaddexp(self.total, other.total)),
            float(np.logaddexp(self.squares, other.squares)),
            max(self.heaviest, other.heaviest),
        )

    @property
    def effective_samples(self) -> float:
        return float(np.exp(2 * self.total - self.squares)) if self.total > -inf else 0.0

    @property
    def total_but_heaviest(self) -> float:
        return self.total + log(-expm1(self.heaviest - self.total)) if self.total > self.heaviest else -inf

    def mean(self, *, may_be_heavy: bool) -> Tail:
        """Returns log10 of the mean weight, and its standard error."""
        variance = max(0.0, 1 / self.effective_samples - 1 / self.count)
        if may_be_heavy:
            variance += _UNSEEN_SAMPLES * float(np.exp(2 * (self.heaviest - self.total)))
        return Tail((self.total - log(self.count)) / log(10), sqrt(round(variance, 15)) / log(10))


@dataclass(eq=False)
class Average:
    name: str
    sampler: Sampler
    cells: float  # What one sample costs.
    may_be_heavy: bool
    weights: Weights = Weights()

    @property
    def tail(self) -> Tail:
        return self.weights.mean(may_be_heavy=self.may_be_heavy)

    @property
    def is_trusted(self) -> bool:
        return self.weights.effective_samples >= LEAST_EFFECTIVE_SAMPLES

    def add(self, blocks: int, effort: Effort) -> Steps[bool]:
        """Draws this many more blocks, or as many as the budget has left. Returns whether it drew any."""
        blocks = min(blocks, effort.alignments_left // BLOCK)
        if not blocks:
            return False
        effort.alignments_left -= blocks * BLOCK
        first = self.weights.count // BLOCK
        costs = np.full(blocks, self.cells * BLOCK)
        pieces = [
            range(first, first + blocks)[some] for some in slices_within(costs, effort.unit_sizes.budget(costs.sum()))
        ]
        results = yield [
            Step(f"{self.name} {some}", partial(_sum_blocks, self.sampler, some), costs[0] * len(some))
            for some in pieces
        ]
        # Block by block, so that the sums do not depend on how the work was cut.
        for arrays in results:
            for sums in arrays["sums"].tolist():
                self.weights += Weights(BLOCK, *sums)
        return True

    def refine(self, effort: Effort, patience: float = inf) -> Steps[None]:
        """Draws until the error is trusted and small enough. It gives up if `patience` samples bring no trust."""
        while (shortfall := self._shortfall(effort)) > 1:
            if not self.is_trusted and self.weights.count >= patience:
                return
            growth = min(1.1 * shortfall, _MOST_GROWTH) - 1
            if not (yield from self.add(ceil(growth * self.weights.count / BLOCK), effort)):
                return
            effort.advance(min(0.5, growth / shortfall))

    def _shortfall(self, effort: Effort) -> float:
        """Returns the factor by which the samples must probably grow."""
        if not self.weights.effective_samples:
            return inf
        return max(LEAST_EFFECTIVE_SAMPLES / self.weights.effective_samples, effort.shortfall(self.tail.error))


def _sum_blocks(sampler: Sampler, blocks: range, backend: Backend) -> Arrays:
    sums = [Weights.of(logs) for logs in sampler(blocks, backend).reshape(-1, BLOCK)]
    return {"sums": np.array([(own.total, own.squares, own.heaviest) for own in sums])}
