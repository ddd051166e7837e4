"""Permutation tests of a batch of pairs."""

from dataclasses import dataclass, field
from math import inf
from numbers import Real

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array
from gpualign.model.choices import MAX_SHUFFLES, check_count
from gpualign.model.errors import InputError
from gpualign.permutation.histograms import ShuffleHistograms
from gpualign.permutation.nulls import NullModel, NullPairs
from gpualign.planning.planner import MAX_CALL_SCORES


@dataclass(frozen=True)
class PermutationPlan:
    """What each pair's test does."""

    shuffles: int
    model: NullModel = field(default_factory=NullModel)
    stop_after: int | None = None
    exact: bool = False
    tail: bool = False
    tail_alignments: int = 10**8
    tail_error: float = 0.5

    def __post_init__(self) -> None:
        check_count("--shuffles", self.shuffles, 1, MAX_SHUFFLES)
        check_count("--tail-alignments", self.tail_alignments, 1)
        if not isinstance(self.tail_error, Real) or not 0 < self.tail_error < inf:
            raise InputError(f"--tail-error is {self.tail_error!r}: give a number above 0, such as 0.1")
        if self.stop_after is not None:
            check_count("--stop-after", self.stop_after, 1, MAX_SHUFFLES)
        if self.exact and (self.tail or self.stop_after is not None):
            raise InputError("--exact scores every order, so it takes neither --tail nor --stop-after: drop one")
        if self.tail and not self.model.moves_single_letters:
            problem = f"--tail moves single letters, which --null {self.model.kind} forbids"
            raise InputError(f"{problem}: use permutation or window")


def count_shuffles(
    backend: Backend, null: NullPairs, numbers: range, observed: Array, wanted: Array | None
) -> ShuffleHistograms:
    """Returns the histograms of these shuffles' scores.

    Pair k stops once `wanted[k]` shuffles have reached its score.
    """
    cells = null.cells
    histograms = ShuffleHistograms.empty(len(null))
    rows = np.arange(len(null))
    done = numbers.start
    wanted = None if wanted is None else wanted.copy()
    while len(rows) and done < numbers.stop:
        step = int(min(backend.sizes.call_cells / cells[rows].sum(), MAX_CALL_SCORES / len(rows)))
        step = max(backend.sizes.lanes, step - step % 64)
        if wanted is not None:
            step = min(step, max(done, ceil_div(int(wanted.max()), 16) * 32))
        some = range(done, min(done + step, numbers.stop))
        scores, done = null.scores(backend, rows, some), some.stop
        if wanted is None:
            histograms = histograms.plus(rows, scores)
            continue
        reached = np.cumsum(scores >= observed[rows, None], axis=1)
        histograms = histograms.plus(rows, scores, (reached < wanted[rows, None]).sum(axis=1) + 1)
        wanted[rows] -= reached[:, -1]
        rows = rows[wanted[rows] > 0]
    return histograms


def count_every_order(backend: Backend, null: NullPairs) -> ShuffleHistograms:
    histograms = ShuffleHistograms.empty(len(null))
    for row in range(histograms.pair_count):
        for orders in null.every_order(row):
            histograms = histograms.plus(np.array([row]), null.score_of(backend, row, orders)[None])
    return histograms
