"""Exact binomial intervals. SciPy has them, but takes longer to import than most tests take to run."""

from functools import lru_cache
from math import sqrt

import numpy as np


@lru_cache(maxsize=1 << 16)
def _beta_quantile(a: int, b: int, share: float) -> float:
    """Returns a quantile of Beta(a, b). It integrates the density of the log odds, which is smooth and has one peak."""
    spread = sqrt(1 / a + 1 / b)
    offsets = np.linspace(-16 * spread, 16 * spread, 8001)
    peak = a / (a + b)
    density = np.exp(a * offsets - (a + b) * np.log1p(peak * np.expm1(offsets)))
    below = np.cumsum(density) - density / 2
    odds = a / b * np.exp(np.interp(share * density.sum(), below, offsets))
    return float(odds / (1 + odds))


def interval(exceed: int, shuffles: int, *, stopped: bool) -> tuple[float, float]:
    """Returns the 95% Clopper-Pearson interval for p.

    A test that `stopped` early always ends on a success, so the upper bound does not count that one.
    """
    low = _beta_quantile(exceed, shuffles - exceed + 1, 0.025) if exceed else 0.0
    high = _beta_quantile(exceed + 1 - stopped, shuffles - exceed, 0.975) if exceed < shuffles else 1.0
    return low, high
