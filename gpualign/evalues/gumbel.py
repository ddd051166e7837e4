"""Maximum-likelihood Gumbel fits to counts of whole-number scores.

The model is P(S >= s) = 1 - exp(-exp(-x)), where x = lambda * (s - 1/2) - offset - slope * log(length).
"""

from typing import NamedTuple

import numpy as np

from gpualign.model.batch import Array, distinct_values

# The weight of a prior that the slope is 1, as theory says. It decides the slope only when all lengths are alike.
_SLOPE_PRIOR = 4.0
# Scores below this x are censored: they count only as low, so that odd sequences cannot bend the fit.
_LOWEST_FITTED = -1.5
_LOWEST_POSSIBLE = -2.3  # A chance score falls below this x once in 20,000, but targets that are all N or X do.
_ROUNDS = 3
_MOST_STEPS = 30


class Gumbel(NamedTuple):
    lambda_: float
    offset: float
    slope: float

    @classmethod
    def of_many(cls, parameters: Array) -> "Gumbel":
        """Returns many fits as one Gumbel whose fields are arrays. `parameters` is indexed [parameter, fit]."""
        return cls(*parameters)

    def for_evalues(self, scores: Array, log_lengths: Array) -> Array:
        """Returns x with ties counted as half.

        Scores are whole numbers, so a cutoff of E would otherwise pass fewer than E chance hits on average.
        """
        return self.normalised_scores(scores + 0.5, log_lengths)

    def normalised_scores(self, scores: Array, log_lengths: Array | float) -> Array:
        """Returns the model's x, which is Karlin and Altschul's normalised score.

        It is about -log(P) where P is small.
        """
        values: Array = self.lambda_ * (scores - 0.5) - self.offset - self.slope * log_lengths
        return values


def p_value(x: Array) -> Array:
    p: Array = -np.expm1(-np.exp(-np.maximum(x, -10)))
    return p


def fit_gumbel(scores: Array, log_lengths: Array, counts: Array, *, drop_outliers: bool) -> Gumbel | None:
    """Fits the model to `counts[k]` observations of `scores[k]` at `log_lengths[k]`.

    Returns None if the scores vary too little to fit.
    """
    total = counts.sum()
    centre = counts @ log_lengths / total
    scores, lengths = scores.astype(float), log_lengths - centre
    fit: Gumbel | None = _rough_fit(scores, lengths, counts)
    cuts = None
    for _ in range(_ROUNDS if drop_outliers else 2):
        if fit is None:
            return None
        # The cuts fall on whole scores. Above the upper one, chance leaves about ten scores in the sample.
        low, high = (
            np.ceil((x + fit.offset + fit.slope * lengths) / fit.lambda_) for x in (_LOWEST_FITTED, np.log(total / 10))
        )
        possible = fit.normalised_scores(scores + 1, lengths) > _LOWEST_POSSIBLE
        kept = (scores <= high) & possible if drop_outliers else np.full(len(scores), True)
        if len(distinct_values(scores[kept])) < 3:
            return None
        if cuts is not None and np.array_equal(cuts, (low, high)):
            break
        cuts, is_low, inside = np.array((low, high)), kept & (scores < low), kept & (scores >= low)
        _, firsts, places = np.unique(lengths[is_low], return_index=True, return_inverse=True)
        # The censored scores of each length share one row.
        rows = np.append(np.flatnonzero(is_low)[firsts], np.flatnonzero(inside))
        weights = np.append(np.bincount(places, counts[is_low]), counts[inside])
        highest = high[rows] if drop_outliers else None
        fit = _Observations(np.maximum(scores, low - 1)[rows], is_low[rows], lengths[rows], weights, highest).maximised(
            fit
        )
    return fit and Gumbel(fit.lambda_, fit.offset - fit.slope * centre, fit.slope)


def _rough_fit(scores: Array, lengths: Array, counts: Array) -> Gumbel:
    """Returns a first estimate from the quartiles, which the query's homologues barely move."""

    def quartiles(values: Array) -> Array:
        order = np.argsort(values, kind="stable")
        found: Array = values[order][
            np.searchsorted(np.cumsum(counts[order]), np.array([0.25, 0.5, 0.75]) * counts.sum())
        ]
        return found

    fit = Gumbel(1.0, 0.0, 0.0)
    for _ in range(3):
        first, median, third = quartiles(scores - fit.slope / fit.lambda_ * lengths)
        lambda_ = 1.573 / max(third - first, 1.0)
        fit = Gumbel(lambda_, lambda_ * median - 0.367, 1.0)
    return fit


class _Observations(NamedTuple):
    scores: Array
    is_censored: Array
    lengths: Array
    counts: Array
    highest: Array | None  # Scores above these were dropped.

    def maximised(self, start: Gumbel) -> Gumbel | None:
        """Returns the maximum-likelihood fit by Newton's method, or None.

        Each step is halved until it improves the fit.
        """
        parameters = np.array(start)
        with np.errstate(all="ignore"):
            value, gradient, hessian = self._likelihood(parameters)
            for _ in range(_MOST_STEPS):
                if not np.isfinite([value, *hessian.ravel()]).all() or np.linalg.det(hessian) == 0:
                    return None
                step = -np.linalg.solve(hessian, gradient)
                if abs(step @ gradient) < 1e-2:
                    lambda_, offset, slope = parameters.tolist()
                    return Gumbel(lambda_, offset, slope) if lambda_ > 0 else None
                for halvings in range(20):
                    trial = parameters + np.sign(step @ gradient) * step / 2**halvings
                    if (found := self._likelihood(trial))[0] > value:
                        break
                parameters, (value, gradient, hessian) = trial, found
        return None

    def _likelihood(self, parameters: Array) -> tuple[float, Array, Array]:
        """Returns the log-likelihood, its gradient and its Hessian."""
        counts, miss = self.counts, parameters[2] - 1
        upper, lower = (self._edge(self.scores + half, parameters) for half in (0.5, -0.5))
        inside = ~self.is_censored
        # In this form the difference of two distribution values keeps its precision far into the tail.
        within = np.where(inside, -np.expm1(upper.beyond - lower.beyond), 1.0)
        logs = np.log(within) - upper.beyond
        from_upper = upper.beyond / within
        from_lower = np.where(inside, lower.beyond * (1 - within) / within, 0.0)
        slopes = upper.design * from_upper - lower.design * from_lower
        value, gradient = counts @ logs - _SLOPE_PRIOR * miss**2 / 2, slopes @ counts
        hessian = (
            (upper.design * (counts * from_upper * (upper.beyond - 1))) @ upper.design.T
            - (lower.design * (counts * from_lower * (lower.beyond - 1))) @ lower.design.T
            - (slopes * counts) @ slopes.T
        )
        if self.highest is not None:
            cut = self._edge(self.highest + 0.5, parameters)
            value += counts @ cut.beyond
            gradient -= cut.design @ (counts * cut.beyond)
            hessian += (cut.design * (counts * cut.beyond)) @ cut.design.T
        gradient[2] -= _SLOPE_PRIOR * miss
        hessian[2, 2] -= _SLOPE_PRIOR
        return float(value), gradient, hessian

    def _edge(self, scores: Array, parameters: Array) -> "_BinEdge":
        design = np.empty((3, len(scores)))
        design[0], design[1], design[2] = scores, -1, -self.lengths
        return _BinEdge(design, np.exp(-(parameters @ design).clip(-30, 600)))


class _BinEdge(NamedTuple):
    design: Array  # The derivative of x by each parameter.
    beyond: Array  # exp(-x), which is minus the log of the distribution function.
