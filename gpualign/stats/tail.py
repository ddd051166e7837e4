"""A permutation p-value far below 1/N, by multilevel splitting.

A population of shuffles wanders among the orders that score at least a threshold. The threshold then rises to about
their median, and the population is drawn afresh from the states that reach it. p is the product of the fractions that
reach each threshold. Every state that a chain visits is counted and may be drawn (Dau and Chopin, 2022).
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array
from gpualign.stats.nulls import NullPairs

WANTED_ERROR = 0.5
POPULATIONS = 10
CHAINS, STEPS = 64, 24  # Of a population, at each level, at the least effort.
ARRIVALS = 6
SLIDE, TURN = 0.15, 0.05


class Tail(NamedTuple):
    log10_p: float
    error: float


class _OutOfWork(Exception):
    pass


def estimate_tail(backend: Backend, null: NullPairs, row: int, score: int, alignments: int) -> Tail | None:
    """Adds work until the error is small enough or the `alignments` are spent. None if even one run needs more."""
    splitter = _Splitter(backend, null, row, score, alignments)
    effort, found = 1.0, None
    while found is None or found.error > WANTED_ERROR:
        before = splitter.alignments_left
        try:
            found = _combined(splitter.run(effort))
        except _OutOfWork:
            break
        affordable = 0.9 * splitter.alignments_left / (before - splitter.alignments_left)
        if affordable < 1.5:
            break
        effort *= min(affordable, 16, max(2, 1.5 * (found.error / WANTED_ERROR) ** 2))
    return found


def _combined(logs: Array) -> Tail:
    """Each population's p is unbiased and about log-normal, so the mean of the logs is low by half their variance."""
    variance = float(logs.var(ddof=1))
    error = sqrt(variance / len(logs) + variance**2 / (2 * (len(logs) - 1)))
    return Tail(min(0.0, float(logs.mean()) + variance / 2) / log(10), error / log(10))


class _Level:
    """What each population has seen above the threshold, which is all that the next level can start from."""

    def __init__(self, threshold: float) -> None:
        self.threshold = threshold
        self.visits = np.zeros(POPULATIONS, np.int64)
        self.arrivals = np.zeros(POPULATIONS, np.int64)
        self._seen: list[tuple[Array, Array, Array]] = []

    def note(self, populations: Array, states: Array, scores: Array) -> None:
        self.visits += np.bincount(populations, minlength=POPULATIONS)
        above = scores > self.threshold
        self._seen.append((populations[above], states[above], scores[above]))

    def seen(self) -> tuple[Array, Array, Array]:
        populations, states, scores = map(np.concatenate, zip(*self._seen, strict=True))
        return populations, states, scores


class _Splitter:
    def __init__(self, backend: Backend, null: NullPairs, row: int, score: int, alignments: int) -> None:
        self.alignments_left = alignments
        self._backend, self._null, self._row, self._goal = backend, null, row, score
        self._random = np.random.default_rng([int(keys[row]) % 2**64 for keys in null.keys])
        self._next_number = 2**62  # Far from the shuffles of the ordinary test.

        # A state is the shuffled sides end to end. A letter stays within its stretch: its side, or its window.
        lengths = [len(null.sequences[side][row]) for side in null.model.sides]
        self._cuts = np.cumsum(lengths)[:-1]
        offsets = np.concatenate([np.arange(length) % null.model.window for length in lengths])
        self._stretch_starts = np.arange(len(offsets)) - offsets
        self._stretch_lengths = np.bincount(self._stretch_starts)[self._stretch_starts]

    def run(self, effort: float) -> Array:
        """Each population's estimate of log p."""
        chains, steps = round(CHAINS * sqrt(effort)), round(STEPS * sqrt(effort))
        populations = np.repeat(np.arange(POPULATIONS), chains)
        numbers = range(self._next_number, self._next_number + len(populations))
        self._next_number = numbers.stop
        states = np.concatenate(self._null.shuffled(self._backend, self._row, numbers), axis=1)
        scores = self._score(states)
        logs, level = np.zeros(POPULATIONS), _Level(-np.inf)
        level.note(populations, states, scores)
        if not states.size:
            return logs
        while True:
            owners, states, scores = level.seen()
            least = min(int(scores[owners == owner].max()) for owner in range(POPULATIONS))
            rank = min(len(scores), int(level.visits.sum()) // 2)
            shares = np.bincount(owners, minlength=POPULATIONS) / level.visits
            median = np.partition(scores, -rank)[-rank] if shares.mean() > 0.5 else scores.min()
            threshold = min(int(median), least, self._goal)
            survivors = [np.flatnonzero((owners == owner) & (scores >= threshold)) for owner in range(POPULATIONS)]
            logs += np.log(np.array([len(rows) for rows in survivors]) / level.visits)
            if threshold == self._goal:
                return logs
            # Evenly spaced draws repeat fewer states than independent ones would.
            spaced = (np.arange(chains) + self._random.random((POPULATIONS, 1))) / chains
            drawn = np.concatenate(
                [rows[(at * len(rows)).astype(int)] for rows, at in zip(survivors, spaced, strict=True)]
            )
            level = self._wander(populations, states[drawn], scores[drawn], threshold, steps, round(ARRIVALS * effort))

    def _wander(
        self, populations: Array, states: Array, scores: Array, threshold: int, steps: int, arrivals: int
    ) -> _Level:
        level, taken = _Level(threshold), 0
        while taken < steps or level.arrivals.min() < arrivals:
            proposals = self._moved(states)
            rows = np.flatnonzero((proposals != states).any(axis=1))
            self.alignments_left -= 1  # So that a state which no move changes cannot loop for ever.
            found = self._score(proposals[rows])
            rows, found = rows[found >= threshold], found[found >= threshold]
            level.arrivals += np.bincount(populations[rows[(found > threshold)]], minlength=POPULATIONS)
            states[rows], scores[rows] = proposals[rows], found
            level.note(populations, states, scores)
            taken += 1
        return level

    def _moved(self, states: Array) -> Array:
        """Each move is as likely as its reverse, so accepting all that keep the threshold keeps the draw uniform."""
        random, rows = self._random, np.arange(len(states))
        first = random.integers(states.shape[1], size=len(states))
        starts, lengths = self._stretch_starts[first], self._stretch_lengths[first]
        second = starts + random.integers(lengths)
        moved = states.copy()
        kind = random.random(len(states))
        swap = rows[kind >= SLIDE + TURN]
        moved[swap, first[swap]], moved[swap, second[swap]] = states[swap, second[swap]], states[swap, first[swap]]
        turn = rows[kind < SLIDE + TURN]
        whole = kind[turn] < TURN
        low = np.where(whole, starts[turn], np.minimum(first, second)[turn])[:, None]
        span = np.where(whole, lengths[turn], abs(first - second)[turn] + 1)[:, None]
        shift = (random.choice([-1, 1], len(turn)) * np.where(whole, random.geometric(0.2, len(turn)), 1))[:, None]
        at = np.arange(states.shape[1])
        sources = np.where((at >= low) & (at < low + span), low + (at - low + shift) % span, at)
        moved[turn] = np.take_along_axis(states[turn], sources, axis=1)
        return moved

    def _score(self, states: Array) -> Array:
        self.alignments_left -= len(states)
        if self.alignments_left < 0:
            raise _OutOfWork
        return self._null.score_of(self._backend, self._row, np.split(states, self._cuts, axis=1)).copy()
