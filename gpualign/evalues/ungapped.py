"""How often chance aligns a query without gaps, worked out letter by letter.

Along a diagonal of a random target, the local score is a Markov chain whose steps depend on the query's letters. So
the query's ends, its composition and its ambiguous letters all count as they should.

Sums that a query's result depends on run in a fixed order, so that the other queries cannot change its last bit.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, distinct_values
from gpualign.model.integer_scoring import IntegerScoring

# The chain is followed up to this score in nats, in at most this many levels. A chance score reaches 40 nats once in
# 10**17 cells.
_NATS, _MOST_LEVELS = 40, 400
_LEVELS_PER_MATCH = 8  # The most levels that one match spans. A score between two levels is shared between them.
# Chance alignments are shorter than this. A longer query is modelled by its composition and length alone.
_LONGEST = 256
_COUNTED_AT_ONCE = 1 << 16


class Ungapped:
    """The Markov chain for targets of composition `shares`, whose ungapped lambda is `lambda_`.

    Level i stands for the score (i + 1) * step.
    """

    def __init__(self, scoring: IntegerScoring, shares: Array, lambda_: float) -> None:
        divisor = max(1, int(np.gcd.reduce(scoring.substitutions.ravel())))
        self.step = divisor * max(1, ceil_div(scoring.highest, _LEVELS_PER_MATCH * divisor))
        self.levels = min(_MOST_LEVELS, int(_NATS / lambda_ / self.step) + 2)
        self._shares = shares
        moves = np.maximum(scoring.table[:PADDING, shares > 0] / self.step, -self.levels)
        self._moves = distinct_values(np.append(np.floor(moves), np.ceil(moves))).astype(int)
        nearness = (1 - np.abs(moves - self._moves[:, None, None])).clip(0)
        self._chances = np.zeros((len(self._moves), TABLE_SIDE))  # [move, query code]. Padding makes no move.
        self._chances[:, :PADDING] = (nearness * shares[shares > 0]).sum(axis=2)
        self.can_gain: Array = self._chances[self._moves > 0].sum(axis=0) > 0  # By query code.

    def counts(self, queries: Batch) -> Array:
        """Returns how often the score is expected to rise to each level in one target letter, as [level, query]."""
        is_long, short = queries.lengths > _LONGEST, queries.lengths * (queries.lengths <= _LONGEST)
        lengths, means = short.copy(), np.zeros((len(self._moves), len(queries)))
        for query in np.flatnonzero(is_long).tolist():
            letters = self._counts_without_runs(queries[query])
            lengths[query] = letters.sum()
            means[:, query] = (self._chances * (letters / letters.sum())).sum(axis=1)
        codes = np.full((min(_LONGEST, lengths.max(initial=0)), len(queries)), PADDING)
        codes[: short.max(initial=0)] = queries.cut(np.zeros_like(short), short).padded(PADDING).T
        # Single precision is ample, and halves the time that millions of reads take.
        counts = np.zeros((self.levels, len(queries)), np.float32)
        unfinished = np.arange(len(codes))[:, None] < lengths
        rows = (self._chances[:, codes] + means[:, None] * unfinished).swapaxes(0, 1).astype(np.float32, order="C")
        for row, rises in enumerate(self._rises(rows), 1):
            # Each query letter beyond the last row adds as much as that row does.
            counts[: len(rises)] += rises if row < _LONGEST else rises * np.maximum(1, lengths - _LONGEST + 1)
        return counts.astype(float)

    def _counts_without_runs(self, codes: Array) -> Array:
        """Counts each code. A run of N counts as one letter, since an average would scatter it among the rest."""
        counts = np.bincount(codes[:1], minlength=TABLE_SIDE)
        for start in range(0, len(codes), _COUNTED_AT_ONCE):
            piece = codes[start : start + _COUNTED_AT_ONCE + 1]
            gains = self.can_gain[piece]
            counts += np.bincount(piece[1:][gains[1:] | gains[:-1]], minlength=TABLE_SIDE)
        return counts

    def lambdas(self, compositions: Array) -> Array:
        """Returns each query's ungapped lambda, from its letter counts as [query, code].

        Lambda is NaN unless the expected score of a pair of letters is negative.
        """
        counts, moves = compositions * self.can_gain, self._moves[:, None]
        with np.errstate(all="ignore"):
            chances = _sum(self._chances[:, code, None] * counts[:, code] for code in range(PADDING))
            chances = chances / counts.sum(axis=1)
            # Newton's method starts above the root.
            lambdas = np.where(moves > 0, -np.log(chances) / moves, np.inf).min(axis=0)
            for _ in range(12):
                terms = np.where(chances > 0, chances * np.exp(lambdas * moves), 0)
                lambdas = lambdas - np.log(_sum(terms)) * _sum(terms) / _sum(terms * moves)
            return np.where(_sum(chances * moves) < 0, lambdas / self.step, np.nan)

    def usable_shares(self, query_lengths: Array, target_lengths: Array, target_counts: Array) -> Array:
        """Returns the edge correction, as [level, query].

        It is the fraction of the targets' letters at which an alignment of that level has room to start.
        """
        before = np.arange(_LONGEST)[:, None]
        room = ((target_lengths - before).clip(0) * target_counts).sum(axis=1) / (target_lengths * target_counts).sum()
        last = query_lengths.clip(1, _LONGEST) - 1
        fitting, every = (
            query_lengths[:, None] * by_length.cumsum(axis=0)[last] - (by_length * before).cumsum(axis=0)[last]
            for by_length in (self._by_length * room[:, None], self._by_length)
        )
        shares: Array = np.divide(fitting, every, out=np.zeros_like(every), where=every > 0).clip(0, 1).T
        return shares

    @cached_property
    def _by_length(self) -> Array:
        """Returns the expected counts per cell, split by the alignment's length, as [length - 1, level].

        They hold for a query with the targets' composition.
        """
        within, typical = np.zeros((_LONGEST, self.levels)), (self._chances * self._shares).sum(axis=1, keepdims=True)
        for row, rises in enumerate(self._rises([typical] * _LONGEST)):
            within[row, : len(rises)] = rises[:, 0]
        by_length: Array = np.diff(within, axis=0, prepend=0).clip(0)
        return by_length

    def _rises(self, rows: Iterable[Array]) -> Iterator[Array]:
        """Yields, for each row, the probability of rising to each level from below, as [level, query].

        Each of the `rows` holds the probability of each move, as [move, query].
        """
        up, down, reaching = int(self._moves[-1]), max(0, -int(self._moves[0])), None
        moves, losses = self._moves.tolist(), np.count_nonzero(self._moves <= 0)
        for row, chances in enumerate(rows):
            if reaching is None:
                # The probability of being at or above each level, padded below the first and above the last.
                reaching = np.zeros((up + self.levels + down, chances.shape[1]), chances.dtype)
                reaching[:up] = 1
            stop = up + min(self.levels, (row + 1) * up)
            terms = [chance * reaching[up - move : stop - move] for move, chance in zip(moves, chances, strict=True)]
            gains = _sum(terms[losses:])
            yield gains - _sum(chances[losses:]) * reaching[up:stop]
            reaching[up:stop] = _sum([gains, *terms[:losses]])


def _sum(terms: Iterable[Array]) -> Array:
    """Adds the terms from first to last. The order of NumPy's own sum depends on the array's shape."""
    first, *rest = terms
    return sum(rest, first)
