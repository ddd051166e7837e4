"""Each kernel's scratch memory, grid and arguments."""

from typing import NamedTuple

import numpy as np

from gpualign.backends.cuda.device import Device, DeviceArray
from gpualign.backends.cuda.lookups import QueryTables, scan_lookups
from gpualign.backends.cuda.variants import (
    PAIR_THREADS,
    SCAN_THREADS,
    SHUFFLE_SHARED_BYTES,
    SHUFFLE_THREADS,
    ScanShape,
    Variant,
)
from gpualign.backends.work import PAIR_ITEM, PairedShuffles, ShuffleWork, paths_of, reserve_runs
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, starts_of
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail, Paths


class Targets(NamedTuple):
    letters: DeviceArray
    starts: DeviceArray
    lengths: DeviceArray


class ScanInputs(NamedTuple):
    scoring: DeviceArray
    queries: DeviceArray
    targets: DeviceArray
    starts: DeviceArray
    lengths: DeviceArray


class PairInputs(NamedTuple):
    scoring: DeviceArray
    queries: DeviceArray
    targets: DeviceArray
    borders: DeviceArray


def _in_twos(items: Array) -> Array:
    """Returns rows of two item numbers that have the same targets, the longer query first. An odd item is repeated."""
    order = np.argsort((items["first_target"] << 32) - items["query_length"], kind="stable")
    ends = np.flatnonzero(np.diff(items["first_target"][order], append=-1)) + 1
    odd_ends = ends[np.diff(ends, prepend=0) % 2 == 1]
    return np.insert(order, odd_ends, order[odd_ends - 1]).reshape(-1, 2)


def _distinct_queries(blocks: Array) -> tuple[Array, Array]:
    """`blocks` is [block, item]. Returns the first block with each distinct set of queries, and each block's set."""
    spans = Batch(np.zeros(0, np.uint8), blocks["query_start"].ravel(), blocks["query_length"].ravel())
    distinct, numbers = spans.distinct()
    numbers = numbers.reshape(blocks.shape)
    keys = numbers[:, 0] * len(distinct) + numbers[:, -1]
    _, firsts, sets = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, sets


def launch_scan(
    device: Device,
    shape: ScanShape,
    scoring: IntegerScoring,
    inputs: ScanInputs,
    items: Array,
    longest: Array,
    scores: DeviceArray,
) -> None:
    """`longest` is the length of each item's first target."""
    variant, group_size = shape
    blocks = items[:, None]
    if variant.queries == 2:
        twos = _in_twos(items)
        blocks = items[twos]
        longest = longest[twos[:, 0]]
        items = blocks[:, 0]
    groups_a_warp = 32 // group_size
    groups = ceil_div(items["count"], groups_a_warp * variant.targets_a_group) * groups_a_warp
    columns = groups * (longest + 2 * group_size)
    line_words = 4 if items["query_length"].max() > shape.rows_a_pass else 0  # For each column, between passes.
    top_edge = device.upload(
        variant.cells(scoring.edge(int(longest.max()) + group_size, free=scoring.free_target_start))
    )

    first_blocks, sets = _distinct_queries(blocks)
    query_tables = QueryTables(inputs.scoring, inputs.queries)

    def run(some: slice) -> None:
        is_used = np.bincount(sets[some], minlength=len(first_blocks)) > 0
        used = blocks[first_blocks[is_used]]
        lookups = scan_lookups(device, shape, query_tables, used["query_start"], used["query_length"])
        first_lookups = lookups.firsts[np.cumsum(is_used)[sets[some]] - 1]
        total = int(columns[some].sum())
        staged = device.empty(total * variant.targets_a_group, np.uint32)
        lines = device.empty(total * line_words, np.int32)
        tables = [device.upload(table) for table in (blocks[some], starts_of(columns[some]), first_lookups)]
        grid = (some.stop - some.start, SCAN_THREADS, variant.lookup_bytes(group_size))
        sequences = lookups.words, inputs.targets, inputs.starts, inputs.lengths
        device.launch(variant, *grid, inputs.scoring, *sequences, top_edge, *tables, staged, lines, group_size, scores)

    block_bytes = 4 * columns * (variant.targets_a_group + line_words)
    passes = ceil_div(items["query_length"][first_blocks], shape.rows_a_pass)
    block_bytes[first_blocks] += passes * variant.lookup_bytes(group_size)
    device.within_memory(block_bytes, run)


def launch_pairs(device: Device, variant: Variant, group_size: int, inputs: PairInputs, items: Array) -> Paths:
    heights, widths = items["query_length"], items["target_length"]
    strips = group_size * variant.alignments
    if variant.trace:
        # A thread stores the moves of one step in a word for each of its strips.
        thread_steps = ceil_div(heights, strips * variant.strip) * (widths + strips - 1) * group_size
        run_words = np.minimum(heights, widths)
    else:
        thread_steps = run_words = np.zeros_like(heights)
    move_words = thread_steps * variant.alignments
    parts = []

    def run(some: slice) -> None:
        batch = items[some].copy()
        runs = device.empty(reserve_runs(batch, Detail.CIGAR if variant.trace else Detail.ENDS), np.uint32)
        lines = device.empty(2 * int(widths[some].sum()), np.int32)
        moves = device.empty(int(move_words[some].sum()), np.uint64)
        results = device.empty(len(batch) * PAIR_RESULT.itemsize // 4, np.int32)
        scratch = np.stack([starts_of(widths[some]), starts_of(thread_steps[some])], axis=1)
        grid = (ceil_div(len(batch) * group_size, PAIR_THREADS), PAIR_THREADS, variant.table_bytes)
        tables = device.upload(batch), device.upload(scratch), len(batch), group_size
        device.launch(variant, *grid, *inputs[:3], *tables, inputs.borders, lines, moves, runs, results)
        found = device.download(results).view(PAIR_RESULT)
        parts.append(paths_of(batch, found, device.download(runs)) if variant.trace else Paths.untraced(found))

    device.within_memory(8 * (widths + move_words + run_words + 16), run)
    return Paths.join(parts)


def launch_shuffles(device: Device, work: ShuffleWork) -> Targets:
    items = work.items(SHUFFLE_THREADS)
    letters = device.empty(work.sequences.total * len(work.numbers), np.uint8)
    spans = (device.empty(len(work.keys) * len(work.numbers), np.int64) for _ in range(2))
    made = Targets(letters, *spans)
    shared_bytes = min(SHUFFLE_SHARED_BYTES, (work.sequences.longest + 8) * SHUFFLE_THREADS)
    codes = device.resident(work.sequences.data)
    if not work.recipes:
        arguments = codes, device.upload(items), shared_bytes, *made
        device.launch(Variant("shuffle"), len(items), SHUFFLE_THREADS, shared_bytes, *arguments)
        return made
    inputs = codes, *map(device.resident, work.recipes.arrays)
    slots = items["count"] * (2 * items["exit_count"] + items["group_count"])

    def run(some: slice) -> None:
        tables = device.upload(items[some]), device.upload(starts_of(slots[some]))
        scratch = device.empty(int(slots[some].sum()), np.uint32)
        grid = (some.stop - some.start, SHUFFLE_THREADS, shared_bytes)
        device.launch(Variant("recipes"), *grid, *inputs, *tables, scratch, shared_bytes, *made)

    device.within_memory(4 * slots + items.itemsize, run)
    return made


def launch_pair_items(device: Device, queries: Targets, targets: Targets) -> tuple[DeviceArray, DeviceArray]:
    """Returns the pair kernel's items for query k and target k, and the table of their scratch."""
    count = len(queries.starts)
    items = device.empty(count * PAIR_ITEM.itemsize // 8, np.int64)
    scratch = device.empty(2 * count, np.int64)
    spans = queries.starts, queries.lengths, targets.starts, targets.lengths
    device.launch(Variant("pair_items"), ceil_div(count, PAIR_THREADS), PAIR_THREADS, 0, *spans, count, items, scratch)
    return items, scratch


def launch_pair_scores(device: Device, results: DeviceArray) -> DeviceArray:
    count = 4 * len(results) // PAIR_RESULT.itemsize
    scores = device.empty(count, np.int32)
    device.launch(Variant("pair_scores"), ceil_div(count, PAIR_THREADS), PAIR_THREADS, 0, results, count, scores)
    return scores


def launch_paired_shuffles(
    device: Device, variant: Variant, group_size: int, work: PairedShuffles, scoring: IntegerScoring
) -> Array:
    """Makes the shuffles of both sides, and scores them with the pair kernel. Only the scores leave the device."""
    queries, targets = launch_shuffles(device, work.queries), launch_shuffles(device, work.targets)
    count = len(queries.starts)
    inputs = device.upload(scoring.packed), queries.letters, targets.letters
    tables = *launch_pair_items(device, queries, targets), count, group_size
    lines = device.empty(2 * work.targets.total, np.int32)
    borders, moves, runs = device.empty(2, np.int32), device.empty(1, np.uint64), device.empty(1, np.uint32)  # Unused.
    results = device.empty(count * PAIR_RESULT.itemsize // 4, np.int32)
    grid = (ceil_div(count * group_size, PAIR_THREADS), PAIR_THREADS, variant.table_bytes)
    device.launch(variant, *grid, *inputs, *tables, borders, lines, moves, runs, results)
    return device.download(launch_pair_scores(device, results))
