"""What the E-values of proteins and of DNA have in common."""

from math import pi, sqrt
from typing import Protocol

import numpy as np

from gpualign.model.batch import Array

LEAST_QUERY = 6  # A shorter query gets no E-values.
# A lambda from few shuffles is noisy, so it is used only if it is below this fraction of the query's lambda.
_CLEARLY_WIDER = 0.8


class EvalueModel(Protocol):
    """The statistics of the hits of a batch of queries. Arrays have an item for each hit, unless stated otherwise."""

    @property
    def unfit(self) -> Array:
        """Returns whether each query lacks E-values. Its merits, E-values and bits are then NaN."""
        ...

    def merits(self, queries: Array, scores: Array, classes: Array) -> Array:
        """Returns the merit of each hit, by which a query's hits are ranked.

        A higher score never lowers it, and a longer target never raises it.
        """
        ...

    def evalues(self, queries: Array, merits: Array) -> Array: ...

    def bits(self, merits: Array, areas: Array, classes: Array) -> Array:
        """Returns the bit scores. `areas` are the queries' lengths, summed over the strands that are searched."""
        ...

    def adjusted(self, queries: Array, scores: Array, means: Array, sds: Array, lengths: Array) -> Array:
        """Returns merits adjusted for composition, from the mean and sd of the scores of each target's shuffles.

        `lengths` are the lengths of those shuffles.
        """
        ...

    def least_scores(self, evalue: float) -> Array:
        """Returns a score a little below the one that reaches this E-value, for each query and length class."""
        ...


def widened_lambdas(lambdas: Array, sds: Array) -> Array:
    """Returns `lambdas`, but takes the lambda of a hit's shuffles where their scores spread clearly more."""
    own_lambdas = pi / sqrt(6) / np.maximum(sds, 1e-9)
    return np.where(own_lambdas < _CLEARLY_WIDER * lambdas, own_lambdas, lambdas)
