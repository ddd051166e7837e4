"""A permutation p-value far below 1/N, by multilevel splitting.

A population of Markov chains samples the shuffles that score at least a threshold. The threshold then rises to about
their median, and the population is drawn afresh from the states that reach it. p is the product of the fractions that
reach each threshold. Every state that a chain visits is counted and may be drawn (Dau and Chopin, 2022).
"""

from contextlib import suppress
from functools import partial
from math import ceil, log, sqrt
from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array, Arrays
from gpualign.permutation.nulls import NullPairs
from gpualign.permutation.tail.moves import Moves
from gpualign.permutation.tail.steps import Effort, Step, Steps, Tail

_POPULATIONS = 8
_MOST_POPULATIONS = 64
# In the first run, a population has this many chains. At each level they take at least this many steps, and together
# cross the threshold at least this many times.
_CHAINS, _STEPS, _CROSSINGS = 120, 18, 12
# If one population's log p has a higher variance than this, larger populations help more than further ones.
_MOST_VARIANCE = 6.0
_CELLS_A_STEP = 1 << 34  # A step climbs whole levels until it has filled this many.
_FIRST_NUMBER = 2**62  # Far from the shuffles of the ordinary test.


class _Run(NamedTuple):
    """Populations that climb side by side."""

    number: int
    populations: int
    work_factor: float

    @property
    def chains(self) -> int:
        return round(_CHAINS * sqrt(self.work_factor))


class _BudgetSpent(Exception):
    pass


def split_tail(null: NullPairs, score: int, effort: Effort) -> Steps[Tail]:
    """Estimates p for one pair, adding runs until the error is small enough or the budget is spent."""
    run = _Run(0, _POPULATIONS, 1.0)
    found = Tail()
    runs: list[Array] = []
    while not found.error <= effort.wanted_error:
        levels, has_arrived = yield from _climb(null, score, run, effort)
        if not has_arrived:
            return found if run.number else _bound_of(levels)
        runs.append(levels)
        logs = np.concatenate([own.sum(axis=0) for own in runs])
        variance = _variance(logs, runs[0])
        found = _combined(float(logs.mean()), variance, len(logs))
        if variance > _MOST_VARIANCE:
            run = _Run(run.number + 1, _POPULATIONS, run.work_factor * min(8, variance / 3))
            runs = []
        else:
            lacking = ceil(len(logs) * (effort.shortfall(found.error) - 1))
            run = _Run(run.number + 1, min(max(2, lacking), _MOST_POPULATIONS), run.work_factor)
    return found


def _climb(null: NullPairs, score: int, run: _Run, effort: Effort) -> Steps[tuple[Array, bool]]:
    """Returns the log of the fraction that survives, as [level, population], and whether the last level is the goal."""
    levels = np.zeros((0, run.populations))
    state: Arrays = {}
    while True:
        task = partial(_climb_some_levels, null, score, run, len(levels), state, effort.alignments_left)
        (reached,) = yield [Step(f"{run} from level {len(levels)}", task, _CELLS_A_STEP)]
        effort.alignments_left = int(reached["alignments_left"][0])
        levels = np.concatenate([levels, reached["levels"]])
        if "states" not in reached:
            return levels, effort.alignments_left >= 0
        threshold = int(reached["threshold"][0])
        if state:
            before = int(state["threshold"][0])
            effort.advance(0.8 * (threshold - before) / (score - before))
        state = reached


def _climb_some_levels(
    null: NullPairs, score: int, run: _Run, level: int, state: Arrays, alignments: int, backend: Backend
) -> Arrays:
    splitter = _Splitter(backend, null, score, run, level, alignments)
    reached: Arrays = {}
    with suppress(_BudgetSpent):
        reached = splitter.climb(state)
    levels = np.array(splitter.levels).reshape(-1, run.populations)
    return {**reached, "levels": levels, "alignments_left": np.array([splitter.alignments_left])}


def _variance(logs: Array, levels: Array) -> float:
    """So few populations can agree by luck, so the variance is also summed over their many levels, which cannot."""
    return max(float(logs.var(ddof=1)), float(levels.var(axis=1, ddof=1).sum()))


def _bound_of(levels: Array) -> Tail:
    """The last threshold that was reached is below the score, so its p is higher."""
    logs = levels.sum(axis=0)
    reached = _combined(float(logs.mean()), _variance(logs, levels), len(logs))
    return Tail(bound=reached.log10_p + 2 * reached.error)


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
    def __init__(self, backend: Backend, null: NullPairs, goal: int, run: _Run, level: int, alignments: int) -> None:
        self.alignments_left = alignments
        self.levels: list[Array] = []
        self._backend = backend
        self._null = null
        self._goal = goal
        self._run = run
        self._owners = np.repeat(np.arange(run.populations), run.chains)
        self._random = np.random.default_rng([*(int(keys[0]) % 2**64 for keys in null.keys), run.number, level])
        self._sides = [null.movable(side, 0) for side in null.model.sides]
        # A state is the movable letters of the shuffled sides, end to end.
        self._cuts = np.cumsum([len(side.letters) for side in self._sides])[:-1]
        self._moves = Moves([side.windows(null.model.window) for side in self._sides], self._random)

    def climb(self, state: Arrays) -> Arrays:
        """Climbs from `state`, or from plain shuffles if that is empty. Returns the next, or none at the goal."""
        count, chains = self._run.populations, self._run.chains
        pause_at = self.alignments_left - _CELLS_A_STEP / self._null.cells[0]
        level = self._run_chains(state) if state else self._first_level()
        while True:
            owners, states, scores = level.seen()
            half = level.steps * len(self._owners) // 2
            median = np.partition(scores, -half)[-half] if len(scores) > half else -np.inf
            past_median = scores.min(where=scores > median, initial=self._goal)
            reached_by_all = min(scores[owners == owner].max() for owner in range(count))
            threshold = int(min(past_median, reached_by_all))
            survivors = [np.flatnonzero((owners == owner) & (scores >= threshold)) for owner in range(count)]
            self.levels.append(np.log(np.array([len(rows) for rows in survivors]) / (level.steps * chains)))
            if threshold == self._goal:
                return {}
            # Evenly spaced draws repeat fewer states than independent ones would.
            spaced = (np.arange(chains) + self._random.random((count, 1))) / chains
            drawn = np.concatenate(
                [rows[(at * len(rows)).astype(int)] for rows, at in zip(survivors, spaced, strict=True)]
            )
            state = {"states": states[drawn], "scores": scores[drawn], "threshold": np.array([threshold])}
            if self.alignments_left < pause_at:
                return state
            level = self._run_chains(state)

    def _first_level(self) -> _Level:
        first = _FIRST_NUMBER + (self._run.number << 32)
        shuffles = self._null.shuffled(self._backend, 0, range(first, first + len(self._owners)))
        states = np.concatenate([side.packed(own) for side, own in zip(self._sides, shuffles, strict=True)], axis=1)
        level = _Level(-np.inf, self._owners)
        level.note(states, self._score(states))
        return level

    def _run_chains(self, state: Arrays) -> _Level:
        """Runs the chains at one threshold, and returns the states seen above it.

        If higher scores are rare, the chains go on until each population has reached one a few times.
        """
        states = state["states"].copy()
        scores = state["scores"].copy()
        threshold = int(state["threshold"][0])
        work_factor = self._run.work_factor
        level = _Level(threshold, self._owners)
        crossings = np.zeros(self._run.populations)
        while level.steps < _STEPS * sqrt(work_factor) or crossings.min() < _CROSSINGS * work_factor:
            proposals = self._moves.next(states)
            rows = np.flatnonzero((proposals != states).any(axis=1))
            found = self._score(proposals[rows])
            rows, found = rows[found >= threshold], found[found >= threshold]
            crossings += np.bincount(
                self._owners[rows[(found > threshold) & (scores[rows] == threshold)]], minlength=len(crossings)
            )
            self._moves.note_accepted(len(rows) / len(states))
            states[rows], scores[rows] = proposals[rows], found
            level.note(states, scores)
        return level

    def _score(self, states: Array) -> Array:
        self.alignments_left -= max(1, len(states))
        if self.alignments_left < 0:
            raise _BudgetSpent
        if not len(states):
            return np.zeros(0, np.int32)
        orders = np.split(states, self._cuts, axis=1)
        shuffles = [side.spread(own) for side, own in zip(self._sides, orders, strict=True)]
        return self._null.score_of(self._backend, 0, shuffles).copy()
