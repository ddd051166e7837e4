"""Finds the tilt whose samples look most like the shuffles that reach the score.

This is the cross-entropy method. Each round weighs its samples to stand for the null at scores near the goal, and takes
a step of Newton's method towards their mean score and their mean numbers of pairs, gaps and gap letters. A poor fit
costs only time, since the estimate is unbiased under any tilt.
"""

from collections.abc import Callable
from math import sqrt

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.karlin_altschul import score_step
from gpualign.model.batch import Array, Arrays, Batch
from gpualign.permutation.tail.averaging import Weights
from gpualign.permutation.tail.tilt import Problem, Tilt, TiltedSampler, balanced_shares
from gpualign.planning.planner import score_all

SAMPLES_A_ROUND = 512
USUAL_ROUNDS = 10
_MOST_ROUNDS = 30
_FIRST_NUMBER = 2**62  # Far from the samples of the estimate.
_LEAST_EFFECTIVE_SHARE = 1 / 15
_POWERS = (1, 0.7, 0.5, 0.35, 0.25, 0.15, 0.08, 0)
# A step's length is the number of standard deviations by which it moves the samples.
_LONGEST_STEP = 1.5
_SETTLED_STEP = 0.45
_SETTLED_POWER = 0.7  # Flattened weights understate how far there is to go.
_LEAST_REACHING_SHARE = 0.1
_HIGHEST_LOG_ODDS = 80.0
_GAPPED_LAMBDA_SHARE = 0.93  # Of the ungapped lambda. It is only where the fit starts.


def fit_tilt(problem: Problem, most_rounds: int, backend: Backend) -> Arrays:
    """Returns the tilt and the usage of each position, the rounds taken, and whether a sample reached the goal.

    It also returns a bound on log10 p, for use if the budget ends here.
    """
    tilt, usage = _first_guess(problem)
    random = problem.random(_FIRST_NUMBER)
    bound = np.nan
    has_reached = False
    rounds = settled = 0
    while rounds < min(most_rounds, _MOST_ROUNDS) and settled < 2:
        sampler = TiltedSampler(problem, tilt, usage)
        last_cells = sampler.last_cells(random.random(SAMPLES_A_ROUND))
        drawn = sampler.draw(backend, _FIRST_NUMBER + rounds * SAMPLES_A_ROUND, last_cells)
        rounds += 1
        excess = score_all(backend, problem.query, Batch.from_rows(drawn.letters), problem.scoring)[0] - problem.goal
        logs = sampler.log_weights(backend, drawn) + tilt.beta * excess
        bound = np.fmin(bound, _chernoff_bound(logs))
        weights, power = _weights_near_goal(logs, excess / score_step(problem.scoring))
        tilt, step_length = _stepped(problem, tilt, drawn.paths, weights)
        usage = _usage(problem, drawn.paths, last_cells // len(problem.pattern), weights)
        reaching_share = (excess >= 0).mean()
        has_reached = bool(reaching_share)
        if step_length < _SETTLED_STEP and power >= _SETTLED_POWER and reaching_share >= _LEAST_REACHING_SHARE:
            settled += 1
    outcome = {"rounds": rounds, "has_reached": has_reached, "bound": bound}
    return {"tilt": np.array(tilt), "usage": usage, **{name: np.array([value]) for name, value in outcome.items()}}


def _first_guess(problem: Problem) -> tuple[Tilt, Array]:
    """Returns a tilt at which a path with no gaps would about reach the goal, and its usage of each position."""
    scoring = problem.scoring
    height = len(problem.scores)
    usage = np.full(height, 0.95 * min(1, problem.counts.sum() / height))
    rows, repeats = np.unique(problem.scores, axis=0, return_counts=True)
    plain_shares = problem.counts / problem.counts.sum()

    def falls_short(beta: float) -> bool:
        odds = np.exp(np.maximum(beta * rows, -_HIGHEST_LOG_ODDS))
        chances = odds * balanced_shares(odds, repeats * usage[0], problem.counts)
        return bool(repeats * usage[0] @ ((chances * rows).sum(axis=1) / chances.sum(axis=1)) < problem.goal)

    def loses_weight(beta: float) -> bool:
        return bool(repeats @ np.exp(beta * rows) @ plain_shares < height)

    # The goal may be out of reach of such a path, which is no reason to start at the very top.
    highest = _highest_beta(problem) / 8
    beta = _turning_point(falls_short, highest)
    if scoring.local:
        beta = max(beta, _GAPPED_LAMBDA_SHARE * _turning_point(loses_weight, highest))
    return Tilt(beta, 0.0, -1.0, 0.0), usage


def _highest_beta(problem: Problem) -> float:
    return _HIGHEST_LOG_ODDS / max(score_step(problem.scoring), int(problem.scores.max()))


def _turning_point(is_too_low: Callable[[float], bool], highest: float) -> float:
    low, high = highest / 64, highest
    for _ in range(9):
        middle = sqrt(low * high)
        low, high = (middle, high) if is_too_low(middle) else (low, middle)
    return high


def _chernoff_bound(logs: Array) -> float:
    """p is at most the mean of exp(beta * (score - goal)) under the null. `logs` are the terms of that mean."""
    weights = Weights.of(logs)
    if weights.effective_samples < _LEAST_EFFECTIVE_SHARE * len(logs):
        return np.nan
    mean = weights.mean(may_be_heavy=True)
    return mean.log10_p + 2 * mean.error


def _weights_near_goal(logs: Array, excess: Array) -> tuple[Array, float]:
    """Returns weights that add up to 1, and favour the scores nearest the goal.

    If few would dominate, they are flattened by a power below 1, which is returned too.
    """
    distances = np.abs(excess) - np.abs(excess).min()
    nearness = -((distances / max(np.quantile(distances, 0.4), 1)) ** 2)
    for power in _POWERS:
        tempered = nearness + power * logs
        sums = Weights.of(tempered)
        if sums.effective_samples >= _LEAST_EFFECTIVE_SHARE * len(logs):
            break
    return np.exp(tempered - sums.total), power


def _stepped(problem: Problem, tilt: Tilt, paths: Array, weights: Array) -> tuple[Tilt, float]:
    """Returns the next tilt, and the length that the step would have with no limit."""
    scoring = problem.scoring
    gap_costs = paths["gaps"] * float(scoring.open - scoring.extend) + paths["gap_letters"] * float(scoring.extend)
    features = np.array([paths["pair_score"] - gap_costs, paths["pairs"], paths["gaps"], paths["gap_letters"]])
    if any(problem.covered_sides):  # The gaps then decide the number of pairs, so its bonus stays as it is.
        features[1] = 0
    # The added variances keep the step short in a direction in which the samples happen not to vary.
    covariance = np.cov(features) + np.diag([score_step(scoring) ** 2 / 4, 0.3, 0.05, 0.2])
    step = np.linalg.solve(covariance, features @ weights - features.mean(axis=1))
    length = sqrt(step @ covariance @ step)
    stepped = np.array(tilt) + step * _LONGEST_STEP / max(length, _LONGEST_STEP)
    stepped[0] = stepped[0].clip(tilt.beta / 2, _highest_beta(problem))
    return Tilt(*stepped.astype(np.float32).tolist()), length


def _usage(problem: Problem, paths: Array, last_rows: Array, weights: Array) -> Array:
    """Returns the chance that each position of the query is aligned with a letter that moves."""
    height = len(problem.scores)
    densities = weights * paths["pairs"] / (last_rows - paths["first_row"] + 1)
    changes = np.bincount(paths["first_row"], densities, height + 1) - np.bincount(last_rows + 1, densities, height + 1)
    usage: Array = np.cumsum(changes)[:-1].clip(0) * problem.counts.sum() / len(problem.pattern)
    return usage.astype(np.float32).astype(float)
