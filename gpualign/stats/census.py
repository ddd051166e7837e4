"""How many targets of each length got each score. It has one size, and parts of a database add up exactly."""

from dataclasses import dataclass

import numpy as np

from gpualign.model.batch import Array

SCORE_BARS = 256  # The last takes all higher scores.
_CLASSES_AN_OCTAVE = 8
_CLASS_STARTS = np.unique(np.append(0, np.ceil(2 ** (np.arange(31 * _CLASSES_AN_OCTAVE) / _CLASSES_AN_OCTAVE)))).astype(
    int
)
CLASS_LOG_LENGTHS = np.log(np.maximum(1, (_CLASS_STARTS[:-1] + _CLASS_STARTS[1:] - 1) / 2))


def length_class(lengths: Array) -> Array:
    """Class 0 is for empty sequences, and the others span at most 9% each."""
    return np.searchsorted(_CLASS_STARTS, lengths, side="right") - 1


def bars_for(scores: Array, step: int) -> Array:
    bars: Array = (scores if step == 1 else scores // step).clip(0, SCORE_BARS - 1)
    return bars


@dataclass(frozen=True, eq=False)
class Census:
    classes: Array  # The length classes that occur, ascending.
    counts: Array  # [query, class, bar]

    @classmethod
    def empty(cls, query_count: int) -> "Census":
        return cls(np.zeros(0, np.int64), np.zeros((query_count, 0, SCORE_BARS), np.uint32))

    def covering(self, classes: Array) -> "Census":
        """With room for these classes too. It may share its counts with this one."""
        union = np.union1d(self.classes, classes)
        if len(union) == len(self.classes):
            return self
        counts = np.zeros((len(self.counts), len(union), SCORE_BARS), np.uint32)
        counts[:, np.searchsorted(union, self.classes)] = self.counts
        return Census(union, counts)

    def add(self, first_query: int, bars: Array, places: Array) -> None:
        """`bars` is [query, target], and `places` has each target's place among the classes."""
        offsets = places * SCORE_BARS
        for counts, row in zip(self.counts[first_query:], bars, strict=False):
            counts += np.bincount(row + offsets, minlength=counts.size).reshape(counts.shape).astype(np.uint32)

    def merged(self, other: "Census") -> "Census":
        both = self.covering(other.classes)
        both.counts[:, np.searchsorted(both.classes, other.classes)] += other.counts
        return both

    def floors(self, rows: slice, top: int) -> Array:
        """[query, class]: the highest bar that `top` targets, none longer, reach. Any below ranks after them."""
        reaching = self.counts[rows, :, ::-1].cumsum(axis=2, dtype=np.int64).cumsum(axis=1)
        floors: Array = (reaching >= top).sum(axis=2) - 1
        return floors
