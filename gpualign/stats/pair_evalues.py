"""E-values for pairs outside a search: one fit for the scoring, on random sequences of ordinary composition."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from gpualign.backends.selection import host_backend
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.choices import Strand
from gpualign.model.errors import GpualignWarning
from gpualign.model.scheme import Scheme
from gpualign.model.table import defined
from gpualign.stats.gumbel import Gumbel, chance_of, fit_gumbel
from gpualign.stats.regime import random_sequences, score_step, why_not_gumbel

_LENGTHS = np.geomspace(40, 500, 8).astype(np.int64)


def with_evalues(batches: Iterable[AlignmentColumns], scheme: Scheme, strand: Strand) -> Iterator[AlignmentColumns]:
    reason = why_not_gumbel(scheme)
    fit = None if reason else _fit_for(scheme)
    if fit is None:
        warnings.warn(
            f"E-values are NA: {reason or 'chance scores vary too little to fit'}", GpualignWarning, stacklevel=1
        )
    for batch in batches:
        areas = np.maximum(1.0, batch.queries.sequences.lengths * batch.targets.sequences.lengths)
        log_areas = np.log(areas * (2 if strand == "both" else 1))
        inside = log_areas.clip(*2 * np.log(_LENGTHS[[0, -1]]))
        scores = batch.paths.scores / score_step(scheme)
        standardised = fit.for_evalues(scores, inside) + inside - log_areas if fit else np.full(len(batch), np.nan)
        batch.known.update(
            evalue=defined(chance_of(standardised)), bits=defined((standardised + log_areas) / np.log(2))
        )
        yield batch


def _fit_for(scheme: Scheme) -> Gumbel | None:
    queries, targets = (random_sequences(scheme, np.repeat(_LENGTHS, copies)) for copies in (4, 32))
    scores = host_backend().scan(queries, targets, scheme).ravel() // score_step(scheme)
    log_areas = np.log(np.outer(queries.lengths, targets.lengths)).ravel()
    return fit_gumbel(scores, log_areas, np.ones(len(scores)), drop_outliers=False)
