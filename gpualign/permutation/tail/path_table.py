"""The table from which a local path is drawn in proportion to its weight, before any letter is known."""

from typing import NamedTuple

import numpy as np

from gpualign.backends.tilted import PATH_CHOICES
from gpualign.model.batch import Array

MOST_CELLS = 1 << 23  # A cell takes 28 bytes.
_ALWAYS = 2**32 - 1
_NOTHING = -1e300  # The log of no weight. It is finite, so that differences stay numbers.


class PathTable(NamedTuple):
    choices: Array  # PATH_CHOICES, with a border above and to the left.
    ends: Array  # The share of the weight that is in paths that end in each cell or an earlier one.
    log_total: float

    @classmethod
    def of(cls, log_odds: Array, pattern: Array, gap_logs: Array) -> "PathTable":
        """Sums the paths as the Forward algorithm does, but in logs. Cell (i, j) has `log_odds[i, pattern[j]]`."""
        open_insertion, extend_insertion, open_deletion, extend_deletion = gap_logs
        height, width = len(log_odds), len(pattern)
        choices = np.zeros((height + 1, width + 1), PATH_CHOICES)
        pairs = np.empty((height, width))
        slope = np.arange(width) * extend_deletion
        diagonal = np.zeros(width)
        insertion = np.full(width, _NOTHING)
        deletion = np.full(width, _NOTHING)
        for row, cells in enumerate(choices[1:, 1:]):
            pair = pairs[row] = log_odds[row, pattern] + diagonal
            opened = pair + open_deletion
            deletion[1:] = (np.logaddexp.accumulate(opened - slope) + slope)[:-1]
            cells["opened_deletion"][1:] = _bounds(np.exp(opened[:-1] - deletion[1:]))

            highest = np.maximum(np.maximum(pair, insertion), np.maximum(deletion, 0))
            up_to_pair = np.exp(pair - highest)
            up_to_insertion = up_to_pair + np.exp(insertion - highest)
            up_to_deletion = up_to_insertion + np.exp(deletion - highest)
            total = up_to_deletion + np.exp(-highest)
            cells["pair"] = _bounds(up_to_pair / total)
            cells["insertion"] = _bounds(up_to_insertion / total)
            cells["deletion"] = _bounds(up_to_deletion / total)
            diagonal[1:] = (highest + np.log(total))[:-1]

            opened = pair + open_insertion
            insertion = np.logaddexp(opened, insertion + extend_insertion)
            if row + 1 < height:
                choices["opened_insertion"][row + 2, 1:] = _bounds(np.exp(opened - insertion))
        # No rounding may let a gap run off the table.
        choices["opened_insertion"][:3] = choices["opened_deletion"][:, :3] = _ALWAYS
        highest_pair = pairs.max()
        ends = np.cumsum(np.exp(pairs - highest_pair))
        return cls(choices, ends / ends[-1], float(highest_pair + np.log(ends[-1])))

    def last_cells(self, points: Array) -> Array:
        """Returns the cell in which a path ends, for each of these random numbers below 1."""
        return np.searchsorted(self.ends, points, side="right").astype(np.int32)


def _bounds(chances: Array) -> Array:
    """Returns the random words that stand for these chances. One that rounding took just past 1 still fits."""
    bounds: Array = chances * _ALWAYS
    return bounds
