"""What the local composition of two proteins explains of their alignment's score. docs/statistics.md has the method."""

from dataclasses import dataclass, field

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.work import BiasWork
from gpualign.evalues.constants import ProteinConstants, shipped_constants
from gpualign.evalues.odds import odds_of
from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.planning.planner import align_pairs

_NEUTRAL_ODDS = 256
_MOST_ODDS = 128  # Tryptophan against itself has about 40.
_SCORE_FACTOR = 256
_LEAST_HIDING_NATS = 7.0  # A smaller discount changes an E-value about 400 times at most.
_SURELY_RELATED_NATS = 45.0  # An alignment that keeps this much is significant in any database.
_LEAST_FLANK_NATS = 6.0  # Beyond the log of a table's cells. Chance reaches that in about one pair of a thousand.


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
        wide = self._work(scoring, constants.wide_half_window, constants.wide_penalty_share)
        near_scores, wide_scores = (
            backend.unbiased_scores(work, queries, targets, paths) / _SCORE_FACTOR for work in (near, wide)
        )
        # Even chance alignments favour short stretches that are alike, and the law allows for that much.
        near_scores += constants.allowance / self.lambda_
        wide_scores += constants.wide_allowance / self.lambda_
        unbiased = np.minimum(near_scores, wide_scores)
        discounts: Array = (paths.scores - unbiased).clip(0)
        return discounts

    def may_hide_a_domain(self, scores: Array, discounts: Array) -> Array:
        """Returns which best alignments are so biased that a weaker one of their pair may well be more significant."""
        is_mostly_bias = self.lambda_ * discounts > _LEAST_HIDING_NATS
        may_hide: Array = is_mostly_bias & (self.lambda_ * (scores - discounts) < _SURELY_RELATED_NATS)
        return may_hide

    def after_second_look(
        self, queries: Batch, targets: Batch, paths: Paths, discounts: Array, scoring: IntegerScoring, backend: Backend
    ) -> Array:
        """Returns the `discounts` of these best paths, lowered to what the rest of the query scores without its bias.

        The parts of the query before and after the path are each aligned with the whole target.
        """
        ends = paths.results
        pairs = np.tile(np.arange(len(queries)), 2)
        starts = np.append(np.zeros(len(queries), np.int32), ends["query_end"])
        flanks = queries.take(pairs).cut(starts, np.append(ends["query_start"], queries.lengths))
        to_beat = paths.scores - discounts
        rows = np.flatnonzero(scoring.perfect_scores(flanks) > to_beat[pairs])
        scores = align_pairs(backend, flanks.take(rows), targets.take(pairs[rows]), scoring, Detail.SCORE).scores
        # A flank that scores no more than chance does could not make a hit, so it is not traced.
        log_areas = np.log(flanks.lengths[rows].astype(float) * targets.lengths[pairs[rows]])
        rows = rows[(scores > to_beat[pairs[rows]]) & (self.lambda_ * scores > log_areas + _LEAST_FLANK_NATS)]
        own_targets = targets.take(pairs[rows])
        found = align_pairs(backend, flanks.take(rows), own_targets, scoring, Detail.CIGAR)
        found.results["query_start"] += starts[rows]
        found.results["query_end"] += starts[rows]
        unbiased = found.scores - self.discounts(queries.take(pairs[rows]), own_targets, found, scoring, backend)
        lowered = discounts.copy()
        np.minimum.at(lowered, pairs[rows], paths.scores[pairs[rows]] - unbiased)
        return lowered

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
