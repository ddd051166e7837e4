"""The tilts that a fit starts from, which need no samples."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from gpualign.evalues.karlin_altschul import score_step
from gpualign.model.batch import Array
from gpualign.permutation.tail.tilt import Problem, Tilt, balanced_shares

_HIGHEST_LOG_ODDS = 80.0
_GAPPED_LAMBDA_SHARE = 0.93  # Of the ungapped lambda. It is only where the fit starts.
_GENTLER_BETAS = 3
_LEAST_ODDS = 1e-9


def first_guess(problem: Problem) -> tuple[Tilt, Array]:
    """Returns a tilt at which a path with no gaps would about reach the goal, and its usage of each position."""
    scoring = problem.scoring
    height = len(problem.scores)
    usage = np.full(height, 0.95 * min(1, problem.counts.sum() / height))
    rows, repeats = np.unique(problem.scores, axis=0, return_counts=True)

    def falls_short(beta: float) -> bool:
        odds = np.exp(np.maximum(beta * rows, -_HIGHEST_LOG_ODDS))
        chances = odds * balanced_shares(odds, repeats * usage[0], problem.counts)
        return bool(repeats * usage[0] @ ((chances * rows).sum(axis=1) / chances.sum(axis=1)) < problem.goal)

    beta = _turning_point(falls_short, _highest_first_beta(problem))
    if scoring.local:
        beta = max(beta, _GAPPED_LAMBDA_SHARE * neutral_beta(problem))
    return Tilt(beta, 0.0, -1.0, 0.0), usage


def neutral_beta(problem: Problem) -> float:
    """Returns the ungapped lambda, at which a path neither gains nor loses weight as it grows."""
    rows, repeats = np.unique(problem.scores, axis=0, return_counts=True)
    plain_shares = problem.counts / problem.counts.sum()

    def loses_weight(beta: float) -> bool:
        return bool(repeats @ np.exp(beta * rows) @ plain_shares < repeats.sum())

    return _turning_point(loses_weight, _highest_first_beta(problem))


def _highest_first_beta(problem: Problem) -> float:
    """The goal may be out of reach of a path with no gaps, which is no reason to start at the very top."""
    return highest_beta(problem) / 8


def highest_beta(problem: Problem) -> float:
    return _HIGHEST_LOG_ODDS / max(score_step(problem.scoring), int(problem.scores.max()))


def _turning_point(is_too_low: Callable[[float], bool], highest: float) -> float:
    low, high = highest / 64, highest
    for _ in range(9):
        middle = sqrt(low * high)
        low, high = (middle, high) if is_too_low(middle) else (low, middle)
    return high


def gentler_tilts(problem: Problem, first: Tilt) -> list[Tilt]:
    """Returns tilts whose betas double from the neutral one. Their bonuses shorten the paths."""
    plain_shares = problem.counts / problem.counts.sum()
    tilts = []
    for beta in neutral_beta(problem) * 2.0 ** np.arange(_GENTLER_BETAS):
        mean_odds = np.exp(np.minimum(beta * problem.scores, _HIGHEST_LOG_ODDS)) @ plain_shares
        growth = float(np.float32(np.log(mean_odds.clip(_LEAST_ODDS)).mean()))
        tilts += [first._replace(beta=float(beta), pair_bonus=bonus) for bonus in (-growth / 2, -growth)]
    return tilts
