"""Whether a scoring's chance scores follow a Gumbel law, and what theory expects of them."""

from functools import lru_cache

import numpy as np

from gpualign.backends.selection import host_backend
from gpualign.model.alphabet import AMINO_ACID_SHARES, LETTERS, TABLE_SIDE, codes_of
from gpualign.model.batch import Array, Batch
from gpualign.model.scheme import Scheme

_BACKGROUNDS = {"protein": AMINO_ACID_SHARES, "dna": dict.fromkeys("ACGT", 1)}
# Four times the length raises a logarithmic score by about a third, and a linear one fourfold.
_MOST_GROWTH = 2.0


def composition(codes: Array) -> Array:
    shares: Array = np.bincount(codes, minlength=TABLE_SIDE) / max(1, len(codes))
    return shares


def ungapped_rate(scheme: Scheme, query_shares: Array, target_shares: Array) -> float | None:
    """Karlin and Altschul's lambda, which gaps can only lower. None unless chance pairs lose, and some gain."""
    weights = np.outer(query_shares, target_shares)
    scores, weights = scheme.table[weights > 0].astype(float), weights[weights > 0]
    if not len(scores) or weights @ scores >= 0 or scores.max() <= 0:
        return None
    rate = float(np.min(-np.log(weights[scores > 0]) / scores[scores > 0]))  # Past the root, where Newton is safe.
    for _ in range(100):
        terms = weights * np.exp(rate * scores)
        step = float(np.log(terms.sum()) * terms.sum() / (terms @ scores))
        rate -= step
        if step < 1e-6 * rate:
            break
    return rate


def score_step(scheme: Scheme) -> int:
    """The width of one bar in a histogram for fitting: a multiple of what all scores are multiples of."""
    lattice = max(1, int(np.gcd.reduce([*scheme.substitutions.ravel(), scheme.open, scheme.extend])))
    return lattice * max(1, -(-scheme.highest // (24 * lattice)))


def background_letters(scheme: Scheme) -> Array:
    shares = _BACKGROUNDS[scheme.alphabet]
    scorable = ~(scheme.unscorable[0] | scheme.unscorable[1])
    pool = np.repeat(codes_of("".join(shares)), list(shares.values()))
    return pool[scorable[pool]] if scorable[pool].any() else np.flatnonzero(scorable[: len(LETTERS)]).astype(np.uint8)


def background(scheme: Scheme) -> Array:
    """The ordinary composition of its alphabet."""
    return composition(background_letters(scheme))


def random_sequences(scheme: Scheme, lengths: Array) -> Batch:
    """Of ordinary composition, and the same at every call."""
    pool = background_letters(scheme)
    return Batch.packed(pool[np.random.default_rng(len(lengths)).integers(len(pool), size=lengths.sum())], lengths)


@lru_cache(maxsize=16)
def why_not_gumbel(scheme: Scheme) -> str | None:
    if not scheme.local:
        return "only local scores follow a Gumbel law"
    if scheme.general_gaps:
        return "the Gumbel law has been checked only for plain affine gaps"
    if scheme.highest == 0:
        return "no pair of letters scores above zero"

    def mean_score(length: int) -> float:
        queries, targets = (random_sequences(scheme, np.full(count, length)) for count in (2, 16))
        return float(host_backend().scan(queries, targets, scheme).mean())

    if mean_score(800) > _MOST_GROWTH * mean_score(200):
        return "gaps or mismatches are so cheap that chance scores grow in step with length, and follow no Gumbel law"
    return None
