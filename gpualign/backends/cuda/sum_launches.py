"""The scratch memory, grids and arguments of the two kernels that sum over alignments."""

from typing import NamedTuple

import numpy as np

from gpualign.backends.cuda.device import Device, DeviceArray
from gpualign.backends.cuda.variants import FORWARD, WIDE_FORWARD
from gpualign.backends.forward import TILE_SIDE, SumWeights
from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.alphabet import PADDING
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, slices_within, starts_of
from gpualign.model.integer_scoring import IntegerScoring

FORWARD_THREADS = 128
WIDE_THREADS = 32
SMALL_GROUP = 8  # It computes the fewest rows of padding.
SUM_ITEM = np.dtype(
    [(name, np.int64) for name in ("query_start", "query_length", "target_start", "target_length", "scratch_start")]
)
# The most cells of a launch, for each multiprocessor. Most GPUs have very few units for doubles.
_LAUNCH_CELLS = 1 << 30
_WIDE_LAUNCH_CELLS = 1 << 27
_CODES = PADDING + 1
_WINDOW_NUMBERS = 2 * _CODES  # As in kernels/cuda/odds.cuh.
_CHUNK_BYTES = 16


class SumInputs(NamedTuple):
    scoring: DeviceArray
    odds: DeviceArray
    settings: DeviceArray
    queries: DeviceArray
    targets: DeviceArray

    @classmethod
    def of(cls, device: Device, scoring: IntegerScoring, weights: SumWeights, groups: ScanGroups) -> "SumInputs":
        tables = map(device.upload, (scoring.packed, weights.odds, weights.settings()))
        sequences = map(device.resident, (scoring.query_codes(groups.queries.data), groups.targets.data))
        return cls(*tables, *sequences)


def lookup_bytes(group_size: int) -> int:
    """Returns the shared memory that the OddsLookup of forward.cu takes."""
    return (_CODES + 1) * group_size * (4 * FORWARD.strip + _CHUNK_BYTES)


def largest_group(architecture: int) -> int:
    """Returns the size of the group that takes the fewest steps. A whole warp's lookup is too large for sm_75."""
    return 16 if architecture == 75 else 32


def forward_steps(heights: Array, widths: Array, group_size: int) -> Array:
    """Returns the steps that a group of threads takes over each table."""
    steps: Array = ceil_div(heights, group_size * FORWARD.strip) * (widths + group_size)
    return steps


def launch_forward(device: Device, inputs: SumInputs, groups: ScanGroups, group_size: int) -> DeviceArray:
    """Starts the sums in 32 bits. All rows of the odds must have the same gap weights."""
    targets = groups.targets
    items, _ = groups.items(FORWARD_THREADS // group_size)
    longest = targets.lengths[items["first_target"]]
    steps = forward_steps(items["query_length"], longest, group_size)
    slowest_first = np.argsort(-steps, kind="stable")
    cells = steps[slowest_first] * FORWARD_THREADS * FORWARD.strip
    items = items[slowest_first]
    # This is the Scratch of forward.cu. The idle groups of a warp that has any work need theirs too.
    groups_a_warp = 32 // group_size
    busy_groups = ceil_div(items["count"], groups_a_warp) * groups_a_warp
    tiles = ceil_div(longest[slowest_first] + 2 * group_size, TILE_SIDE)
    chunks = busy_groups * tiles * (2 * TILE_SIDE + (_WINDOW_NUMBERS + group_size * FORWARD.strip) // 4)
    spans = device.upload(targets.starts), device.upload(targets.lengths)
    sums = device.empty(len(groups), np.float32)

    def run(some: slice) -> None:
        memory = device.empty(4 * int(chunks[some].sum()), np.float32)
        for part in _parts(some, cells, device.multiprocessors * _LAUNCH_CELLS):
            tables = device.upload(items[part]), device.upload(starts_of(chunks[part]))
            grid = part.stop - part.start, FORWARD_THREADS, lookup_bytes(group_size)
            device.launch(FORWARD, *grid, *inputs, *spans, *tables, memory, group_size, sums)

    device.within_memory(_CHUNK_BYTES * chunks, run)
    return sums


def launch_wide_forward(
    device: Device, inputs: SumInputs, queries: Batch, targets: Batch
) -> tuple[DeviceArray, DeviceArray]:
    """Starts the sum of query k with target k in 64 bits, as a number and a power of two. Neighbours share a warp."""
    items = np.empty(len(queries), SUM_ITEM)
    items["query_start"], items["query_length"] = queries.starts, queries.lengths
    items["target_start"], items["target_length"] = targets.starts, targets.lengths
    firsts = np.arange(0, len(items), WIDE_THREADS)
    heights = np.maximum.reduceat(queries.lengths, firsts)
    cells = WIDE_THREADS * heights * np.maximum.reduceat(targets.lengths, firsts)
    numbers = WIDE_THREADS * (_WINDOW_NUMBERS + 3 * (heights + 1) + _CODES * ceil_div(heights, TILE_SIDE))
    sums = device.empty(len(items), np.float64)
    exponents = device.empty(len(items), np.int32)

    def run(some: slice) -> None:
        scratch = device.empty(int(numbers[some].sum()), np.float64)
        for part in _parts(some, cells, device.multiprocessors * _WIDE_LAUNCH_CELLS):
            pairs = slice(part.start * WIDE_THREADS, part.stop * WIDE_THREADS)
            own = items[pairs]
            own["scratch_start"] = starts_of(numbers[part]).repeat(WIDE_THREADS)[: len(own)]
            grid = part.stop - part.start, WIDE_THREADS, 0
            outputs = sums[pairs], exponents[pairs]
            device.launch(WIDE_FORWARD, *grid, *inputs, device.upload(own), len(own), scratch, *outputs)

    device.within_memory(8 * numbers, run)
    return sums, exponents


def _parts(blocks: slice, cells: Array, most_cells: int) -> list[slice]:
    """Cuts a slice of blocks into launches."""
    parts = slices_within(cells[blocks], most_cells)
    return [slice(blocks.start + part.start, blocks.start + part.stop) for part in parts]
