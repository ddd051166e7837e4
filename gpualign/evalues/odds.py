"""A scoring of proteins as odds, from which sums over alignments and profiles are made."""

from functools import lru_cache

import numpy as np

from gpualign.evalues.karlin_altschul import ungapped_lambda
from gpualign.model.alphabet import AMINO_ACID_SHARES, AMINO_ACIDS, TABLE_SIDE
from gpualign.model.batch import Array
from gpualign.model.integer_scoring import IntegerScoring

BACKGROUND = np.array(list(AMINO_ACID_SHARES.values())) / sum(AMINO_ACID_SHARES.values())  # Of AMINO_ACIDS.
_EVENING_ROUNDS = 10  # Of Sinkhorn's scaling, which brings the means of the rows and the columns towards 1.


@lru_cache(maxsize=4)
def nats_per_unit(scoring: IntegerScoring) -> float | None:
    """Returns the ungapped lambda of the letters' scores in `scoring`, or None if they have none."""
    shares = np.zeros(TABLE_SIDE)
    shares[AMINO_ACIDS] = BACKGROUND
    return ungapped_lambda(scoring, shares, shares)


def odds_of(scoring: IntegerScoring, lambda_: float) -> Array:
    """Returns exp(`lambda_` * score) for the table of `scoring`, evened out so that chance neither gains nor loses.

    Each row then has mean odds of 1 over the amino acids, and so has each column among the letters' rows.
    """
    scores = scoring.table.astype(float)
    if scoring.rounding_errors is not None:
        scores[:TABLE_SIDE] += scoring.rounding_errors
    odds: Array = np.exp(lambda_ * scores)
    amino_acid_pairs = np.ix_(AMINO_ACIDS, AMINO_ACIDS)
    plain = odds[amino_acid_pairs]
    for _ in range(_EVENING_ROUNDS):
        row_means = (plain * BACKGROUND).sum(axis=1)
        column_means = (plain.T * BACKGROUND).sum(axis=1)
        plain /= np.sqrt(np.outer(row_means, column_means))
    odds[amino_acid_pairs] = plain
    profile_rows = odds[TABLE_SIDE:]
    profile_rows /= (profile_rows[:, AMINO_ACIDS] * BACKGROUND).sum(axis=1, keepdims=True)
    return odds
