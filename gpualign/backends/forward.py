"""What the back ends share of the sum over all local alignments, which is the Forward score."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.batch import Array

TILE_SIDE = 32  # As in kernels/common/forward.h.
SUM_SETTINGS = np.dtype("f4, f4, i4, i4")
_LEAST_ODDS = 2.0**-30  # Smaller ones would lead to subnormal numbers, which are slow.

# From a float's width in bits and the groups, it gives each sum as a number and a power of two.
Summer = Callable[[int, ScanGroups], tuple[Array, Array]]


class SumWeights(NamedTuple):
    """What an alignment weighs in a sum: the product of its pairs' odds, its gaps' weights and those of its two ends.

    In a table of m by n letters, an alignment that starts in cell (i, j) has the weight
    1 + corner_weight * m * n * taper(i) * taper(j), where taper(d) = max(corner_side - d, 0). Its end has a like
    weight, by its distances from the last cell.

    To correct for bias, each sequence is cut into tiles of TILE_SIDE letters. A letter's window is its tile and the one
    on either side. A cell's odds are then divided by sqrt(max(A, 1) * max(B, 1)). A is the mean odds of its row against
    the window of its column, and B is the mean odds of its column against the window of its row.
    """

    odds: Array  # From `odds_rows`.
    factor: float  # Multiplies the odds of every pair, after the correction.
    corner_weight: float
    corner_side: int
    corrects_bias: bool
    starts_wide: bool = False  # Skips the attempt in 32 bits, for sums that are known to overflow them.

    def settings(self) -> Array:
        """Returns the SumSettings struct of kernels/common/forward.h."""
        return np.array([(self.factor, self.corner_weight, self.corner_side, self.corrects_bias)], SUM_SETTINGS)


def odds_rows(odds: Array, gap_opening: float, gap_extension: float) -> Array:
    """Returns the OddsRow structs of kernels/common/forward.h. `odds` is indexed as a scoring's table is."""
    rows = np.empty((len(odds), TABLE_SIDE), np.float32)
    rows[:, :PADDING] = odds[:, :PADDING]
    rows[:, PADDING] = 0
    rows[:, PADDING + 1 :: 2] = gap_opening
    rows[:, PADDING + 2 :: 2] = gap_extension
    return rows.clip(_LEAST_ODDS)


def widened_log_sums(summer: Summer, groups: ScanGroups, *, starts_wide: bool) -> Array:
    """Returns the natural logarithm of each pair's sum. It sums in 32 bits, and again in 64 where those overflow."""
    if starts_wide:
        return logs_of(*summer(64, groups))
    logs = logs_of(*summer(32, groups))
    overflowed = np.flatnonzero(~(logs < np.inf))
    if len(overflowed):
        logs[overflowed] = logs_of(*summer(64, groups.only(overflowed)))
    return logs


def logs_of(sums: Array, exponents: Array) -> Array:
    """Returns the natural logarithm of each double in `sums`, times two to the power of its exponent."""
    logs: Array = np.log(sums.clip(_LEAST_ODDS)) + exponents * np.log(2)
    return logs
