"""Lays out the lookups of the scan and gapless kernels on the device, once for all the blocks that use them."""

from typing import NamedTuple

import numpy as np

from gpualign.backends.cuda.device import Device, DeviceArray
from gpualign.backends.cuda.variants import ScanShape, Variant, lookups_variant
from gpualign.model.alphabet import PADDING
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, ranges, starts_of
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.scoring import Scoring, completed

LOOKUP_THREADS = 128


class QueryTables(NamedTuple):
    scoring: DeviceArray
    codes: DeviceArray


class Lookups(NamedTuple):
    words: DeviceArray
    firsts: Array  # The number of each query's first lookup. Those of its further passes follow.


def scan_lookups(device: Device, shape: ScanShape, tables: QueryTables, starts: Array, lengths: Array) -> Lookups:
    """`starts` and `lengths` are [register, query in it], with the longer query first."""
    passes = ceil_div(lengths[:, 0], shape.rows_a_pass)
    first_rows = np.zeros_like(lengths)
    return _lay_out(device, shape, tables, np.stack([starts, lengths, first_rows], axis=2), passes, shape.variant.strip)


def gapless_lookups(device: Device, shape: ScanShape, tables: QueryTables, starts: Array, lengths: Array) -> Lookups:
    """The halves of a register are two strips of one query, which is padded at its start to whole passes."""
    variant = shape.variant
    lane_rows = variant.strip * variant.alignments
    rows_a_pass = shape.group_size * lane_rows
    passes = ceil_div(lengths, rows_a_pass)
    first_rows = (lengths - passes * rows_a_pass)[:, None] + np.arange(0, lane_rows, variant.strip)
    sides = np.stack(np.broadcast_arrays(starts[:, None], lengths[:, None], first_rows), axis=2)
    return _lay_out(device, shape, tables, sides, passes, lane_rows)


def _lay_out(
    device: Device, shape: ScanShape, tables: QueryTables, sides: Array, passes: Array, lane_rows: int
) -> Lookups:
    """`sides` is [query, side, field], and has the QueryRows of lookups.cu for each query's first pass."""
    variant, group_size = shape
    passes = passes.clip(1)  # So that even empty queries make a launch with a block.
    items = sides.repeat(passes, axis=0).astype(np.int64)
    items[:, :, 2] += ranges(np.zeros_like(passes), passes)[:, None] * group_size * lane_rows
    word_type = np.int32 if variant.arithmetic == "Int32" else np.uint32
    words = device.empty(len(items) * variant.lookup_bytes(group_size) // 4, word_type)
    sizes = variant.queries, variant.strip, lane_rows, group_size
    grid = len(items), LOOKUP_THREADS, 0
    device.launch(lookups_variant(variant.arithmetic), *grid, *tables, device.upload(items), *sizes, words)
    return Lookups(words, starts_of(passes))


def lookups_agree(device: Device, variant: Variant) -> bool:
    """Lays out two passes of a query, for groups of 16 threads."""
    shape = ScanShape(Variant("scan", arithmetic=variant.arithmetic, strip=16), 16)
    scoring = IntegerScoring.build(completed(Scoring(match=3, mismatch=-2), "protein"), None)
    query = np.random.default_rng(0).integers(0, 20, shape.rows_a_pass + 5, np.uint8)
    tables = QueryTables(device.upload(scoring.packed), device.upload(query))
    found = scan_lookups(device, shape, tables, np.array([[0]]), np.array([[len(query)]]))

    rows = np.pad(query, (0, 2 * shape.rows_a_pass - len(query)), constant_values=PADDING)
    entry_type = {"Int32": np.int32, "Int16x2": np.int16, "Half2": np.float16}[variant.arithmetic]
    rows_a_chunk = 4 * variant.alignments
    # Its axes are the pass, the eight lanes, the lane among them, the chunk, the row in it and the letter.
    scores = scoring.table[rows, : PADDING + 1].reshape(2, 2, 8, -1, rows_a_chunk, PADDING + 1)
    expected = scores.transpose(0, 5, 1, 3, 2, 4).ravel()
    return np.array_equal(device.download(found.words).view(entry_type), expected)
