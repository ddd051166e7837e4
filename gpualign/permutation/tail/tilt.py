"""A law of shuffles that favours high scores, after Newberg (J Comput Biol 15:1187, 2008).

A local path weighs the product of its pairs' odds and its gaps' weights, and Z(y) is the sum of the weights of all
paths through shuffle y. Drawing a path, and then letters that suit it, makes y about Z(y) times as likely as it is
under the null. So each sample counts 1 / Z(y), times what the kernel reports of the difference.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpualign.backends.forward import SumWeights, odds_rows
from gpualign.backends.protocol import Backend
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.tilted import (
    FAVOURED_ABOVE,
    TILTED_LETTERS,
    TILTED_ROW,
    TiltedShuffles,
    TiltedTables,
    TiltedWork,
)
from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.batch import Array, Batch
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.permutation.tail.path_table import PathTable

_HIGHEST_LOG_ODDS = 34.0  # Higher odds could overflow a sum between two of its checks.
_HIGHEST_LOG_GAP = 4.0
_MOST_GROWTH_IN_A_COLUMN = 400.0  # In nats.
_COVERING_BONUS = 1.5  # For each letter of a covered side. It stretches a local path from end to end.
_LEAST_CHANCE = 2.0**-40  # Smaller ones would lead to subnormal numbers, which a GPU takes for zero.
_BALANCING_ROUNDS = 60


@frozen
class Problem:
    """A query that stays as it is, a target that is shuffled, and the score to reach."""

    query: Batch
    rivals: Batch  # The query's other frames, which meet the same shuffles.
    pattern: Array  # The target's letters that stay in place, with PADDING in the other places.
    counts: Array  # How many of each letter move.
    scoring: IntegerScoring
    goal: int
    key: int

    @cached_property
    def scores(self) -> Array:
        """What each position of the query scores against each letter."""
        scores: Array = self.scoring.table[self.query[0]]
        return scores

    @property
    def cells(self) -> int:
        return self.query.total * len(self.pattern)

    @property
    def covered_sides(self) -> tuple[bool, bool]:
        """Whether an alignment must cover the whole query, and the whole target."""
        is_free = self.scoring.is_free
        return not (self.scoring.local or any(is_free[:2])), not (self.scoring.local or any(is_free[2:]))

    def random(self, stream: int) -> "np.random.Generator":
        return np.random.default_rng([self.key % 2**64, stream])


class Tilt(NamedTuple):
    """A path's log weight is beta times its score, plus a bonus for each of its pairs, gaps and gap letters."""

    beta: float
    pair_bonus: float
    gap_bonus: float
    gap_letter_bonus: float

    def sum_weights(self, problem: Problem) -> SumWeights:
        scoring = problem.scoring
        # A sum is scaled down only between columns, so it must not overflow within one.
        most_growth = _MOST_GROWTH_IN_A_COLUMN / problem.query.total
        covering = min(_COVERING_BONUS, self.beta * scoring.extend + 0.75 * most_growth)
        of_query, of_target = (covering if is_covered else 0.0 for is_covered in problem.covered_sides)
        pair_logs = self.beta * scoring.table + self.pair_bonus + of_query + of_target
        opening = self.gap_bonus + self.gap_letter_bonus - self.beta * scoring.open
        extension = self.gap_letter_bonus - self.beta * scoring.extend
        of_insertions = opening + of_query, min(extension + of_query, most_growth)
        of_deletions = opening + of_target, extension + of_target
        rows = odds_rows(np.exp(np.minimum(pair_logs, _HIGHEST_LOG_ODDS)), 0, 0)
        gap_weights = np.exp(np.minimum([*of_insertions, *of_deletions], _HIGHEST_LOG_GAP))
        rows[:, PADDING + 1 :] = np.maximum(rows[:, PADDING + 1 :], gap_weights)
        return SumWeights(rows, factor=1, corner_weight=0, corner_side=0, corrects_bias=False, starts_wide=True)


def balanced_shares(odds: Array, usage: Array, counts: Array) -> Array:
    """Returns the letters' shares at which a tilted shuffle expects just the `counts` that it has (Sinkhorn, 1964).

    Row k of `odds` is aligned `usage[k]` times on average, and draws its letter in proportion to odds times shares.
    """
    unaligned = max(0.0, counts.sum() - usage.sum())
    shares: Array = counts / counts.sum()
    for _ in range(_BALANCING_ROUNDS):
        shares = counts / (usage / (odds @ shares) @ odds + unaligned)
        shares /= shares.sum()
    # Rounding keeps the last bits of a matrix product, which vary with the processor, out of the draws.
    return shares.astype(np.float32).astype(float)


class TiltedSampler:
    def __init__(self, problem: Problem, tilt: Tilt, usage: Array) -> None:
        """`usage` is the chance that each position of the query is aligned with a letter that moves."""
        self._problem = problem
        self._weights = tilt.sum_weights(problem)
        rows = self._weights.odds[problem.query[0]].astype(float)
        shares = balanced_shares(rows, usage, problem.counts)
        mean_odds = (rows * shares).sum(axis=1)
        column_odds = rows.copy()
        column_odds[:, PADDING] = mean_odds
        self._paths = PathTable.of(np.log(column_odds), problem.pattern, np.log(rows[0, PADDING + 1 :]))
        tilted = np.empty(len(rows), TILTED_ROW)
        tilted["gains"] = rows / mean_odds[:, None]
        tilted["chances"] = np.maximum(tilted["gains"] * shares, _LEAST_CHANCE)
        tilted["scores"] = problem.scores
        letters = np.array([(problem.counts, shares, _fidelities(tilted["chances"], usage))], TILTED_LETTERS)
        self._tables = TiltedTables(self._paths.choices, tilted, letters, problem.pattern)

    def last_cells(self, points: Array) -> Array:
        return self._paths.last_cells(points)

    def draw(self, backend: Backend, first: int, last_cells: Array) -> TiltedShuffles:
        return backend.tilted_shuffles(TiltedWork(self._tables, self._problem.key, first, last_cells))

    def log_weights(self, backend: Backend, drawn: TiltedShuffles) -> Array:
        """Returns the log of what each sample counts towards a mean under the null."""
        groups = ScanGroups.in_turn(self._problem.query, Batch.from_rows(drawn.letters))
        log_sums = backend.log_sums(groups, self._problem.scoring, self._weights)
        assert np.isfinite(log_sums).all(), "the limits on the weights rule out an overflow"
        logs: Array = drawn.log_weights + self._paths.log_total - log_sums
        return logs


def _fidelities(chances: Array, usage: Array) -> Array:
    """Returns each letter's mean chance in the places that favour it."""
    favouring = (chances > FAVOURED_ABOVE) * usage[:, None]
    totals = favouring.sum(axis=0)
    means: Array = np.divide((favouring * chances).sum(axis=0), totals, out=np.zeros(TABLE_SIDE), where=totals > 0)
    return means.clip(FAVOURED_ABOVE, 1 - 1e-6)
