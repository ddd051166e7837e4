"""Whether a scoring's chance scores follow a Gumbel law, and what theory expects of them."""

from functools import lru_cache

import numpy as np

from gpualign.backends.selection import host_backend
from gpualign.model.alphabet import AMINO_ACID_SHARES, LETTERS, TABLE_SIDE, code_counts, codes_of
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring

_BACKGROUNDS = {"protein": AMINO_ACID_SHARES, "dna": dict.fromkeys("ACGT", 1)}
# Four times the length raises a logarithmic score by about a third, and a linear one fourfold.
_MOST_GROWTH = 2.0


def composition(codes: Array) -> Array:
    shares: Array = code_counts(codes) / max(1, len(codes))
    return shares


def ungapped_lambda(scoring: IntegerScoring, query_shares: Array, target_shares: Array) -> float | None:
    """Returns Karlin and Altschul's ungapped lambda, which gaps can only lower.

    Returns None unless the expected score of two random letters is negative, and some pair scores above zero.
    """
    table = scoring.table[:TABLE_SIDE]
    weights = np.outer(query_shares, target_shares)
    scores, weights = table[weights > 0].astype(float), weights[weights > 0]
    if not len(scores) or weights @ scores >= 0 or scores.max() <= 0:
        return None
    # Newton's method converges safely from this start, which lies above the root.
    lambda_ = float(np.min(-np.log(weights[scores > 0]) / scores[scores > 0]))
    for _ in range(100):
        terms = weights * np.exp(lambda_ * scores)
        step = float(np.log(terms.sum()) * terms.sum() / (terms @ scores))
        lambda_ -= step
        if step < 1e-6 * lambda_:
            break
    return lambda_


def score_step(scoring: IntegerScoring) -> int:
    """Returns the width of a bin in a score histogram. It is a multiple of the scores' greatest common divisor."""
    divisor = max(1, int(np.gcd.reduce([*scoring.substitutions.ravel(), scoring.open, scoring.extend])))
    return divisor * max(1, ceil_div(scoring.highest, 24 * divisor))


def background_letters(scoring: IntegerScoring) -> Array:
    shares = _BACKGROUNDS[scoring.alphabet]
    scorable = ~(scoring.unscorable[0] | scoring.unscorable[1])
    pool = np.repeat(codes_of("".join(shares)), list(shares.values()))
    return pool[scorable[pool]] if scorable[pool].any() else np.flatnonzero(scorable[: len(LETTERS)]).astype(np.uint8)


def background(scoring: IntegerScoring) -> Array:
    """Returns the background frequencies of the scoring's alphabet."""
    return composition(background_letters(scoring))


def random_sequences(scoring: IntegerScoring, lengths: Array) -> Batch:
    """Returns random sequences of background composition. They are the same at every call."""
    pool = background_letters(scoring)
    return Batch.packed(pool[np.random.default_rng(len(lengths)).integers(len(pool), size=lengths.sum())], lengths)


@lru_cache(maxsize=16)
def why_not_gumbel(scoring: IntegerScoring) -> str | None:
    if not scoring.local:
        return "only local scores follow a Gumbel law"
    if scoring.general_gaps:
        return "the Gumbel law has been checked only for plain affine gaps"
    if scoring.highest == 0:
        return "no pair of letters scores above zero"

    def mean_score(length: int) -> float:
        queries, targets = (random_sequences(scoring, np.full(count, length)) for count in (2, 16))
        return float(host_backend().scan(queries, targets, scoring).mean())

    if mean_score(800) > _MOST_GROWTH * mean_score(200):
        return "gaps or mismatches are so cheap that chance scores grow in step with length, and follow no Gumbel law"
    return None
