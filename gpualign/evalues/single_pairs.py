"""E-values for pairs outside a search."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from gpualign.backends.selection import host_backend
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.columns import defined
from gpualign.model.errors import warn
from gpualign.model.frames import Frames
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import MAX_SCALED_SCORE, IntegerScoring
from gpualign.model.iupac import is_degenerate
from gpualign.model.paths import Detail
from gpualign.planning.planner import TRACED_LETTERS, align_pairs

if TYPE_CHECKING:  # Most runs of `align` show no E-values, and start sooner without these.
    from gpualign.evalues.chance_law import ChanceLaw
    from gpualign.evalues.gumbel import Gumbel
    from gpualign.evalues.protein import ProteinEvalues

_LENGTHS = np.geomspace(40, 500, 8).astype(np.int64)


class PairEvalues(Protocol):
    """Computes the evalue and bits columns of a batch. Any fit is made on first use."""

    @property
    def exist(self) -> bool: ...

    def __call__(self, batch: AlignmentColumns) -> dict[str, list[Any]]: ...

    def least_scores(self, queries: Batch, targets: Batch, evalue: float) -> Array:
        """Returns the lowest score of each pair that may be within `evalue`."""
        ...


def pair_evalues(
    scoring: IntegerScoring, frames: Frames, *, counts_alignments: bool, corrects_bias: bool
) -> PairEvalues:
    """With `counts_alignments`, E is the number of chance alignments, and not the chance that there is one."""
    if scoring.alphabet == "dna":
        return _DnaPairs(scoring, frames, counts_alignments)
    return _ProteinPairs(scoring, counts_alignments, corrects_bias)


@frozen
class _ProteinPairs:
    """A pair gets the E-value that a search would give it in a database of one."""

    scoring: IntegerScoring
    counts_alignments: bool
    corrects_bias: bool

    @cached_property
    def _law(self) -> "ChanceLaw | None":
        from gpualign.evalues.chance_law import law_of
        from gpualign.evalues.karlin_altschul import why_not_gumbel

        reason = why_not_gumbel(self.scoring)
        law = None if reason else law_of(self.scoring)
        if law is None:
            _warn_of_no_evalues(reason)
        return law

    @property
    def exist(self) -> bool:
        return self._law is not None

    def __call__(self, batch: AlignmentColumns) -> dict[str, list[Any]]:
        queries, targets = batch.queries.sequences, batch.targets.sequences
        scores = batch.paths.scores
        if self.exist and self.corrects_bias:
            scores = scores - self._discounts(batch)
        ratings = self._model(queries).rate(np.arange(len(batch)), scores, targets.lengths)
        return {name: defined(ratings[name]) for name in ("evalue", "bits")}

    def least_scores(self, queries: Batch, targets: Batch, evalue: float) -> Array:
        return self._model(queries).least_passing(np.arange(len(queries)), targets.lengths, evalue)

    def _model(self, queries: Batch) -> "ProteinEvalues":
        from gpualign.evalues.protein import ProteinEvalues

        return ProteinEvalues.of(self._law, queries, counts_alignments=self.counts_alignments)

    def _discounts(self, batch: AlignmentColumns) -> Array:
        """The results may outlive their job, so this runs on the host. It traces the pairs that only have scores."""
        from gpualign.evalues.local_bias import LocalBias
        from gpualign.evalues.odds import nats_per_unit

        bias, backend = LocalBias(nats_per_unit(self.scoring) or 0.0), host_backend()
        queries, targets = batch.queries.sequences, batch.targets.sequences
        parts = [np.zeros(0)]
        for rows in slices_within(np.minimum(queries.lengths, targets.lengths) + 64, TRACED_LETTERS):
            sides = queries.take(rows), targets.take(rows)
            paths = batch.paths.take(rows)
            is_untraced = (paths.scores > 0) & (paths.runs.lengths == 0)
            if is_untraced.any():
                paths = align_pairs(backend, *sides, self.scoring, Detail.CIGAR)
            discounts = bias.discounts(*sides, paths, self.scoring, backend)
            doubtful = np.flatnonzero(bias.may_hide_a_domain(paths.scores, discounts))
            if len(doubtful) and not self.counts_alignments:  # Otherwise any domain has a row of its own.
                own = sides[0].take(doubtful), sides[1].take(doubtful), paths.take(doubtful), discounts[doubtful]
                discounts[doubtful] = bias.after_second_look(*own, self.scoring, backend)
            parts.append(discounts)
        return np.concatenate(parts)


def _warn_of_no_evalues(reason: str | None) -> None:
    warn(f"E-values are NA: {reason or 'chance scores vary too little to fit'}")


class _DnaPairs:
    """One fit for the scoring, on random sequences of ordinary composition."""

    def __init__(self, scoring: IntegerScoring, frames: Frames, counts_alignments: bool) -> None:
        self.scoring = scoring
        self.frames = frames
        self._counts_alignments = counts_alignments
        self._has_warned = False

    @cached_property
    def _fit(self) -> "Gumbel | None":
        from gpualign.evalues.karlin_altschul import why_not_gumbel

        reason = why_not_gumbel(self.scoring)
        fit = None if reason else _fit_for(self.scoring)
        if fit is None:
            _warn_of_no_evalues(reason)
        return fit

    @property
    def exist(self) -> bool:
        return self._fit is not None

    def __call__(self, batch: AlignmentColumns) -> dict[str, list[Any]]:
        from gpualign.evalues.gumbel import expected_count, p_value

        log_areas = self._log_areas(batch.queries.sequences.lengths * batch.targets.sequences.lengths)
        normalised = self._normalised(batch.paths.scores, log_areas)
        evalues = expected_count(normalised) if self._counts_alignments else p_value(normalised)
        evalues[self._degenerate(batch)] = np.nan
        return {"evalue": defined(evalues), "bits": defined((normalised + log_areas) / np.log(2))}

    def least_scores(self, queries: Batch, targets: Batch, evalue: float) -> Array:
        from gpualign.evalues.gumbel import expected_count
        from gpualign.evalues.model import least_passing

        log_areas = self._log_areas(queries.lengths.astype(float) * targets.lengths)
        highest = np.full(len(queries), MAX_SCALED_SCORE)
        return least_passing(lambda scores: expected_count(self._normalised(scores, log_areas)), evalue, highest)

    def _log_areas(self, areas: Array) -> Array:
        logs: Array = np.log(np.maximum(1.0, areas) * len(self.frames))
        return logs

    def _normalised(self, scores: Array, log_areas: Array) -> Array:
        from gpualign.evalues.karlin_altschul import score_step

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


def _fit_for(scoring: IntegerScoring) -> "Gumbel | None":
    from gpualign.evalues.gumbel import fit_gumbel
    from gpualign.evalues.karlin_altschul import random_sequences, score_step

    queries, targets = (random_sequences(scoring, np.repeat(_LENGTHS, copies)) for copies in (4, 32))
    scores = host_backend().scan(queries, targets, scoring).ravel() // score_step(scoring)
    log_areas = np.log(np.outer(queries.lengths, targets.lengths)).ravel()
    return fit_gumbel(scores, log_areas, np.ones(len(scores)), drop_outliers=False)
