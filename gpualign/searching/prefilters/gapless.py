"""The gapless prefilter: a target passes if its best ungapped score is unlikely for its length."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.reduction import GaplessThresholds
from gpualign.evalues.karlin_altschul import background, random_sequences, ungapped_lambda
from gpualign.model.batch import Array, Batch, derived
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.searching.hits import hit_rows
from gpualign.searching.queries import Masked
from gpualign.searching.scan.block import Prefilter

_CHANCE = 0.02  # A random target passes this often.
_DECOYS, _DECOY_LENGTH = 64, 256
_LONGEST_FILTERED = 10_000  # A longer target would leave the other lanes idle, and so it always passes.
_REMEMBERED_QUERIES = 1024  # A batch has fewer, even in six frames.
_FINEST_NATS = 0.2  # With smaller units, a byte could not hold the thresholds.


class GaplessPrefilter(Prefilter):
    speed_up = 3
    gain = 1.0
    works_on_host = False

    def __init__(self, scoring: IntegerScoring) -> None:
        """`scoring` is that of plain letters. A block's own may add the rows of profiles."""
        self._decoys = random_sequences(scoring, np.full(_DECOYS, _DECOY_LENGTH))
        shares = background(scoring)
        lambda_ = ungapped_lambda(scoring, shares, shares)
        assert lambda_, "the options are checked first"
        self._factor = min(1.0, lambda_ / _FINEST_NATS)
        self._lambda = lambda_ / self._factor

    def candidates(self, queries: Masked, targets: Masked, scoring: IntegerScoring, backend: Backend) -> Array:
        passing = partial(self._passing, queries.for_seeding, scoring=scoring, backend=backend)
        return passing_or_long(len(queries.for_seeding), targets.for_seeding, passing)

    def _passing(self, queries: Batch, targets: Batch, scoring: IntegerScoring, backend: Backend) -> Array:
        scoring = scoring.for_gapless(self._factor)
        usual = self._usual_scores(queries, scoring, backend)
        margins = derived(targets, (_margins, self._lambda), lambda: _margins(targets, self._lambda))
        return backend.gapless_passes(queries, targets, scoring, GaplessThresholds(usual, margins))

    def _usual_scores(self, queries: Batch, scoring: IntegerScoring, backend: Backend) -> Array:
        """Returns each query's mean score against the decoys. Those of plain letters serve every chunk."""

        def work_out() -> Array:
            means: Array = backend.gapless(queries, self._decoys, scoring).mean(axis=1, dtype=np.float32)
            return means

        if scoring.position_specific:
            return work_out()
        known: dict[bytes, float] = derived(self._decoys, scoring.table.tobytes(), dict)
        letters = queries.pieces()
        usual = np.array([known.get(own, np.nan) for own in letters], np.float32)
        if np.isnan(usual).any():
            usual = work_out()
            if len(known) > _REMEMBERED_QUERIES:
                known.clear()
            known.update(zip(letters, usual.tolist(), strict=True))
        return usual


def passing_or_long(query_count: int, targets: Batch, passing: Callable[[Batch], Array]) -> Array:
    """Returns HIT rows for the pairs of so many queries that pass, and for those whose `targets` are too long to try.

    `passing` takes some targets, and returns the ascending flat places, in [query, target], of the pairs that pass.
    """
    if len(targets) and targets.longest <= _LONGEST_FILTERED:
        pairs = passing(targets)
    else:
        short_columns, short, long_columns = derived(targets, _split, lambda: _split(targets))
        pairs = (np.arange(query_count)[:, None] * len(targets) + long_columns).ravel()
        if len(short):
            rows, columns = np.divmod(passing(short), len(short))
            pairs = np.sort(np.append(pairs, rows * len(targets) + short_columns[columns]))
    return hit_rows(*np.divmod(pairs, len(targets)), targets.lengths)


def _margins(targets: Batch, lambda_: float) -> Array:
    """Returns how far each target must score above the decoys' mean."""
    # Chance scores follow a Gumbel law, whose mean lies Euler's constant above its mode.
    nats = np.log(targets.lengths.clip(1) / _DECOY_LENGTH / _CHANCE) - np.euler_gamma
    margins: Array = (nats / lambda_).astype(np.float32)
    return margins


def _split(targets: Batch) -> tuple[Array, Batch, Array]:
    """Returns the places of the targets that are filtered, those targets, and the places of the others."""
    is_short = targets.lengths <= _LONGEST_FILTERED
    return np.flatnonzero(is_short), targets.take(is_short), np.flatnonzero(~is_short)
