"""The table from which a local path is drawn in proportion to its weight, before any letter is known."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpualign.backends.tilted import PATH_CHOICES
from gpualign.model.batch import Array

MOST_CELLS = 1 << 23  # A cell takes 28 bytes.
_ALWAYS = 2**32 - 1
_NOTHING = -1e300  # The log of no weight. It is finite, so that differences stay numbers.
_CELLS_AT_ONCE = 1 << 13
_RANGE_OF_DOUBLES = 680  # In nats, with room for a sum.
_PAIR, _INSERTION, _DELETION, _START = range(4)


class PathTable(NamedTuple):
    choices: Array  # PATH_CHOICES, with a border above and to the left.
    ends: Array  # The share of the weight that is in paths that end in each cell or an earlier one.
    log_total: float

    @classmethod
    def of(cls, log_odds: Array, pattern: Array, gap_logs: Array) -> "PathTable":
        """Cell (i, j) has `log_odds[i, pattern[j]]`. `gap_logs` open and extend an insertion, and then a deletion."""
        open_insertion, _, open_deletion, _ = gap_logs
        choices = np.zeros((len(log_odds) + 1, len(pattern) + 1), PATH_CHOICES)
        pairs = np.full(choices.shape, _NOTHING)
        for first, logs, weights in _sums(log_odds, pattern, gap_logs):
            last = first + len(logs)
            pairs[first + 1 : last + 1, 1:] = logs[:, _PAIR]
            cells = choices[first + 1 : last + 1, 1:]
            scale = _ALWAYS / weights.sum(axis=1)
            so_far = np.zeros(cells.shape)
            for state, name in enumerate(("pair", "insertion", "deletion")):
                so_far += weights[:, state]
                cells[name] = so_far * scale
            above, left = pairs[first:last, 1:], pairs[first + 1 : last + 1, :-1]
            cells["opened_insertion"] = _ALWAYS * np.exp(np.minimum(above + open_insertion - logs[:, _INSERTION], 0))
            cells["opened_deletion"] = _ALWAYS * np.exp(np.minimum(left + open_deletion - logs[:, _DELETION], 0))
        # No rounding may let a gap run off the table.
        choices["opened_insertion"][:3] = choices["opened_deletion"][:, :3] = _ALWAYS
        highest = pairs.max()
        ends = np.cumsum(np.exp(pairs[1:, 1:] - highest))
        return cls(choices, ends / ends[-1], float(highest + np.log(ends[-1])))

    def last_cells(self, points: Array) -> Array:
        """Returns the cell in which a path ends, for each of these random numbers below 1."""
        return np.searchsorted(self.ends, points, side="right").astype(np.int32)


def _sums(log_odds: Array, pattern: Array, gap_logs: Array) -> Iterator[tuple[int, Array, Array]]:
    """Sums the paths as the Forward algorithm does, but in logs.

    Yields some rows at a time, after the number of the first. They come as [row, state, column], once as logs and once
    as weights in which each cell's highest is 1.
    """
    open_insertion, extend_insertion, open_deletion, extend_deletion = gap_logs
    width = len(pattern)
    slope = np.arange(width - 1) * extend_deletion
    from_deletions_start = open_deletion - slope
    diagonal = np.zeros(width)
    insertion = np.full(width, _NOTHING)
    step = max(1, _CELLS_AT_ONCE // width)
    for first in range(0, len(log_odds), step):
        odds = log_odds[first : first + step][:, pattern]
        logs = np.zeros((len(odds), _START + 1, width))
        logs[:, _DELETION, 0] = _NOTHING
        weights = np.empty_like(logs)
        for own_odds, own_logs, own_weights in zip(odds, logs, weights, strict=True):
            pair = own_logs[_PAIR] = own_odds + diagonal
            own_logs[_INSERTION] = insertion
            own_logs[_DELETION, 1:] = _running_sums(pair[:-1] + from_deletions_start) + slope
            highest = own_logs.max(axis=0)
            np.exp(own_logs - highest, out=own_weights)
            diagonal[1:] = (highest + np.log(own_weights.sum(axis=0)))[:-1]
            insertion = _sum_of(pair + open_insertion, insertion + extend_insertion)
        yield first, logs, weights


def _sum_of(first: Array, second: Array) -> Array:
    """Does what np.logaddexp does, but with the functions that NumPy has vectorised."""
    total: Array = np.maximum(first, second) + np.log(1 + np.exp(-np.abs(first - second)))
    return total


def _running_sums(logs: Array) -> Array:
    """Does what np.logaddexp.accumulate does. That is slow, so it serves only where plain numbers lack the range."""
    if not len(logs) or logs.max() - logs[0] > _RANGE_OF_DOUBLES:
        return np.logaddexp.accumulate(logs)
    sums: Array = logs[0] + np.log(np.exp(logs - logs[0]).cumsum())
    return sums
