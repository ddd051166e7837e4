"""Finds the tilt whose samples look most like the shuffles that reach the score.

The estimate is unbiased under any tilt, but a fit can go astray in two ways. If no order scores above the goal, beta
rises until the paths that are drawn are ones that the letters cannot fill. The samples then miss nearly all of p,
although their weights look even. And for a modest goal, the steps may leap to and fro between paths of a few pairs and
paths that cross the table. So the rounds are checked against each other, and the last is used only if it is sound.
"""

from math import log

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array, Arrays
from gpualign.permutation.tail.first_guess import first_guess, gentler_tilts, highest_beta, neutral_beta
from gpualign.permutation.tail.rounds import LEAST_REACHING_SHARE, Round, try_tilt
from gpualign.permutation.tail.tilt import Problem, Tilt

SAMPLES_A_ROUND = 512
USUAL_ROUNDS = 10
_MOST_ROUNDS = 30
_FIRST_NUMBER = 2**62  # Far from the samples of the estimate.
_STEEP_BETA = 2  # Times the neutral one.
_LEAST_RISE = 1.125
_SOUND_RATIO = 10
_AMPLE_SAMPLES = 32
_WATCHED_ROUNDS = 6
_BISECTIONS = 7
_PAIR_BONUSES = -0.5, 1.0  # Paths are a few pairs long at the first, and cross the table at the second.


def fit_tilt(problem: Problem, most_rounds: int, backend: Backend) -> Arrays:
    """Returns the tilt and the usage of each position, the rounds taken, and whether any sample reached the goal.

    It also returns a bound on log10 p, for use if the budget ends here, and whether the tilt may be too narrow.
    """
    fit = _Fit(problem, most_rounds, backend)
    tilt, usage = fit.choose()
    has_reached = any(own.reaching_share for own in fit.rounds)
    outcome = {"rounds": len(fit.rounds), "has_reached": has_reached, "bound": fit.bound()}
    outcome["is_narrow"] = fit.is_narrow(tilt)
    return {"tilt": np.array(tilt), "usage": usage, **{name: np.array([value]) for name, value in outcome.items()}}


class _Fit:
    def __init__(self, problem: Problem, most_rounds: int, backend: Backend) -> None:
        self.rounds: list[Round] = []
        self._problem = problem
        self._most_rounds = most_rounds
        self._backend = backend
        self._random = problem.random(_FIRST_NUMBER)
        self._steep_beta = _STEEP_BETA * neutral_beta(problem)

    def choose(self) -> tuple[Tilt, Array]:
        """Runs the rounds, and returns the tilt and the usage to sample with."""
        last = self._follow_steps()
        first = self.rounds[0]
        gentler = gentler_tilts(self._problem, first.tilt)
        is_steep = self._is_steep(first) or self._is_steep(last)
        if is_steep:
            for tilt in gentler[: self._rounds_left]:
                self._run(tilt, first.usage)
            if ample := [own for own in self._sound_rounds() if own.weights.effective_samples >= _AMPLE_SAMPLES]:
                gentlest = min(ample, key=lambda own: own.tilt.beta)
                return gentlest.tilt, gentlest.usage
        if self._is_sound(last) or (self._has_settled and not is_steep and self._is_outdone_only_by_luck(last)):
            return last.next_tilt, last.next_usage
        if self._rounds_left > _BISECTIONS:
            self._bisect_bonus(first)
        if not (sound := self._sound_rounds()):
            return gentler[0], first.usage
        evenest = max(sound, key=lambda own: own.weights.effective_samples)
        return evenest.tilt, evenest.usage

    def bound(self) -> float:
        trusted = self._sound_rounds() or [own for own in self.rounds if not self._is_steep(own)]
        return float(np.fmin.reduce([np.nan, *(own.bound for own in trusted)]))

    def is_narrow(self, tilt: Tilt) -> bool:
        """A steep tilt that kept losing the goal has found some of the ways to reach it, and may miss the others."""
        last_steps = self.rounds[_MOST_ROUNDS - _WATCHED_ROUNDS : _MOST_ROUNDS]
        keeps_losing = not self._has_settled and not all(own.reaching_share for own in last_steps)
        return tilt.beta > self._steep_beta and keeps_losing

    @property
    def _rounds_left(self) -> int:
        return self._most_rounds - len(self.rounds)

    @property
    def _has_settled(self) -> bool:
        return sum(own.is_settled for own in self.rounds[:_MOST_ROUNDS]) >= 2

    def _run(self, tilt: Tilt, usage: Array) -> Round:
        first = _FIRST_NUMBER + len(self.rounds) * SAMPLES_A_ROUND
        points = self._random.random(SAMPLES_A_ROUND)
        self.rounds.append(try_tilt(self._problem, tilt, usage, first, points, self._backend))
        return self.rounds[-1]

    def _follow_steps(self) -> Round:
        last = self._run(*first_guess(self._problem))
        while self._rounds_left and len(self.rounds) < _MOST_ROUNDS and not self._has_settled:
            last = self._run(self._hastened(last), last.next_usage)
        return last

    def _hastened(self, last: Round) -> Tilt:
        """Near the best possible score the samples vary little, so the steps of a long pair would be too short."""
        if not self._is_steep(last) or last.reaching_share >= LEAST_REACHING_SHARE:
            return last.next_tilt
        least_beta = min(_LEAST_RISE * last.tilt.beta, highest_beta(self._problem))
        return last.next_tilt._replace(beta=max(last.next_tilt.beta, least_beta))

    def _bisect_bonus(self, first: Round) -> None:
        """Tries the first tilt with other bonuses for pairs, towards the lowest at which enough samples reach."""
        low, high = _PAIR_BONUSES
        tried = self._run(first.tilt._replace(pair_bonus=high), first.usage)
        if tried.reaching_share < LEAST_REACHING_SHARE:
            return
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            tried = self._run(first.tilt._replace(pair_bonus=middle), tried.next_usage)
            low, high = (middle, high) if tried.reaching_share < LEAST_REACHING_SHARE else (low, middle)

    def _is_steep(self, tried: Round) -> bool:
        return tried.tilt.beta > self._steep_beta

    def _sound_rounds(self) -> list[Round]:
        return [own for own in self.rounds if self._is_sound(own)]

    def _is_outdone_only_by_luck(self, tried: Round) -> bool:
        """One heavy sample of a poor round proves little against a fit that has settled."""
        most_found = max(own.weights.total_but_heaviest for own in self.rounds)
        return tried.weights.total >= most_found - log(_SOUND_RATIO)

    def _is_sound(self, tried: Round) -> bool:
        """Whether a round found about as much of p as any other.

        By Markov's inequality an unbiased estimate is seldom far too high, so of two that differ, the lower is off.
        Under a steep tilt nearly all of a sample's weight is in its best path, so such paths must have been drawn.
        """
        if not tried.reaching_share or (self._is_steep(tried) and not tried.has_reaching_path):
            return False
        most_found = max(own.weights.total for own in self.rounds)
        return tried.weights.total >= most_found - log(_SOUND_RATIO)
