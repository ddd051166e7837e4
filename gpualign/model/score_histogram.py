"""Counts of targets by length and score.

A histogram's size does not grow with the database, and the histograms of a database's parts add up exactly.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpualign.model.batch import Array, Arrays, Batch, derived, distinct_values
from gpualign.model.frozen import frozen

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


@frozen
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
        sizes = self.counts[0].sum(axis=1, dtype=np.int64)
        floors = np.tile(np.where(sizes.cumsum() >= top, 0, -1), (len(self.counts), 1))
        above_first_bin = sizes.sum() - self.counts[:, :, 0].sum(axis=1, dtype=np.int64)
        for query in np.flatnonzero(above_first_bin >= top):  # After a prefilter, these are few.
            reaching = self.counts[query, :, ::-1].cumsum(axis=1, dtype=np.int64).cumsum(axis=0)
            floors[query] = (reaching >= top).sum(axis=1) - 1
        return floors


@frozen
class ListedScores:
    """What a histogram would count, where only a few pairs have a score. All other pairs count in bin 0."""

    query_count: int
    classes: Array  # As in ScoreHistogram.
    class_sizes: Array
    cells: Array  # The query, the place among `classes` and the bin of each listed pair, as three rows.

    @classmethod
    def of(cls, query_count: int, targets: Batch, pairs: tuple[Array, Array], bins: Array) -> "ListedScores":
        """Lists the `bins` of these distinct `pairs` of a query and a target."""
        classes, places = classes_of(targets)
        rows, columns = pairs
        sizes = derived(targets, "class sizes", lambda: np.bincount(places))
        return cls(query_count, classes, sizes, np.stack([rows, places[columns], bins], dtype=np.int32))

    @classmethod
    def join(cls, parts: Sequence["ListedScores"]) -> "ListedScores":
        """Joins `parts` that list different pairs of the same queries and targets."""
        return replace(parts[0], cells=np.concatenate([part.cells for part in parts], axis=1))

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "ListedScores":
        return cls(int(arrays["listed.queries"][0]), arrays["listed.classes"], arrays["listed.sizes"], arrays["listed"])

    def to_arrays(self) -> Arrays:
        return {
            "listed": self.cells,
            "listed.queries": np.array([self.query_count]),
            "listed.classes": self.classes,
            "listed.sizes": self.class_sizes,
        }

    def added_to(self, histogram: ScoreHistogram, first_query: int) -> ScoreHistogram:
        """Does what `histogram.add` would with the histogram of these scores."""
        both = histogram.covering(self.classes)
        own = both.counts[first_query : first_query + self.query_count]
        places = np.searchsorted(both.classes, self.classes)
        own[:, places, 0] += self.class_sizes.astype(np.uint32)
        rows, own_places, bins = self.cells
        firsts = (rows * np.int64(len(both.classes)) + places[own_places]) * SCORE_BINS
        np.subtract.at(own.reshape(-1), firsts, np.uint32(1))
        np.add.at(own.reshape(-1), firsts + bins, np.uint32(1))
        return both

    def as_histogram(self) -> ScoreHistogram:
        return self.added_to(ScoreHistogram.empty(self.query_count), 0)
