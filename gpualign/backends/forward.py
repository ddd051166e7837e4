"""The sum over all local alignments, which is the Forward score. Every back end leaves it to the host's threads."""

import numpy as np

from gpualign.backends.cpu.library import as_bytes, load_kernels
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.threads import Threads
from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.batch import Array, distinct_values
from gpualign.model.integer_scoring import IntegerScoring

_LEAST_ODDS = 2.0**-30  # Smaller ones would lead to subnormal numbers, which are slow.


def odds_rows(odds: Array, gap_opening: Array | float, gap_extension: Array | float) -> Array:
    """Returns the OddsRow structs of kernels/cpu/forward.h. `odds` is indexed as a scoring's table is."""
    rows = np.empty((len(odds), TABLE_SIDE), np.float32)
    rows[:, :PADDING], rows[:, PADDING] = odds[:, :PADDING], 0
    rows[:, PADDING + 1 :: 2], rows[:, PADDING + 2 :: 2] = gap_opening, gap_extension
    return rows.clip(_LEAST_ODDS)


def log_sums(threads: Threads, groups: ScanGroups, scoring: IntegerScoring, odds: Array, factors: Array) -> Array:
    """Returns the natural logarithm of each pair's sum, group by group.

    `odds` comes from `odds_rows`, and is multiplied by each group's factor.
    """
    logs = _log_sums_in(32, threads, groups, scoring, odds, factors)
    if len(overflowed := np.flatnonzero(~(logs < np.inf))):
        kept = distinct_values(np.repeat(np.arange(len(factors)), groups.counts)[overflowed])
        logs[overflowed] = _log_sums_in(64, threads, groups.only(overflowed), scoring, odds, factors[kept])
    return logs


def _log_sums_in(
    bits: int, threads: Threads, groups: ScanGroups, scoring: IntegerScoring, odds: Array, factors: Array
) -> Array:
    kernels, targets = load_kernels()[1], groups.targets
    items, group = groups.items(kernels.vector_bytes * 8 // bits)
    factors = factors[group].astype(np.float32)
    sums, exponents = np.empty(len(groups)), np.empty(len(groups), np.int32)
    codes = scoring.query_codes(groups.queries.data)
    shared = list(map(as_bytes, (scoring.packed, odds, codes, targets.data, targets.starts, targets.lengths)))

    def run(some: slice, stop_flag: Array) -> None:
        kernels.forward(bits, *shared, *map(as_bytes, (items[some], factors[some], sums, exponents)), stop_flag)

    threads.spread(run, 8 * (items["query_length"] + 16) * targets.lengths[items["first_target"]])
    logs: Array = np.log(sums.clip(_LEAST_ODDS)) + exponents * np.log(2)
    return logs
