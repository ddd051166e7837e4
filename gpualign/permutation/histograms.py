"""Histograms of shuffled scores for many pairs at once. Their size does not grow with the shuffles."""

from functools import cached_property

import numpy as np

from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, ranges
from gpualign.model.frozen import frozen

_OFFSET = 2**31
_CACHED_SCORES = 1 << 16


@frozen
class ShuffleHistograms:
    """One entry for each score that a pair's shuffles reached, sorted by pair and then score."""

    pair_count: int
    keys: Array  # pair << 32 | score + 2**31
    counts: Array

    @classmethod
    def empty(cls, pair_count: int) -> "ShuffleHistograms":
        return cls(pair_count, np.zeros(0, np.int64), np.zeros(0, np.int64))

    def plus(self, pairs: Array, scores: Array, used: Array | None = None) -> "ShuffleHistograms":
        """Returns these histograms with row k of `scores` added to pair `pairs[k]`.

        If `used` is given, only the first `used[k]` scores of the row count.
        """
        if scores.shape[1] > _CACHED_SCORES and used is None:
            pieces = np.array_split(scores, ceil_div(scores.shape[1], _CACHED_SCORES), axis=1)
            return self.merged(*(self._counted(pairs, piece, None) for piece in pieces))
        return self.merged(self._counted(pairs, scores, used))

    def _counted(self, pairs: Array, scores: Array, used: Array | None) -> "ShuffleHistograms":
        lowest = scores.min(axis=1)
        width = int((scores.max(axis=1).astype(np.int64) - lowest).max()) + 1
        cells = scores + (np.arange(len(pairs)) * width - lowest)[:, None]
        cells = cells.ravel() if used is None else cells[np.arange(scores.shape[1]) < used[:, None]]
        if width <= 8 * scores.shape[1]:
            dense = np.bincount(cells)
            cells = np.flatnonzero(dense)
            counts = dense[cells]
        else:
            cells, counts = np.unique(cells, return_counts=True)
        rows, above_lowest = np.divmod(cells, width)
        keys = pairs[rows].astype(np.int64) << 32 | above_lowest + lowest[rows] + _OFFSET
        return ShuffleHistograms(self.pair_count, keys, counts)

    def merged(self, *others: "ShuffleHistograms") -> "ShuffleHistograms":
        keys, places = np.unique(
            np.concatenate([histograms.keys for histograms in (self, *others)]), return_inverse=True
        )
        counts = np.zeros(len(keys), np.int64)
        np.add.at(counts, places, np.concatenate([histograms.counts for histograms in (self, *others)]))
        return ShuffleHistograms(self.pair_count, keys, counts)

    @cached_property
    def pairs(self) -> Array:
        return self.keys >> 32

    @cached_property
    def scores(self) -> Array:
        return (self.keys & 0xFFFFFFFF) - _OFFSET

    def total(self, values: Array | float) -> Array:
        """Returns each pair's sum of `values` over its shuffles. There is one value for each entry."""
        return np.bincount(self.pairs, self.counts * values, self.pair_count)

    @cached_property
    def shuffles(self) -> Array:
        return self.total(1).astype(np.int64)

    @cached_property
    def mean(self) -> Array:
        mean: Array = self.total(self.scores.astype(float)) / self.shuffles
        return mean

    @cached_property
    def sd(self) -> Array:
        varies = np.bincount(self.pairs, minlength=self.pair_count) > 1
        sd: Array = np.sqrt(self.total((self.scores - self.mean[self.pairs]) ** 2) / self.shuffles) * varies
        return sd

    def reaching(self, thresholds: Array) -> Array:
        return self.total(self.scores >= thresholds[self.pairs]).astype(np.int64)

    def take(self, pairs: Array) -> "ShuffleHistograms":
        """Returns the histograms of these pairs, which may repeat."""
        starts = np.searchsorted(self.pairs, pairs)
        lengths = np.searchsorted(self.pairs, pairs, side="right") - starts
        entries = ranges(starts, lengths)
        keys = np.repeat(np.arange(len(pairs)), lengths) << 32 | self.scores[entries] + _OFFSET
        return ShuffleHistograms(len(pairs), keys, self.counts[entries])

    def of_pair(self, pair: int) -> tuple[Array, Array]:
        """Returns one pair's distinct scores, and how many shuffles had each."""
        entries = slice(*np.searchsorted(self.pairs, [pair, pair + 1]))
        return self.scores[entries], self.counts[entries]
