"""The chance that a whole query lies at a given place of a random target, with few differences."""

import numpy as np

from gpualign.model.batch import Array

_LEAST_CHANCE = 1e-12  # Stands for zero, so that every logarithm is finite.


def log_chances(match_chances: Array, most: int, *, allows_gaps: bool) -> Array:
    """Returns the log of the chance of at most 0, 1, ... `most` differences.

    `match_chances` holds the chance that each letter of the query matches a random one. Without gaps, the result is
    exact. With `allows_gaps` it is an upper bound: a sum over the lists of edits, of which several may fit one place.
    """
    log_match = np.log(match_chances.clip(_LEAST_CHANCE, 1))
    log_mismatch = np.log((1 - match_chances).clip(_LEAST_CHANCE, 1))
    # Each edit has a weight relative to a match. A substitution or an insertion uses up a letter of the query.
    substitution = log_mismatch - log_match
    using_a_letter = np.logaddexp(substitution, -log_match) if allows_gaps else substitution
    weights = np.zeros(len(match_chances) + 1)  # Of each prefix of the query, with the edits so far.
    totals = [0.0]
    for _ in range(most):
        last_edit = np.append(-np.inf, weights[:-1] + using_a_letter)
        if allows_gaps:  # A target's letter need be deleted only where it fails to match the query's next one.
            last_edit[1:-1] = np.logaddexp(last_edit[1:-1], weights[1:-1] + log_mismatch[1:])
        weights = np.logaddexp.accumulate(last_edit)
        totals.append(weights[-1])
    at_most: Array = np.minimum(0, np.logaddexp.accumulate(totals) + log_match.sum())
    return at_most
