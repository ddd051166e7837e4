"""What the local composition of two proteins explains of their alignment's score. docs/statistics.md has the method."""

from dataclasses import dataclass, field

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.work import BiasWork
from gpualign.evalues.constants import ProteinConstants, shipped_constants
from gpualign.evalues.odds import odds_of
from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Paths

_NEUTRAL_ODDS = 256
_MOST_ODDS = 128  # Tryptophan against itself has about 40.
_SCORE_FACTOR = 256


@dataclass(frozen=True)
class LocalBias:
    lambda_: float  # Nats for each unit of the scoring.
    constants: ProteinConstants = field(default_factory=lambda: shipped_constants().protein)

    def discounts(
        self, queries: Batch, targets: Batch, paths: Paths, scoring: IntegerScoring, backend: Backend
    ) -> Array:
        """Returns how much to take off the score of each path. Path k is that of query k and target k."""
        constants = self.constants
        near = self._work(scoring, constants.half_window, constants.penalty_share)
        # With half of each side's log, chance pairs have mean odds of 1 again, as the law of chance scores assumes.
        wide = self._work(scoring, constants.wide_half_window, 0.5)
        near_scores, wide_scores = (
            backend.unbiased_scores(work, queries, targets, paths) / _SCORE_FACTOR for work in (near, wide)
        )
        # Even chance alignments favour short stretches that are alike, and the law allows for that much.
        unbiased = np.minimum(near_scores + constants.allowance / self.lambda_, wide_scores)
        discounts: Array = (paths.scores - unbiased).clip(0)
        return discounts

    @property
    def reach(self) -> int:
        """How far beyond an alignment's ends the letters count."""
        return int(max(self.constants.half_window, self.constants.wide_half_window))

    def _work(self, scoring: IntegerScoring, half_window: float, penalty_share: float) -> BiasWork:
        odds = np.rint(odds_of(scoring, self.lambda_).clip(max=_MOST_ODDS) * _NEUTRAL_ODDS)
        mean_odds = np.arange(_MOST_ODDS * _NEUTRAL_ODDS + 1).clip(1) / _NEUTRAL_ODDS
        penalties = np.rint(_SCORE_FACTOR * penalty_share * np.log(mean_odds) / self.lambda_)
        return BiasWork(
            scoring=scoring,
            odds=odds.astype(np.int32, order="C"),
            penalties=penalties.clip(-(2**30), 2**30).astype(np.int32),
            half_window=int(half_window),
            neutral_odds=_NEUTRAL_ODDS,
            score_factor=_SCORE_FACTOR,
        )
