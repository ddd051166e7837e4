"""A target far longer than its queries, cut into overlapping windows that fill the lanes of a scan.

An optimal alignment spans a bounded stretch of the target, since each further gap letter costs
something. With that much overlap, some window holds it whole, and no window scores higher.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpualign.model.batch import Array, Batch, ranges, starts_of
from gpualign.model.scheme import Scheme

_LEAST_STEP, _MOST_STEP = 3, 32  # In overlaps: at most a quarter of the cells are computed twice.


def can_window(scheme: Scheme) -> bool:
    """Overlap mode cannot, for a window's edge is not the target's free end."""
    bounded = scheme.extend > 0 and not scheme.general_gaps
    return bounded and (scheme.local or (scheme.free_target_ends and not scheme.free_query_ends))


def longest_span(query_lengths: Array, scheme: Scheme) -> Array:
    """The most target letters that an optimal alignment can cover."""
    affordable = query_lengths * scheme.highest + (0 if scheme.local else scheme.open + query_lengths * scheme.extend)
    cheap_letters = (query_lengths + 1) * scheme.cheap_open  # Each gap's first.
    spans: Array = query_lengths + cheap_letters + affordable // scheme.extend + 1
    return spans


def worth_windows(query_lengths: Array, target_lengths: Array, scheme: Scheme) -> Array:
    if not can_window(scheme):
        return np.zeros(np.broadcast(query_lengths, target_lengths).shape, bool)
    worth: Array = target_lengths > np.maximum(16 * longest_span(query_lengths, scheme), 4096)
    return worth


def length_classes(lengths: Array) -> Iterator[Array]:
    """The rows whose lengths lie within a factor of two, class by class."""
    classes = np.frexp(np.maximum(lengths, 16))[1]
    for length_class in np.flatnonzero(np.bincount(classes)):
        yield np.flatnonzero(classes == length_class)


@dataclass(frozen=True, eq=False)
class Windows:
    spans: Batch
    offsets: Array  # Of each window in its target.
    firsts: Array  # Each target's first window.

    @classmethod
    def over(cls, targets: Batch, longest_query: int, scheme: Scheme, lanes: int) -> "Windows":
        overlap = int(longest_span(np.array(longest_query), scheme))
        step = -(-targets.total // lanes)
        step = max(_LEAST_STEP * overlap, -(-step // -(-step // (_MOST_STEP * overlap))))
        counts = np.maximum(1, -(-(targets.lengths - overlap) // step))
        offsets = ranges(np.zeros_like(counts), counts) * step
        owners = targets.take(np.repeat(np.arange(len(targets)), counts))
        return cls(
            owners.cut(offsets, np.minimum(offsets + step + overlap, owners.lengths)),
            offsets,
            starts_of(counts),
        )
