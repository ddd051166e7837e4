"""Works out how each query scores by chance, which gives the E-values."""

from functools import partial

import numpy as np

from gpualign.evalues.model import Calibration, Census, EvalueModel
from gpualign.model.batch import Arrays
from gpualign.model.errors import warn
from gpualign.runners.runner import Runner
from gpualign.runners.units import Task
from gpualign.searching.queries import Label, Queries
from gpualign.searching.scan.database import Scanned


class Calibrate:
    def __init__(self, calibration: Calibration, runner: Runner, fallback: str) -> None:
        """`fallback` tells the user what becomes of the hits of a query that gets no E-values."""
        self._calibration = calibration
        self._runner = runner
        self._fallback = fallback
        self._has_warned = False
        self._early_fits: dict[Label, Arrays] = {}  # Those of the batches that are being scanned.

    def __call__(self, scanned: Scanned) -> EvalueModel | None:
        """Returns None if no target holds a letter."""
        queries, _, census = scanned
        fits = self._early_fits.pop(queries.label, None)
        if not census.histogram.classes.any():
            return None

        codes = queries.codes.for_scoring
        model = self._calibration.model(fits or self._fits(queries), codes, census)
        if model.unfit.any() and not self._has_warned:
            self._has_warned = True
            warn(
                f"E-values are NA for {queries.records.id(int(model.unfit.argmax()))} and any query like it: it is too "
                "short or too repetitive, or gaps are too cheap, for its chance scores to follow a Gumbel law; "
                f"its {self._fallback}"
            )
        return model

    def provisional(self, queries: Queries, seen: Census) -> EvalueModel:
        """Returns the model that would hold if the database ended with the targets `seen` so far."""
        if queries.label not in self._early_fits:
            self._early_fits[queries.label] = self._fits(queries)
        return self._calibration.model(self._early_fits[queries.label], queries.codes.for_scoring, seen)

    def _fits(self, queries: Queries) -> Arrays:
        def task_for(rows: slice) -> Task:
            scoring, codes = queries.for_worker(rows)
            return partial(self._calibration.fit, codes, scoring)

        cells = self._calibration.cells(queries.codes.for_scoring)
        if not cells.any():
            return self._runner.engine.run(task_for(slice(None)))
        gain = 1 if queries.scoring.position_specific else 0  # Only a profile is fitted on the job's back end.
        parts = [fits for _, fits in self._runner.in_slices(f"{queries.label} fits", cells, task_for, gain=gain)]
        return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
