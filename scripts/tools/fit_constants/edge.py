"""Fits what a short sequence does to the sums of chance. SCOP's domains alone are too alike in length for that."""

from dataclasses import dataclass, replace
from math import log1p
from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.constants import Constants
from gpualign.evalues.summed import SummedScoring
from gpualign.model.batch import Array, Batch
from scripts.tools.fit_constants.table import changed

_QUERY_LENGTHS = np.array([12, 24, 48, 96, 192, 384, 768])
_TARGET_LENGTH = 768
_TARGETS_A_QUERY = 80
_USUAL_LENGTH = 150
_QUANTILE = 0.999
_EDGE_LENGTHS = np.arange(25, 1001, 25)


class Edge(NamedTuple):
    power: float
    length: float

    def term(self, shorter_length: float) -> float:
        return self.power * log1p(self.length / shorter_length)


@dataclass
class UnrelatedPieces:
    """Draws pieces of real proteins. The queries are reversed, so they have no relatives among the targets."""

    backend: Backend
    summed: SummedScoring
    letters: Array  # The proteins, end to end.
    seed: int

    def high_log_sum(self, constants: Constants, query_length: int, query_count: int) -> float:
        """Returns the log of the sum that one pair in a thousand exceeds."""
        rng = np.random.default_rng([self.seed, query_length])
        owners = np.arange(query_count).repeat(_TARGETS_A_QUERY)
        queries = self._pieces(rng, query_count, query_length).reversed()
        targets = self._pieces(rng, len(owners), _TARGET_LENGTH)
        logs = replace(self.summed, constants=constants).of_pairs(self.backend, queries, owners, targets)
        return float(np.quantile(logs, _QUANTILE))

    def _pieces(self, rng: np.random.Generator, count: int, length: int) -> Batch:
        return Batch(self.letters, rng.integers(len(self.letters) - length, size=count), np.full(count, length))


def with_fitted_edge(constants: Constants, pieces: UnrelatedPieces, query_count: int) -> Constants:
    """Returns constants under which chance reaches the same merits with a query of any length."""
    logs = np.array([pieces.high_log_sum(constants, length, query_count) for length in _QUERY_LENGTHS])
    edge = fitted_edge(_QUERY_LENGTHS, logs - np.log(_QUERY_LENGTHS))
    # The merits of a usual domain stay as they were, so that the fit of the tail starts near its end.
    old_edge = Edge(constants.shared.edge_power, constants.shared.edge_length)
    rise = edge.term(_USUAL_LENGTH) - old_edge.term(_USUAL_LENGTH)
    for kind in ("sequence", "profile"):
        old = getattr(constants, kind)
        constants = changed(constants, kind, tail_offset=old.tail_offset + old.tail_slope * rise)
    return changed(constants, "shared", edge_power=edge.power, edge_length=edge.length)


def fitted_edge(lengths: Array, values: Array) -> Edge:
    """Fits values = constant - power * log(1 + edge's length / lengths), by least squares."""

    def term(edge_length: float) -> Array:
        return -np.log1p(edge_length / lengths)

    best = max(_EDGE_LENGTHS, key=lambda edge_length: np.corrcoef(term(edge_length), values)[0, 1])
    return Edge(power=np.polyfit(term(best), values, 1)[0], length=best)
