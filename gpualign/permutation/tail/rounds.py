"""One round of a fit, by the cross-entropy method.

A round weighs its samples to stand for the null at scores near the goal. It then takes a step of Newton's method
towards their mean score and their mean numbers of pairs, gaps and gap letters.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.karlin_altschul import score_step
from gpualign.model.batch import Array, Batch
from gpualign.permutation.tail.averaging import Weights
from gpualign.permutation.tail.first_guess import highest_beta
from gpualign.permutation.tail.tilt import Problem, Tilt, TiltedSampler
from gpualign.planning.planner import score_all

LEAST_REACHING_SHARE = 0.1
_LEAST_EFFECTIVE_SHARE = 1 / 15
_POWERS = (1, 0.7, 0.5, 0.35, 0.25, 0.15, 0.08, 0)
# A step's length is the number of standard deviations by which it moves the samples.
_LONGEST_STEP = 1.5
_SETTLED_STEP = 0.45
_SETTLED_POWER = 0.7  # Flattened weights understate how far there is to go.


class Round(NamedTuple):
    """What the samples of one tilt showed."""

    tilt: Tilt
    usage: Array
    reaching_share: float
    has_reaching_path: bool  # Whether a sample reached the goal along the very path that was drawn for it.
    weights: Weights  # Of the samples that reached the goal. Their mean estimates p.
    bound: float
    next_tilt: Tilt
    next_usage: Array
    is_settled: bool


def try_tilt(problem: Problem, tilt: Tilt, usage: Array, first: int, points: Array, backend: Backend) -> Round:
    """Draws a sample for each of these random `points`, numbered from `first`."""
    sampler = TiltedSampler(problem, tilt, usage)
    last_cells = sampler.last_cells(points)
    drawn = sampler.draw(backend, first, last_cells)
    excess = score_all(backend, problem.query, Batch.from_rows(drawn.letters), problem.scoring)[0] - problem.goal
    reaches = excess >= 0
    null_logs = sampler.log_weights(backend, drawn)
    logs = null_logs + tilt.beta * excess
    weights, power = _weights_near_goal(logs, excess / score_step(problem.scoring))
    next_tilt, step_length = _stepped(problem, tilt, drawn.paths, weights)
    share = float(reaches.mean())
    return Round(
        tilt,
        usage,
        reaching_share=share,
        has_reaching_path=bool((reaches & (_path_scores(problem, drawn.paths) >= problem.goal)).any()),
        weights=Weights.of(np.where(reaches, null_logs, -np.inf)),
        bound=_chernoff_bound(logs),
        next_tilt=next_tilt,
        next_usage=_usage(problem, drawn.paths, last_cells // len(problem.pattern), weights),
        is_settled=step_length < _SETTLED_STEP and power >= _SETTLED_POWER and share >= LEAST_REACHING_SHARE,
    )


def _path_scores(problem: Problem, paths: Array) -> Array:
    scoring = problem.scoring
    gap_costs = paths["gaps"] * float(scoring.open - scoring.extend) + paths["gap_letters"] * float(scoring.extend)
    scores: Array = paths["pair_score"] - gap_costs
    return scores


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
    features = np.array([_path_scores(problem, paths), paths["pairs"], paths["gaps"], paths["gap_letters"]])
    if any(problem.covered_sides):  # The gaps then decide the number of pairs, so its bonus stays as it is.
        features[1] = 0
    # The added variances keep the step short in a direction in which the samples happen not to vary.
    covariance = np.cov(features) + np.diag([score_step(scoring) ** 2 / 4, 0.3, 0.05, 0.2])
    step = np.linalg.solve(covariance, features @ weights - features.mean(axis=1))
    length = sqrt(step @ covariance @ step)
    stepped = np.array(tilt) + step * _LONGEST_STEP / max(length, _LONGEST_STEP)
    stepped[0] = stepped[0].clip(tilt.beta / 2, highest_beta(problem))
    return Tilt(*stepped.astype(np.float32).tolist()), length


def _usage(problem: Problem, paths: Array, last_rows: Array, weights: Array) -> Array:
    """Returns the chance that each position of the query is aligned with a letter that moves."""
    height = len(problem.scores)
    densities = weights * paths["pairs"] / (last_rows - paths["first_row"] + 1)
    changes = np.bincount(paths["first_row"], densities, height + 1) - np.bincount(last_rows + 1, densities, height + 1)
    usage: Array = np.cumsum(changes)[:-1].clip(0) * problem.counts.sum() / len(problem.pattern)
    return usage.astype(np.float32).astype(float)
