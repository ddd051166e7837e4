"""The time that a launch would take on an H100 SXM, from the cycles that each of its warps issues."""

import numpy as np

from gpualign.model.batch import Array

MULTIPROCESSORS = 132
MEMORY_BYTES = 80 * 10**9
COPIED_BYTES_A_SECOND = 25e9  # An assumption: about what PCIe 4 carries.

_CLOCK = 1.755e9
_SCHEDULERS = 4  # In a multiprocessor.
_RESIDENT_WARPS = 12  # What the registers of the scan and pair kernels leave room for.
_LAUNCH_SECONDS = 5e-6
_ALONE = 2  # An assumption: a warp with a scheduler to itself waits for its own results half of the time.


def launch_seconds(warp_cycles: Array) -> float:
    """`warp_cycles` is [block, warp]. A launch lasts as long as its busiest multiprocessor, or its longest warp."""
    blocks = np.sort(warp_cycles.sum(axis=1))[::-1] / _SCHEDULERS
    # Of the k * 132 + 1 longest blocks, some multiprocessor must take k + 1.
    rounds = blocks[::MULTIPROCESSORS]
    busiest = max(blocks.sum() / MULTIPROCESSORS, (rounds * np.arange(1, len(rounds) + 1)).max())
    # A block holds its place until its slowest warp ends.
    lifetimes = _ALONE * warp_cycles.max(axis=1)
    places = MULTIPROCESSORS * max(1, _RESIDENT_WARPS // warp_cycles.shape[1])
    return _LAUNCH_SECONDS + float(max(busiest, lifetimes.max(), lifetimes.sum() / places)) / _CLOCK
