"""Counts of targets by length and score.

A histogram's size does not grow with the database, and the histograms of a database's parts add up exactly.
"""

from dataclasses import dataclass

import numpy as np

from gpualign.model.batch import Array, Arrays, Batch, derived, distinct_values

SCORE_BINS = 256  # The last bin also counts all higher scores.
_CLASSES_PER_OCTAVE = 8
_CLASS_STARTS = distinct_values(
    np.append(0, np.ceil(2 ** (np.arange(31 * _CLASSES_PER_OCTAVE) / _CLASSES_PER_OCTAVE))).astype(int)
)
# A lookup table, which is quicker than a search and covers the length of any protein.
_CLASS_OF = np.repeat(np.arange(106), np.diff(_CLASS_STARTS[:107]))
CLASS_LOG_LENGTHS = np.log(np.maximum(1, (_CLASS_STARTS[:-1] + _CLASS_STARTS[1:] - 1) / 2))
LENGTH_CLASSES = len(CLASS_LOG_LENGTHS)


def length_class(lengths: Array) -> Array:
    """Returns the class of each length.

    Class 0 holds empty sequences, and lengths in any other differ by at most 9%.
    """
    if lengths.max(initial=0) < len(_CLASS_OF):
        classes: Array = _CLASS_OF[lengths]
        return classes
    return np.searchsorted(_CLASS_STARTS, lengths, side="right") - 1


def classes_of(targets: Batch) -> tuple[Array, Array]:
    """Returns the length classes that occur, and each target's place among them."""

    def work_out() -> tuple[Array, Array]:
        classes = length_class(targets.lengths)
        occurs = np.bincount(classes) > 0
        return np.flatnonzero(occurs), (np.cumsum(occurs) - 1).astype(np.uint8)[classes]

    return derived(targets, classes_of, work_out)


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
        """Counts the score `bins`, which are indexed [query, target], by each target's length class."""
        present = np.bincount(classes) > 0
        offsets = (np.cumsum(present) - 1)[classes] * SCORE_BINS
        size = present.sum() * SCORE_BINS
        counts = np.array([np.bincount(row + offsets, minlength=size) for row in bins], np.uint32)
        return cls(np.flatnonzero(present), counts.reshape(len(bins), -1, SCORE_BINS))

    @classmethod
    def of_some(cls, query_count: int, targets: Batch, pairs: tuple[Array, Array], bins: Array) -> "ScoreHistogram":
        """Counts the `bins` of these distinct `pairs` of a query and a target. All other pairs count in bin 0."""
        classes, places = classes_of(targets)
        rows, columns = pairs
        counts = np.zeros((query_count, len(classes), SCORE_BINS), np.uint32)
        cells = rows * np.int64(len(classes)) + places[columns]
        listed = np.bincount(cells, minlength=query_count * len(classes)).reshape(query_count, -1)
        counts[:, :, 0] = derived(targets, "class sizes", lambda: np.bincount(places)) - listed
        np.add.at(counts.reshape(-1), cells * SCORE_BINS + bins, np.uint32(1))
        return cls(classes, counts)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "ScoreHistogram":
        return cls(arrays["histogram.classes"], arrays["histogram"])

    def to_arrays(self) -> Arrays:
        return {"histogram": self.counts, "histogram.classes": self.classes}

    @property
    def target_count(self) -> int:
        return int(self.counts[0].sum(dtype=np.int64))

    def covering(self, classes: Array) -> "ScoreHistogram":
        """Returns a histogram that also has room for these classes. It may share its counts with this one."""
        union = distinct_values(np.append(self.classes, classes))
        if len(union) == len(self.classes):
            return self
        counts = np.zeros((len(self.counts), len(union), SCORE_BINS), np.uint32)
        counts[:, np.searchsorted(union, self.classes)] = self.counts
        return ScoreHistogram(union, counts)

    def add(self, first_query: int, other: "ScoreHistogram") -> "ScoreHistogram":
        """Returns this histogram plus `other`, whose queries start at `first_query`.

        The counts may be added in place, so this histogram must not be used again.
        """
        both = self.covering(other.classes)
        rows = slice(first_query, first_query + len(other.counts))
        both.counts[rows, np.searchsorted(both.classes, other.classes)] += other.counts
        return both

    def reaching(self, bins: Array) -> Array:
        """Returns how many targets of each query score in at least their bin. `bins` is [query, class that occurs]."""
        counts: Array = self.counts.sum(axis=(1, 2), dtype=np.int64, where=np.arange(SCORE_BINS) >= bins[:, :, None])
        return counts

    def floors(self, top: int) -> Array:
        """Returns a threshold bin for each query and length class.

        It is the highest bin that `top` targets of that class or a shorter one reach. A target of that class in a lower
        bin ranks after all of them.
        """
        reaching = (counts[:, ::-1].cumsum(axis=1, dtype=np.int64).cumsum(axis=0) for counts in self.counts)
        return np.array([(of_query >= top).sum(axis=1) - 1 for of_query in reaching])
