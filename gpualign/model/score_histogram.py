"""How many targets of each length got each score. It has one size, and parts of a database add up exactly."""

from dataclasses import dataclass

import numpy as np

from gpualign.model.batch import Array, Arrays, distinct_values

SCORE_BINS = 256  # The last takes all higher scores.
_CLASSES_AN_OCTAVE = 8
_CLASS_STARTS = distinct_values(
    np.append(0, np.ceil(2 ** (np.arange(31 * _CLASSES_AN_OCTAVE) / _CLASSES_AN_OCTAVE))).astype(int)
)
_CLASS_OF = np.repeat(np.arange(106), np.diff(_CLASS_STARTS[:107]))  # Quicker than a search, for any protein.
CLASS_LOG_LENGTHS = np.log(np.maximum(1, (_CLASS_STARTS[:-1] + _CLASS_STARTS[1:] - 1) / 2))
LENGTH_CLASSES = len(CLASS_LOG_LENGTHS)


def length_class(lengths: Array) -> Array:
    """Class 0 is for empty sequences, and the others span at most 9% each."""
    if lengths.max(initial=0) < len(_CLASS_OF):
        classes: Array = _CLASS_OF[lengths]
        return classes
    return np.searchsorted(_CLASS_STARTS, lengths, side="right") - 1


def bins_for(scores: Array, step: int) -> Array:
    bins: Array = (scores if step == 1 else scores // step).clip(0, SCORE_BINS - 1)
    return bins


@dataclass(frozen=True, eq=False)
class ScoreHistogram:
    classes: Array  # The length classes that occur, ascending.
    counts: Array  # [query, class, bin]

    @classmethod
    def empty(cls, query_count: int) -> "ScoreHistogram":
        return cls(np.zeros(0, np.int64), np.zeros((query_count, 0, SCORE_BINS), np.uint32))

    @classmethod
    def of(cls, bins: Array, classes: Array) -> "ScoreHistogram":
        """From [query, target], and each target's class."""
        present = np.bincount(classes) > 0
        offsets, size = (np.cumsum(present) - 1)[classes] * SCORE_BINS, present.sum() * SCORE_BINS
        counts = np.array([np.bincount(row + offsets, minlength=size) for row in bins], np.uint32)
        return cls(np.flatnonzero(present), counts.reshape(len(bins), -1, SCORE_BINS))

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "ScoreHistogram":
        return cls(arrays["histogram.classes"], arrays["histogram"])

    def to_arrays(self) -> Arrays:
        return {"histogram": self.counts, "histogram.classes": self.classes}

    @property
    def target_count(self) -> int:
        return int(self.counts[0].sum(dtype=np.int64))

    def covering(self, classes: Array) -> "ScoreHistogram":
        """With room for these classes too. It may share its counts with this one."""
        union = distinct_values(np.append(self.classes, classes))
        if len(union) == len(self.classes):
            return self
        counts = np.zeros((len(self.counts), len(union), SCORE_BINS), np.uint32)
        counts[:, np.searchsorted(union, self.classes)] = self.counts
        return ScoreHistogram(union, counts)

    def add(self, first_query: int, other: "ScoreHistogram") -> "ScoreHistogram":
        """With the counts of some of the queries added. This one is not to be used again."""
        both = self.covering(other.classes)
        rows = slice(first_query, first_query + len(other.counts))
        both.counts[rows, np.searchsorted(both.classes, other.classes)] += other.counts
        return both

    def reaching(self, bins: Array) -> Array:
        """For each query, how many targets are in its bin or a higher one."""
        counts: Array = (self.counts.sum(axis=1, dtype=np.int64) * (np.arange(SCORE_BINS) >= bins[:, None])).sum(axis=1)
        return counts

    def floors(self, top: int) -> Array:
        """[query, class]: the highest bin that `top` targets, none longer, reach. Any below ranks after them."""
        reaching = (counts[:, ::-1].cumsum(axis=1, dtype=np.int64).cumsum(axis=0) for counts in self.counts)
        return np.array([(of_query >= top).sum(axis=1) - 1 for of_query in reaching])
