"""Permutation tests of a batch of pairs."""

from dataclasses import dataclass, field

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array
from gpualign.model.choices import Progress, check_count
from gpualign.model.errors import InputError
from gpualign.pairwise.planner import MAX_CALL_SCORES
from gpualign.stats.nulls import NullModel, NullPairs
from gpualign.stats.tally import Tally

MAX_SHUFFLES = 10**15


@dataclass(frozen=True)
class Plan:
    """What each pair's test does."""

    shuffles: int
    model: NullModel = field(default_factory=NullModel)
    stop_after: int | None = None
    exact: bool = False
    tail: bool = False
    tail_alignments: int = 10**8

    def __post_init__(self) -> None:
        check_count("--shuffles", self.shuffles, 1, MAX_SHUFFLES)
        check_count("--tail-alignments", self.tail_alignments, 1)
        if self.stop_after is not None:
            check_count("--stop-after", self.stop_after, 1)
        if self.exact and (self.tail or self.stop_after is not None):
            raise InputError("--exact scores every order, so it takes neither --tail nor --stop-after: drop one")
        if self.tail and self.model.doublets:
            raise InputError("--tail moves single letters, which --null doublet forbids: use permutation or window")


def tally_shuffles(backend: Backend, null: NullPairs, observed: Array, plan: Plan, progress: Progress) -> Tally:
    """`progress` gets shares of these pairs' work."""
    queries, targets = null.sequences
    cells = (queries.lengths + 1.0) * (targets.lengths + 1.0)
    tally, rows = Tally.empty(len(queries)), np.arange(len(queries))
    wanted = np.full(len(queries), plan.stop_after or 0)  # Further shuffles that must reach the score.
    done, unreported = 0, 1.0
    while len(rows) and done < plan.shuffles:
        step = int(min(backend.sizes.call_cells / cells[rows].sum(), MAX_CALL_SCORES / len(rows)))
        step = max(backend.sizes.lanes, step - step % 64)
        if plan.stop_after:
            step = min(step, max(done, -(-plan.stop_after // 16) * 32))
        numbers = range(done, min(done + step, plan.shuffles))
        scores, done = null.scores(backend, rows, numbers), numbers.stop
        if plan.stop_after:
            reached = np.cumsum(scores >= observed[rows, None], axis=1)
            tally = tally.plus(rows, scores, (reached < wanted[rows, None]).sum(axis=1) + 1)
            wanted[rows] -= reached[:, -1]
            rows = rows[wanted[rows] > 0]
        else:
            tally = tally.plus(rows, scores)
        remaining = cells[rows].sum() / cells.sum() * (1 - done / plan.shuffles)
        progress(unreported - remaining)
        unreported = remaining
    return tally


def tally_every_order(backend: Backend, null: NullPairs, progress: Progress) -> Tally:
    tally = Tally.empty(len(null.sequences[0]))
    for row in range(tally.pair_count):
        for orders in null.every_order(row):
            tally = tally.plus(np.array([row]), null.score_of(backend, row, orders)[None])
        progress(1 / tally.pair_count)
    return tally
