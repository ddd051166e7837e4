"""Many short queries against many short targets, such as barcodes, where setting up a scan would take most time."""

from collections.abc import Callable
from types import ModuleType

import numpy as np

from gpualign.backends.cpu.library import as_bytes
from gpualign.backends.threads import Threads
from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring

_LONGEST_QUERY, _LONGEST_TARGET = 128, 64
_LEAST_QUERIES, _LEAST_TARGETS = 8, 16

Table = Callable[[Batch, Batch], Array]  # Gives a value for each query and each target.


def short_ones_apart(queries: Batch, targets: Batch, of_short_ones: Table, of_others: Table) -> Array:
    """Returns the whole table, in which the short queries meet the short targets by a function of their own."""
    short_rows, short_columns = queries.lengths <= _LONGEST_QUERY, targets.lengths <= _LONGEST_TARGET
    least_queries = max(_LEAST_QUERIES, len(queries) / 2)
    least_targets = max(_LEAST_TARGETS, len(targets) / 2)
    if short_rows.sum() < least_queries or short_columns.sum() < least_targets:
        return of_others(queries, targets)
    short = of_short_ones(queries.take(short_rows), targets.take(short_columns))
    if short.shape == (len(queries), len(targets)):
        return short
    table = np.empty((len(queries), len(targets)), np.int32)
    table[np.ix_(short_rows, short_columns)] = short
    if not short_rows.all():
        table[~short_rows] = of_others(queries.take(~short_rows), targets)
    if not short_columns.all():
        table[np.ix_(short_rows, ~short_columns)] = of_others(queries.take(short_rows), targets.take(~short_columns))
    return table


def suits_short_scores(scoring: IntegerScoring) -> bool:
    fits = _score_range(scoring, scoring.highest * _LONGEST_TARGET, _LONGEST_QUERY + _LONGEST_TARGET) < 2**16
    steps_fit_bytes = max(scoring.highest + 2 * scoring.extend, -scoring.lowest, scoring.open) < 128
    return bool(fits) and steps_fit_bytes and not scoring.cheap_open and not scoring.position_specific


def short_scores(
    kernels: ModuleType, threads: Threads, scoring: IntegerScoring, queries: Batch, targets: Batch
) -> Array:
    """Returns scores. Each query takes bytes if they can hold its best possible score."""
    scores = np.empty((len(queries), len(targets)), np.int32)
    highest = np.minimum(scoring.perfect_scores(queries), scoring.highest * targets.longest)
    fits_bytes = _score_range(scoring, highest, queries.lengths + targets.longest) < 2**8
    for bits, chosen in ((8, fits_bytes), (16, ~fits_bytes)):
        _fill(kernels, threads, scoring, bits, queries, np.flatnonzero(chosen), targets, scores)
    return scores


def short_distances(
    kernels: ModuleType, threads: Threads, scoring: IntegerScoring, queries: Batch, targets: Batch
) -> Array:
    """Returns Levenshtein distances, as bytes."""
    distances = np.empty((len(queries), len(targets)), np.uint8)
    bits = 32 if targets.longest <= 32 else 64
    _fill(kernels, threads, scoring, bits, queries, np.arange(len(queries)), targets, distances)
    return distances


def _score_range(scoring: IntegerScoring, highest: Array | int, letters: Array | int) -> Array | int:
    """The kernel keeps room for three gaps below zero and, outside local mode, for an extension over every letter."""
    extensions = 0 if scoring.local else letters * scoring.extend
    return highest + extensions + 3 * scoring.open - scoring.lowest


def _fill(
    kernels: ModuleType,
    threads: Threads,
    scoring: IntegerScoring,
    bits: int,
    queries: Batch,
    rows: Array,
    targets: Batch,
    table: Array,
) -> None:
    shared = list(map(as_bytes, (scoring.packed, queries.data, targets.data, targets.starts, targets.lengths)))

    def run(some: slice, stop_flag: Array) -> None:
        own = queries.starts[rows[some]], queries.lengths[rows[some]], rows[some], table
        kernels.short_table(bits, *shared, *map(as_bytes, own), stop_flag)

    if len(rows):
        threads.spread(run, (queries.lengths[rows] + 2.0) * len(targets) * (targets.longest / 8 if bits <= 16 else 1))
