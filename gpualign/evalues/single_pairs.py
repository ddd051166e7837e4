"""E-values for pairs outside a search: one fit for the scoring, on random sequences of ordinary composition."""

from functools import cached_property
from typing import Any

import numpy as np

from gpualign.backends.selection import host_backend
from gpualign.evalues.gumbel import Gumbel, expected_count, fit_gumbel, p_value
from gpualign.evalues.karlin_altschul import random_sequences, score_step, why_not_gumbel
from gpualign.evalues.model import least_passing
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import Array
from gpualign.model.columns import defined
from gpualign.model.errors import warn
from gpualign.model.frames import Frames
from gpualign.model.integer_scoring import MAX_SCALED_SCORE, IntegerScoring
from gpualign.model.iupac import is_degenerate

_LENGTHS = np.geomspace(40, 500, 8).astype(np.int64)


class PairEvalues:
    """Computes the evalue and bits columns of a batch. The fit is made on first use."""

    def __init__(self, scoring: IntegerScoring, frames: Frames, *, counts_alignments: bool = False) -> None:
        """With `counts_alignments`, E is the number of chance alignments, and not the chance that there is one."""
        self.scoring, self.frames, self._counts_alignments = scoring, frames, counts_alignments
        self._has_warned = False

    @cached_property
    def _fit(self) -> Gumbel | None:
        reason = why_not_gumbel(self.scoring)
        if (fit := None if reason else _fit_for(self.scoring)) is None:
            warn(f"E-values are NA: {reason or 'chance scores vary too little to fit'}")
        return fit

    @property
    def exist(self) -> bool:
        return self._fit is not None

    def __call__(self, batch: AlignmentColumns) -> dict[str, list[Any]]:
        log_areas = self._log_areas(batch.queries.sequences.lengths * batch.targets.sequences.lengths)
        normalised = self._normalised(batch.paths.scores, log_areas)
        evalues = expected_count(normalised) if self._counts_alignments else p_value(normalised)
        evalues[self._degenerate(batch)] = np.nan
        return {"evalue": defined(evalues), "bits": defined((normalised + log_areas) / np.log(2))}

    def least_scores(self, areas: Array, evalue: float) -> Array:
        """Returns the lowest score within `evalue`, for pairs whose lengths have these products."""
        assert self.exist
        log_areas, highest = self._log_areas(areas), np.full(len(areas), MAX_SCALED_SCORE)
        return least_passing(lambda scores: expected_count(self._normalised(scores, log_areas)), evalue, highest)

    def _log_areas(self, areas: Array) -> Array:
        logs: Array = np.log(np.maximum(1.0, areas) * len(self.frames))
        return logs

    def _normalised(self, scores: Array, log_areas: Array) -> Array:
        if self._fit is None:
            return np.full(len(scores), np.nan)
        inside = log_areas.clip(*2 * np.log(_LENGTHS[[0, -1]]))
        normalised: Array = self._fit.for_evalues(scores / score_step(self.scoring), inside) + inside - log_areas
        return normalised

    def _degenerate(self, batch: AlignmentColumns) -> Array:
        """Returns which pairs match by chance more often than the plain DNA of the fit does."""
        if not self.scoring.iupac:
            return np.zeros(len(batch), bool)
        found: Array = is_degenerate(batch.queries.sequences) | is_degenerate(batch.targets.sequences, as_targets=True)
        if found.any() and not self._has_warned:
            self._has_warned = True
            warn("under --iupac, align has no E-values for degenerate sequences: use search or significance")
        return found


def _fit_for(scoring: IntegerScoring) -> Gumbel | None:
    queries, targets = (random_sequences(scoring, np.repeat(_LENGTHS, copies)) for copies in (4, 32))
    scores = host_backend().scan(queries, targets, scoring).ravel() // score_step(scoring)
    log_areas = np.log(np.outer(queries.lengths, targets.lengths)).ravel()
    return fit_gumbel(scores, log_areas, np.ones(len(scores)), drop_outliers=False)
