"""What the back ends share of the sum over all local alignments, which is the Forward score."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.batch import Array

TILE_SIDE = 32  # These two are as in kernels/common/forward.h.
FLANK_STATES = 3
SUM_SETTINGS = np.dtype("f4, f4, i4, i4, i4")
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

    With `restarts`, chains of alignments along the target count too, as in HMMER. Each further alignment weighs
    3 / (m * (m + 1) * (n + 3)), and each letter inside an alignment (n + 3) / n. Both are applied after every four
    columns, so an alignment that closely follows another may lose up to three pairs. Restarts go with neither corners
    nor the correction. They are summed in 32 bits only, so a large sum is infinite.
    """

    odds: Array  # From `odds_rows`.
    factor: float  # Multiplies the odds of every pair, after the correction.
    corner_weight: float
    corner_side: int
    corrects_bias: bool
    starts_wide: bool = False  # Skips the attempt in 32 bits, for sums that are known to overflow them.
    restarts: bool = False

    def settings(self) -> Array:
        """Returns the SumSettings struct of kernels/common/forward.h."""
        fields = self.factor, self.corner_weight, self.corner_side, self.corrects_bias, self.restarts
        return np.array([fields], SUM_SETTINGS)


def odds_rows(odds: Array, gap_opening: float, gap_extension: float) -> Array:
    """Returns the OddsRow structs of kernels/common/forward.h. `odds` is indexed as a scoring's table is."""
    rows = np.empty((len(odds), TABLE_SIDE), np.float32)
    rows[:, :PADDING] = odds[:, :PADDING]
    rows[:, PADDING] = 0
    rows[:, PADDING + 1 :: 2] = gap_opening
    rows[:, PADDING + 2 :: 2] = gap_extension
    return rows.clip(_LEAST_ODDS)


def widened_log_sums(summer: Summer, groups: ScanGroups, weights: SumWeights) -> Array:
    """Returns the natural logarithm of each pair's sum. It sums in 32 bits, and again in 64 where those overflow."""
    if weights.starts_wide:
        return logs_of(*summer(64, groups))
    logs = logs_of(*summer(32, groups))
    overflowed = np.flatnonzero(~(logs < np.inf))
    if weights.restarts:
        logs[overflowed] = np.inf
    elif len(overflowed):
        logs[overflowed] = logs_of(*summer(64, groups.only(overflowed)))
    return logs


def logs_of(sums: Array, exponents: Array) -> Array:
    """Returns the natural logarithm of each double in `sums`, times two to the power of its exponent."""
    logs: Array = np.log(sums.clip(_LEAST_ODDS)) + exponents * np.log(2)
    return logs
