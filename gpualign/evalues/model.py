"""What the E-values of proteins and of DNA have in common."""

from math import pi, sqrt
from typing import Protocol

import numpy as np

from gpualign.model.batch import Array

LEAST_QUERY = 6  # A shorter query gets no E-values.
_CLEARLY_WIDER = 0.8  # A lambda from few shuffles is noisy: it counts only if it is below this share of the query's.


class EvalueModel(Protocol):
    """What a search needs to rate the hits of a batch of queries. Arrays run over hits, unless it says otherwise."""

    @property
    def unfit(self) -> Array:
        """For each query, whether it has no E-values. Its merits, E-values and bits are then NaN."""
        ...

    def merits(self, queries: Array, scores: Array, classes: Array) -> Array:
        """What ranks a query's hits. It never falls as the score rises, or rises with the target's length class."""
        ...

    def evalues(self, queries: Array, merits: Array) -> Array: ...

    def bits(self, merits: Array, areas: Array, classes: Array) -> Array:
        """`areas` are the queries' lengths, over all strands."""
        ...

    def adjusted(self, queries: Array, scores: Array, means: Array, sds: Array, lengths: Array) -> Array:
        """Merits, from the scores of shuffles of each hit's target, which have these lengths."""
        ...

    def least_scores(self, evalue: float) -> Array:
        """[query, length class]: a little below the score that reaches this E-value."""
        ...


def widened_lambdas(lambdas: Array, sds: Array) -> Array:
    """Lambda, or that of a hit's shuffles where they spread clearly more."""
    own_lambdas = pi / sqrt(6) / np.maximum(sds, 1e-9)
    return np.where(own_lambdas < _CLEARLY_WIDER * lambdas, own_lambdas, lambdas)
