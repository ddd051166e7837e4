"""From a limit on E-values to a limit on scores."""

from collections.abc import Callable

import numpy as np

from gpualign.model.batch import Array


def least_passing(evalues_at: Callable[[Array], Array], evalue: float, passing: Array) -> Array:
    """Returns the lowest positive scores whose E-values are NaN or at most `evalue`. The scores `passing` are such."""
    failing, passing = np.zeros(len(passing), np.int64), passing.astype(np.int64)
    while (passing - failing > 1).any():
        middle = (failing + passing + 1) // 2
        fails = (evalues_at(middle) > evalue) & (middle < passing)
        failing, passing = np.where(fails, middle, failing), np.where(fails, passing, middle)
    return passing.clip(1).astype(np.int32)
