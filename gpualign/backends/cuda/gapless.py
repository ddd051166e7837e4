"""The gapless filter on the device. Its blocks find their own targets, so the host lists only the queries."""

from functools import partial

import numpy as np

from gpualign.backends.cuda.device import Device, DeviceArray
from gpualign.backends.cuda.lookups import QueryTables, gapless_lookups
from gpualign.backends.cuda.variants import PASSING, SCAN_THREADS, ScanShape, Variant, gapless_group_sizes
from gpualign.backends.reduction import GaplessThresholds
from gpualign.backends.scan_groups import SortedTargets
from gpualign.backends.work import GAPLESS_CAP, GAPLESS_STRIDE
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, derived, distinct_values, slices_within, starts_of
from gpualign.model.integer_scoring import IntegerScoring

GAPLESS_QUERY = np.dtype([(name, "<i8") for name in ("query_start", "query_length", "first_lookup", "line", "out")])
PASSING_THREADS = 256
LETTERS_A_WORD = 4
_LINE_BYTES = 2 * 16  # For each word of a target, in both of its lines.
_FEW_CELLS = 1 << 32  # So few take less time than further launches would cost the host.


def words_for(lengths: Array) -> Array:
    """Returns the words of letters that the kernel steps through for targets of these lengths."""
    words: Array = ceil_div(LETTERS_A_WORD - 1 + lengths + GAPLESS_STRIDE - 1, LETTERS_A_WORD)
    return words


def launch_gapless(
    device: Device, variant: Variant, queries: Batch, targets: Batch, scoring: IntegerScoring, most_cells: int
) -> DeviceArray:
    """Returns the scores as [query, target]. The targets come longest first, and a launch takes `most_cells`."""
    tables = QueryTables(device.upload(scoring.packed), device.resident(scoring.query_codes(queries.data)))
    scores = device.empty(len(queries) * len(targets), np.uint8)
    sizes = gapless_group_sizes(variant, queries.lengths)
    if queries.total * targets.total < _FEW_CELLS:
        sizes[:] = sizes.max()
    for size in distinct_values(sizes).tolist():
        rows = np.flatnonzero(sizes == size)
        _launch_shape(device, ScanShape(variant, size), tables, queries.take(rows), rows, targets, most_cells, scores)
    return scores


def _launch_shape(
    device: Device,
    shape: ScanShape,
    tables: QueryTables,
    queries: Batch,
    rows: Array,
    targets: Batch,
    most_cells: int,
    scores: DeviceArray,
) -> None:
    """Query k's scores go to row `rows[k]`."""
    variant, group_size = shape
    rows_a_pass = shape.rows_a_pass * variant.alignments
    passes = ceil_div(queries.lengths, rows_a_pass)
    lookups = gapless_lookups(device, shape, tables, queries.starts, queries.lengths)
    items = np.empty(len(queries), GAPLESS_QUERY)
    items["query_start"] = queries.starts
    items["query_length"] = queries.lengths
    items["first_lookup"] = lookups.firsts
    items["line"] = starts_of(passes > 1)
    items["out"] = rows * len(targets)
    line_count = int(np.count_nonzero(passes > 1))

    words, line_starts = derived(targets, (_runs_of, group_size), partial(_runs_of, targets, group_size))
    of_queries = lookups.words, device.upload(items), len(items)
    of_targets = *map(device.resident, (targets.data, targets.starts, targets.lengths)), len(targets)

    def run(first_run: int, some: slice) -> None:
        runs = slice(first_run + some.start, first_run + some.stop)
        lines = device.empty(line_count * int(words[runs].sum()) * _LINE_BYTES // 4, np.int32)
        scratch = device.resident(line_starts), line_count, lines
        grid = (runs.stop - runs.start) * len(items), SCAN_THREADS, variant.lookup_bytes(group_size)
        device.launch(variant, *grid, *of_queries, *of_targets, runs.start, *scratch, group_size, scores)

    cells_a_word = LETTERS_A_WORD * int(passes.sum()) * rows_a_pass
    for part in slices_within(words * cells_a_word, most_cells):
        device.within_memory(words[part] * line_count * _LINE_BYTES, partial(run, part.start))


def _runs_of(targets: Batch, group_size: int) -> tuple[Array, Array]:
    """Returns the words of each block's run of targets, as if all were its longest, and where each run starts."""
    groups = SCAN_THREADS // group_size
    words = groups * words_for(targets.lengths[::groups])
    return words, starts_of(words)


def list_passing(device: Device, scores: DeviceArray, targets: SortedTargets, thresholds: GaplessThresholds) -> Array:
    """Returns what `thresholds.passed_by` would. `scores` has the targets longest first."""
    sizes = len(thresholds.of_queries), len(thresholds.of_targets)
    pair_count = sizes[0] * sizes[1]
    count = device.full(1, 0, np.uint32)
    pairs = device.empty(pair_count, np.int64)
    terms = device.upload(thresholds.of_queries), device.resident(thresholds.of_targets)
    grid = ceil_div(pair_count, PASSING_THREADS), PASSING_THREADS, 0
    device.launch(PASSING, *grid, scores, device.resident(targets.places), *terms, *sizes, count, pairs)
    found = int(device.download(count)[0])
    return np.sort(device.download(pairs[:found])) if found else np.zeros(0, np.int64)


def passing_agrees(device: Device, variant: Variant) -> bool:
    """Several blocks test made-up scores. Some thresholds are whole numbers, and some lie beyond the cap."""
    random = np.random.default_rng(0)
    targets = SortedTargets.of(Batch.packed(np.zeros(0, np.uint8), random.integers(0, 30, 201)))
    scores = random.integers(GAPLESS_CAP - 8, GAPLESS_CAP + 1, (3, 201), np.uint8)
    terms = GAPLESS_CAP - random.integers(0, 12, 3) / 2, random.integers(-8, 8, 201) / 2
    thresholds = GaplessThresholds(*(term.astype(np.float32) for term in terms))
    found = list_passing(device, device.upload(scores[:, targets.order]), targets, thresholds)
    return np.array_equal(found, thresholds.passed_by(scores))
