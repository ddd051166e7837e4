"""Rates the best hits anew by the sum over all their local alignments."""

from dataclasses import replace
from functools import partial
from math import log

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.odds import nats_per_unit
from gpualign.evalues.protein import ProteinEvalues
from gpualign.evalues.summed import SummedScoring, summed_merits
from gpualign.model.batch import Array, Arrays, Batch, distinct_values
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.runners.runner import Runner
from gpualign.runners.units import Task
from gpualign.searching.rate.rated import Rated

_COST_OF_A_CELL = 8  # In cells of a scan.


@frozen
class SumOverAlignments:
    """A Correction."""

    scoring: IntegerScoring  # That of plain letters.
    runner: Runner
    corrects_bias: bool = True
    most_gain = 30

    def __call__(self, rated: Rated, evalue: float) -> Rated:
        model = rated.model
        assert isinstance(model, ProteinEvalues)
        chosen = np.flatnonzero(rated.has_evalue)
        if not len(chosen):
            return rated
        own = rated.take(chosen)
        rows = own.hits.rows
        least = log(model.target_count) - log(max(evalue, 1e-300)) - 1
        normalised = self._normalised(own, least, evalue)
        ratings, carried = rated.ratings.copy(), rated.carried.copy()
        ratings[chosen] = model.rate_normalised(rows["query"], normalised, own.hits.targets.sequences.lengths)
        # What a pair gains by the sum goes only to its best alignment.
        carried[chosen] = np.minimum(ratings["score"][chosen] - rows["score"], 0)
        return replace(rated, ratings=ratings, carried=carried)

    def _normalised(self, rated: Rated, least: float, evalue: float) -> Array:
        """The hits come query by query, and each query's go to one unit."""
        owners, targets = rated.hits.rows["query"], rated.hits.targets.sequences
        used = distinct_values(owners)
        bounds = np.append(np.searchsorted(owners, used), len(owners))
        lambda_ = nats_per_unit(self.scoring) or 0.0

        def task_for(some: slice) -> Task:
            scoring, codes = rated.queries.for_worker(used[some])
            own = slice(bounds[some.start], bounds[some.stop])
            places = np.searchsorted(used[some], owners[own])
            summed = SummedScoring(scoring, lambda_, corrects_bias=self.corrects_bias)
            return partial(_sum, summed, codes, places, targets.take(own), least)

        letters = np.add.reduceat(targets.lengths, bounds[:-1])
        cells = _COST_OF_A_CELL * letters.astype(float) * rated.queries.records.sequences.lengths[used]
        parts = self.runner.in_slices(f"{rated.queries.label} sums to {evalue:g}", cells, task_for)
        return np.concatenate([arrays["normalised"] for _, arrays in parts])


def _sum(
    summed: SummedScoring, queries: Batch, owners: Array, targets: Batch, least: float, backend: Backend
) -> Arrays:
    return {"normalised": summed_merits(backend, summed, queries, owners, targets, least)}
