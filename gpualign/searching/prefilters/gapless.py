"""The gapless prefilter: a target passes if its best ungapped score is unlikely for its length."""

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.work import GAPLESS_CAP
from gpualign.evalues.karlin_altschul import background, random_sequences, ungapped_lambda
from gpualign.model.batch import Array, Batch, derived
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.searching.hits import hit_rows
from gpualign.searching.queries import Masked
from gpualign.searching.scan.block import Prefilter

_CHANCE = 0.02  # A random target passes this often.
_DECOYS, _DECOY_LENGTH = 64, 256
_LONGEST_FILTERED = 10_000  # A longer target would leave the other lanes idle, and so it always passes.
_FINEST_NATS = 0.2  # With smaller units, a byte could not hold the thresholds.


class GaplessPrefilter(Prefilter):
    speed_up = 3
    gain = 1.0
    works_on_host = False

    def __init__(self, scoring: IntegerScoring) -> None:
        """`scoring` is that of plain letters. A block's own may add the rows of profiles."""
        self.scoring = scoring
        shares = background(scoring)
        lambda_ = ungapped_lambda(scoring, shares, shares)
        assert lambda_, "the options are checked first"
        self._factor = min(1.0, lambda_ / _FINEST_NATS)
        self._lambda = lambda_ / self._factor

    def candidates(self, queries: Masked, targets: Masked, scoring: IntegerScoring, backend: Backend) -> Array:
        letters = targets.for_seeding
        scoring = scoring.for_gapless(self._factor)
        columns, filtered = derived(letters, _LONGEST_FILTERED, lambda: _short_ones(letters))
        passing = np.ones((len(queries.for_seeding), len(letters)), bool)
        if len(filtered):
            decoys = random_sequences(self.scoring, np.full(_DECOYS, _DECOY_LENGTH))
            usual = backend.gapless(queries.for_seeding, decoys, scoring).mean(axis=1, dtype=np.float32)
            # Chance scores follow a Gumbel law, whose mean lies Euler's constant above its mode.
            nats = np.log(filtered.lengths.clip(1) / _DECOY_LENGTH / _CHANCE) - np.euler_gamma
            thresholds = np.minimum(usual[:, None] + (nats / self._lambda).astype(np.float32), GAPLESS_CAP)
            passing[:, columns] = backend.gapless(queries.for_seeding, filtered, scoring) >= thresholds
        rows, chosen = np.nonzero(passing)
        return hit_rows(rows, chosen, letters.lengths)


def _short_ones(targets: Batch) -> tuple[Array | slice, Batch]:
    columns = slice(None) if targets.longest <= _LONGEST_FILTERED else targets.lengths <= _LONGEST_FILTERED
    return columns, targets.take(columns)
