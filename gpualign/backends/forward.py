"""What the back ends share of the sum over all local alignments, which is the Forward score."""

from collections.abc import Callable

import numpy as np

from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.batch import Array, distinct_values

_LEAST_ODDS = 2.0**-30  # Smaller ones would lead to subnormal numbers, which are slow.

# From a float's width in bits, the groups and their factors, it gives each sum as a number and a power of two.
Summer = Callable[[int, ScanGroups, Array], tuple[Array, Array]]


def odds_rows(odds: Array, gap_opening: Array | float, gap_extension: Array | float) -> Array:
    """Returns the OddsRow structs of kernels/cpu/forward.h. `odds` is indexed as a scoring's table is."""
    rows = np.empty((len(odds), TABLE_SIDE), np.float32)
    rows[:, :PADDING] = odds[:, :PADDING]
    rows[:, PADDING] = 0
    rows[:, PADDING + 1 :: 2] = gap_opening
    rows[:, PADDING + 2 :: 2] = gap_extension
    return rows.clip(_LEAST_ODDS)


def widened_log_sums(summer: Summer, groups: ScanGroups, factors: Array) -> Array:
    """Returns the natural logarithm of each pair's sum. It sums in 32 bits, and again in 64 where those overflow."""
    factors = factors.astype(np.float32)
    logs = _logs(*summer(32, groups, factors))
    overflowed = np.flatnonzero(~(logs < np.inf))
    if len(overflowed):
        group_of_pair = np.repeat(np.arange(len(factors)), groups.counts)
        kept = distinct_values(group_of_pair[overflowed])
        logs[overflowed] = _logs(*summer(64, groups.only(overflowed), factors[kept]))
    return logs


def _logs(sums: Array, exponents: Array) -> Array:
    logs: Array = np.log(sums.clip(_LEAST_ODDS)) + exponents * np.log(2)
    return logs
