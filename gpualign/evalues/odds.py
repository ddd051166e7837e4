"""A scoring of proteins as odds, from which sums over alignments and profiles are made."""

from functools import lru_cache

import numpy as np

from gpualign.evalues.karlin_altschul import ungapped_lambda
from gpualign.model.alphabet import AMINO_ACID_SHARES, AMINO_ACIDS, TABLE_SIDE
from gpualign.model.batch import Array
from gpualign.model.integer_scoring import IntegerScoring

BACKGROUND = np.array(list(AMINO_ACID_SHARES.values())) / sum(AMINO_ACID_SHARES.values())  # Of AMINO_ACIDS.


@lru_cache(maxsize=4)
def nats_per_unit(scoring: IntegerScoring) -> float | None:
    """Returns the ungapped lambda of the letters' scores, or None if they have none."""
    shares = np.zeros(TABLE_SIDE)
    shares[AMINO_ACIDS] = BACKGROUND
    return ungapped_lambda(scoring, shares, shares)


def odds_of(scoring: IntegerScoring, lambda_: float) -> Array:
    """Returns exp(lambda * score) for each entry of the table, evened out so that chance neither gains nor loses.

    Each row then has mean odds of 1 over the amino acids, and so has each column among the letters' rows.
    """
    scores = scoring.table.astype(float)
    if scoring.rounding_errors is not None:
        scores[:TABLE_SIDE] += scoring.rounding_errors
    odds: Array = np.exp(lambda_ * scores)
    plain = odds[np.ix_(AMINO_ACIDS, AMINO_ACIDS)]
    for _ in range(10):
        plain /= np.sqrt(np.outer((plain * BACKGROUND).sum(axis=1), (plain.T * BACKGROUND).sum(axis=1)))
    odds[np.ix_(AMINO_ACIDS, AMINO_ACIDS)] = plain
    odds[TABLE_SIDE:] /= (odds[TABLE_SIDE:, AMINO_ACIDS] * BACKGROUND).sum(axis=1, keepdims=True)
    return odds
