"""A target far longer than its queries, cut into overlapping windows that fill the lanes of a scan.

An optimal alignment spans a bounded stretch of the target, since each further gap letter costs
something. With that much overlap, some window holds it whole, and no window scores higher.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, group_numbers, ranges, starts_of
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring

LEAST_WINDOWED_TARGET = 4096  # A target no longer than this is never cut up.
_LEAST_STEP, _MOST_STEP = 3, 32  # These count overlaps, so at most a quarter of the cells are computed twice.


def can_window(scoring: IntegerScoring) -> bool:
    """Whether windows give exact scores. Overlap mode would mistake a window's edge for the target's free end."""
    bounded = scoring.extend > 0 and not scoring.general_gaps
    return bounded and scoring.mode in ("local", "fit")


def longest_spans(queries: Batch, scoring: IntegerScoring) -> Array:
    """Returns the most target letters that an optimal alignment of each query can cover."""
    return _spans(queries.lengths, scoring.perfect_scores(queries), scoring)


def _spans(lengths: Array, highest_scores: Array, scoring: IntegerScoring) -> Array:
    affordable = highest_scores + (0 if scoring.local else scoring.open + lengths * scoring.extend)
    cheap_letters = (
        lengths + 1 if scoring.cheap_open else 0
    )  # The first letter of each gap may cost less than `extend`.
    spans: Array = lengths + cheap_letters + affordable // scoring.extend + 1
    return spans


def worth_windows(query_lengths: Array, target_lengths: Array, scoring: IntegerScoring) -> Array:
    if not can_window(scoring):
        return np.zeros(np.broadcast(query_lengths, target_lengths).shape, bool)
    spans = _spans(query_lengths, query_lengths * scoring.highest, scoring)
    worth: Array = target_lengths > np.maximum(16 * spans, LEAST_WINDOWED_TARGET)
    return worth


def length_classes(lengths: Array) -> Iterator[Array]:
    """The rows whose lengths lie within a factor of two, class by class."""
    classes = np.frexp(np.maximum(lengths, 16))[1]
    for length_class in np.flatnonzero(np.bincount(classes)):
        yield np.flatnonzero(classes == length_class)


@frozen
class Windows:
    spans: Batch
    offsets: Array  # Where each window starts in its target.
    firsts: Array  # Each target's first window.

    @cached_property
    def owners(self) -> Array:
        """The target of each window."""
        return group_numbers(self.firsts, len(self.offsets))

    @classmethod
    def over(cls, targets: Batch, overlap: Array, lanes: int, widest: int | None = None) -> "Windows":
        """`overlap` is one of `longest_spans` for all the targets, or one for each.

        No window is longer than `widest`, which must exceed their overlap.
        """
        overlap = np.broadcast_to(overlap, len(targets))
        step = np.array(ceil_div(targets.total, lanes))
        step = np.maximum(_LEAST_STEP * overlap, ceil_div(step, ceil_div(step, _MOST_STEP * overlap)))
        if widest is not None:
            step = np.minimum(step, widest - overlap)
        counts = np.maximum(1, ceil_div(targets.lengths - overlap, step))
        offsets = ranges(np.zeros_like(counts), counts) * step.repeat(counts)
        owners = targets.take(np.repeat(np.arange(len(targets)), counts))
        return cls(
            owners.cut(offsets, np.minimum(offsets + (step + overlap).repeat(counts), owners.lengths)),
            offsets,
            starts_of(counts),
        )
