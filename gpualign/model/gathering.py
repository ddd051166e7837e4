"""Copies many short spans of an array, with no step of Python for each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpualign.model.arithmetic import ceil_div

Array = NDArray[Any]

# NumPy copies an item of any width for about the same cost, so a span goes in the widest words that it holds.
_WORD_BYTES = (128, 16, 1)
_SPANS_AT_ONCE = 1 << 13  # Their indices and words then stay in the cache.


def gather(data: Array, starts: Array, lengths: Array, out: Array) -> None:
    """Lays the spans of `data` end to end in `out`. Both are flat and contiguous."""
    source, goal = data.view(np.uint8), out.view(np.uint8)
    sizes = lengths * data.itemsize
    places = np.cumsum(sizes) - sizes
    is_left = sizes > 0
    for width in _WORD_BYTES:
        rows = np.flatnonzero(is_left & (sizes >= width))
        is_left[rows] = False
        for first in range(0, len(rows), _SPANS_AT_ONCE):
            some = rows[first : first + _SPANS_AT_ONCE]
            counts = ceil_div(sizes[some], width)
            ends = np.cumsum(counts)
            offsets = (np.arange(ends[-1]) - np.repeat(ends - counts, counts)) * width
            offsets[ends - 1] = sizes[some] - width  # A span's last word overlaps the one before.
            words = _words(source, width)[np.repeat(starts[some] * data.itemsize, counts) + offsets]
            _words(goal, width)[np.repeat(places[some], counts) + offsets] = words


def _words(data: Array, width: int) -> Array:
    """Returns a view that has a word starting at each byte."""
    return np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))
