"""E-values for pairs outside a search: one fit for the scoring, on random sequences of ordinary composition."""

from functools import cached_property
from typing import Any

import numpy as np

from gpualign.backends.selection import host_backend
from gpualign.evalues.gumbel import Gumbel, fit_gumbel, p_value
from gpualign.evalues.karlin_altschul import random_sequences, score_step, why_not_gumbel
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.columns import defined
from gpualign.model.errors import warn
from gpualign.model.frames import Frames
from gpualign.model.integer_scoring import IntegerScoring

_LENGTHS = np.geomspace(40, 500, 8).astype(np.int64)


class PairEvalues:
    """Computes the evalue and bits columns of a batch. The fit is made on first use."""

    def __init__(self, scoring: IntegerScoring, frames: Frames) -> None:
        self.scoring, self.frames = scoring, frames

    @cached_property
    def _fit(self) -> Gumbel | None:
        reason = why_not_gumbel(self.scoring)
        if (fit := None if reason else _fit_for(self.scoring)) is None:
            warn(f"E-values are NA: {reason or 'chance scores vary too little to fit'}")
        return fit

    def __call__(self, batch: AlignmentColumns) -> dict[str, list[Any]]:
        areas = np.maximum(1.0, batch.queries.sequences.lengths * batch.targets.sequences.lengths)
        log_areas = np.log(areas * len(self.frames))
        inside = log_areas.clip(*2 * np.log(_LENGTHS[[0, -1]]))
        scores, fit = batch.paths.scores / score_step(self.scoring), self._fit
        normalised = fit.for_evalues(scores, inside) + inside - log_areas if fit else np.full(len(batch), np.nan)
        return {"evalue": defined(p_value(normalised)), "bits": defined((normalised + log_areas) / np.log(2))}


def _fit_for(scoring: IntegerScoring) -> Gumbel | None:
    queries, targets = (random_sequences(scoring, np.repeat(_LENGTHS, copies)) for copies in (4, 32))
    scores = host_backend().scan(queries, targets, scoring).ravel() // score_step(scoring)
    log_areas = np.log(np.outer(queries.lengths, targets.lengths)).ravel()
    return fit_gumbel(scores, log_areas, np.ones(len(scores)), drop_outliers=False)
