"""Applies a limit on E-values during the scan, for queries whose chance scores must first be fitted."""

import numpy as np

from gpualign.evalues.model import Census
from gpualign.model.batch import Array
from gpualign.model.frozen import frozen
from gpualign.searching.queries import Queries
from gpualign.searching.rate.calibrate import Calibrate

_MARGIN = 2  # Further targets nearly always raise a score's E-value, but their lengths may lower it a little.


@frozen
class FittedLimit:
    """Its thresholds are an estimate, so Rescan must check that they lost no hit."""

    calibrate: Calibrate
    evalue: float

    def __call__(self, queries: Queries, seen: Census) -> Array:
        """Returns the lowest score worth keeping, as [query, length class], given some of the database."""
        model = self.calibrate.provisional(queries, seen)
        return model.least_scores(np.full(len(queries), _MARGIN * self.evalue))
