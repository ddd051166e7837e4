"""A permutation p-value far below 1/N, by multilevel splitting.

A population of Markov chains samples the shuffles that score at least a threshold. The threshold then rises to about
their median, and the population is drawn afresh from the states that reach it. p is the product of the fractions that
reach each threshold. Every state that a chain visits is counted and may be drawn (Dau and Chopin, 2022).
"""

from contextlib import suppress
from math import ceil, log, sqrt
from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array
from gpualign.permutation.moves import Moves
from gpualign.permutation.nulls import NullPairs

WANTED_ERROR = 0.5
_POPULATIONS = 8
# In the first run, a population has this many chains. At each level they take at least this many steps, and together
# cross the threshold at least this many times.
_CHAINS, _STEPS, _CROSSINGS = 120, 18, 12
# If one population's log p has a higher variance than this, larger populations help more than further ones.
_MOST_VARIANCE = 6.0


class Tail(NamedTuple):
    log10_p: float
    error: float


class _BudgetSpent(Exception):
    pass


def estimate_tail(backend: Backend, null: NullPairs, row: int, score: int, alignments: int) -> Tail | None:
    """Estimates p, adding runs until the error is small enough or the `alignments` are spent.

    Returns None if even the first run needs more alignments.
    """
    splitter = _Splitter(backend, null, row, score, alignments)
    work_factor, count, found = 1.0, _POPULATIONS, None
    runs: list[Array] = []
    with suppress(_BudgetSpent):
        while found is None or found.error > WANTED_ERROR:
            runs.append(splitter.run(count, work_factor))
            logs = np.concatenate([run.sum(axis=0) for run in runs])
            # So few populations can agree by luck, so the variance is also summed over their many levels, which cannot.
            variance = max(float(logs.var(ddof=1)), float(runs[0].var(axis=1, ddof=1).sum()))
            found = _combined(float(logs.mean()), variance, len(logs))
            count = max(2, ceil(len(logs) * ((found.error / WANTED_ERROR) ** 2 - 1)))
            if variance > _MOST_VARIANCE:
                work_factor, count, runs = work_factor * min(8, variance / 3), _POPULATIONS, []
    return found


def _combined(mean: float, variance: float, count: int) -> Tail:
    """Returns the estimate from the mean and variance of `count` populations' log p.

    Each population's p is unbiased and about log-normal, so the mean of the logs is low by half their variance.
    """
    # Student's correction, since the variance comes from few values.
    of_mean = variance / count * (count - 1) / (count - 3)
    error = sqrt(of_mean + variance**2 / (2 * (count + 1)))
    return Tail(min(0.0, mean + variance / 2) / log(10), error / log(10))


class _Level:
    """The states seen above the threshold, which are all that the next level can start from."""

    def __init__(self, threshold: float, owners: Array) -> None:
        self.steps = 0
        self._threshold, self._owners = threshold, owners
        self._seen: list[tuple[Array, Array, Array]] = []

    def note(self, states: Array, scores: Array) -> None:
        self.steps += 1
        above = scores > self._threshold
        self._seen.append((self._owners[above], states[above], scores[above]))

    def seen(self) -> tuple[Array, Array, Array]:
        """Returns the population, the letters and the score of each state seen."""
        owners, states, scores = map(np.concatenate, zip(*self._seen, strict=True))
        return owners, states, scores


class _Splitter:
    def __init__(self, backend: Backend, null: NullPairs, row: int, score: int, alignments: int) -> None:
        self._alignments_left = alignments
        self._backend, self._null, self._row, self._goal = backend, null, row, score
        self._random = np.random.default_rng([int(keys[row]) % 2**64 for keys in null.keys])
        self._next_number = 2**62  # Far from the shuffles of the ordinary test.
        self._sides = [null.movable(side, row) for side in null.model.sides]
        # A state is the movable letters of the shuffled sides, end to end.
        self._cuts = np.cumsum([len(side.letters) for side in self._sides])[:-1]
        self._moves = Moves([side.windows(null.model.window) for side in self._sides], self._random)

    def run(self, count: int, work_factor: float) -> Array:
        """Runs `count` new populations. Returns the log of the fraction that survives, as [level, population]."""
        chains = round(_CHAINS * sqrt(work_factor))
        populations = np.repeat(np.arange(count), chains)
        numbers = range(self._next_number, self._next_number + len(populations))
        self._next_number = numbers.stop
        shuffles = self._null.shuffled(self._backend, self._row, numbers)
        states = np.concatenate([side.packed(own) for side, own in zip(self._sides, shuffles, strict=True)], axis=1)
        logs, level = [], _Level(-np.inf, populations)
        level.note(states, self._score(states))
        while True:
            owners, states, scores = level.seen()
            half = level.steps * len(populations) // 2
            median = np.partition(scores, -half)[-half] if len(scores) > half else -np.inf
            past_median = scores.min(where=scores > median, initial=self._goal)
            reached_by_all = min(scores[owners == owner].max() for owner in range(count))
            threshold = int(min(past_median, reached_by_all))
            survivors = [np.flatnonzero((owners == owner) & (scores >= threshold)) for owner in range(count)]
            logs.append(np.log(np.array([len(rows) for rows in survivors]) / (level.steps * chains)))
            if threshold == self._goal:
                return np.array(logs)
            # Evenly spaced draws repeat fewer states than independent ones would.
            spaced = (np.arange(chains) + self._random.random((count, 1))) / chains
            drawn = np.concatenate(
                [rows[(at * len(rows)).astype(int)] for rows, at in zip(survivors, spaced, strict=True)]
            )
            level = self._run_chains(populations, states[drawn], scores[drawn], threshold, work_factor)

    def _run_chains(
        self, populations: Array, states: Array, scores: Array, threshold: int, work_factor: float
    ) -> _Level:
        """Runs the chains at one threshold, and returns the states seen above it.

        If higher scores are rare, the chains go on until each population has reached one a few times.
        """
        level, crossings = _Level(threshold, populations), np.zeros(populations[-1] + 1)
        while level.steps < _STEPS * sqrt(work_factor) or crossings.min() < _CROSSINGS * work_factor:
            proposals = self._moves.next(states)
            rows = np.flatnonzero((proposals != states).any(axis=1))
            found = self._score(proposals[rows])
            rows, found = rows[found >= threshold], found[found >= threshold]
            crossings += np.bincount(
                populations[rows[(found > threshold) & (scores[rows] == threshold)]], minlength=len(crossings)
            )
            self._moves.note_accepted(len(rows) / len(states))
            states[rows], scores[rows] = proposals[rows], found
            level.note(states, scores)
        return level

    def _score(self, states: Array) -> Array:
        self._alignments_left -= max(1, len(states))
        if self._alignments_left < 0:
            raise _BudgetSpent
        if not len(states):
            return np.zeros(0, np.int32)
        orders = np.split(states, self._cuts, axis=1)
        shuffles = [side.spread(own) for side, own in zip(self._sides, orders, strict=True)]
        return self._null.score_of(self._backend, self._row, shuffles).copy()
