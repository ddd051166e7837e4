"""Chooses each pair's way to its tail, and runs the steps of many pairs side by side."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from math import inf, isnan, log10

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.jobs.job import Job
from gpualign.model.batch import Array, Arrays
from gpualign.permutation.interval import interval
from gpualign.permutation.nulls import NullPairs
from gpualign.permutation.tail.averaging import BLOCK, Average
from gpualign.permutation.tail.importance import sample_tail, suits_importance_sampling
from gpualign.permutation.tail.splitting import split_tail
from gpualign.permutation.tail.steps import Effort, Steps, Tail
from gpualign.runners.units import Unit

_PAIRS_AT_ONCE = 64
_TRIAL_BLOCKS = 2
_ENOUGH_TO_COUNT = 4  # If this many shuffles of the trial reach the score, plain shuffles are the quickest way.
_FIRST_NUMBER = 2**61  # Far from the shuffles of the ordinary test.
_USUAL_SHUFFLES = 200_000  # An estimate takes about as long as this many.


def estimate_tails(
    job: Job, null: NullPairs, scores: Array, wanted_error: float, alignments: int, label: str, share: float
) -> list[Tail]:
    """Returns the tail of each pair at its score. Each may spend `alignments`, and all are `share` of the job."""
    unit_sizes = job.runner.unit_sizes_for(float(null.cells.sum()) * min(alignments, _USUAL_SHUFFLES))
    tails = [Tail()] * len(null)
    waiting = iter(range(len(null)))
    running: dict[int, tuple[Steps[Tail], Effort]] = {}
    results: dict[int, list[Arrays]] = {}

    def next_units() -> Iterator[Unit[int]]:
        for row, (steps, effort) in list(running.items()):
            done_before = effort.share_done
            try:
                wave = steps.send(results[row]) if row in results else next(steps)
            except StopIteration as end:
                tails[row] = end.value
                effort.advance(1)
                wave = []
                del running[row]
            results[row] = []
            job.progress((effort.share_done - done_before) * share / len(null))
            yield from (Unit(f"{label} tail {row} {step.name}", step.task, step.cells, row) for step in wave)

    while True:
        for row in islice(waiting, _PAIRS_AT_ONCE - len(running)):
            effort = Effort(wanted_error, alignments, unit_sizes)
            running[row] = _estimate(null.take(slice(row, row + 1)), int(scores[row]), effort), effort
        if not running:
            return tails
        for row, arrays in job.runner.map(list(next_units())):
            results[row].append(arrays)


def _estimate(null: NullPairs, score: int, effort: Effort) -> Steps[Tail]:
    counted = Average("plain", partial(_count, null, score), float(null.cells[0]), may_be_heavy=False)
    if not (yield from counted.add(_TRIAL_BLOCKS, effort)):
        return Tail()
    reached = round(counted.weights.effective_samples)
    if reached >= _ENOUGH_TO_COUNT:
        yield from counted.refine(effort)
        return counted.tail
    tail = (yield from sample_tail(null, score, effort)) if suits_importance_sampling(null) else None
    if tail is None:
        tail = Tail() if null.is_translated else (yield from split_tail(null, score, effort))
    if not isnan(tail.log10_p):
        return tail
    _, highest_p = interval(reached, counted.weights.count, stopped=False)
    return Tail(bound=float(np.fmin(tail.bound, log10(highest_p))))


def _count(null: NullPairs, score: int, blocks: range, backend: Backend) -> Array:
    numbers = range(_FIRST_NUMBER + blocks.start * BLOCK, _FIRST_NUMBER + blocks.stop * BLOCK)
    return np.where(null.scores(backend, np.zeros(1, int), numbers)[0] >= score, 0, -inf)
