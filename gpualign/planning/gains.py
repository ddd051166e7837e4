"""How much of the host's time a GPU would save on some pairs. `auto` moves a job by this, and no result depends on it.

A gain is that time for each cell of the pairs' tables. Its unit is the time that one thread takes for a cell of a scan.
"""

from typing import NamedTuple

import numpy as np

from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.planning.windows import worth_windows

# What the CPU takes for a cell of a table.
_SCAN_COST = 1.0
_PAIR_COSTS = {Detail.SCORE: 3.0, Detail.ENDS: 4.0, Detail.CIGAR: 8.0}
_SHORT_DISTANCE_COST = 0.5  # A table of distances takes this, if its targets fit one word of bits.
_BAND_COST = 2.3  # Other distances take this in their band, and _COLUMN_COST for each column.
_COLUMN_COST = 400.0
_WFA_COST = 800.0  # For the square of a pair's differences.

# What is left beside a GPU. More threads shorten neither.
_DEVICE_SHARE = 0.02  # An allowance for waiting on the device, as a share of the cost of a table.
_MOST_DEVICE_SHARE = 0.5  # However many threads there are, whole tables are taken to gain from a GPU.
_HANDLING_A_SCORE = 750.0  # The host's work for each score of a scan.
_HANDLING_A_PAIR = 5000.0  # And for each pair that goes alone.

_LEAST_SCANNED = 16  # Fewer sequences are scored pair by pair.
_LONGEST_SHORT_TARGET = 64
_WORTH_A_LOOK = 1e8  # In cells.
_SAMPLED_PAIRS = 16
_EVENLY = (np.arange(_SAMPLED_PAIRS) + 0.5) / _SAMPLED_PAIRS
_SCATTERED = np.arange(1, _SAMPLED_PAIRS + 1) * (5**0.5 - 1) / 2 % 1  # This keeps the sample off the diagonal.
_SAMPLED_WORDS = 24
_WORD = 12


class Pairs(NamedTuple):
    """Query k goes with target k or, if `crossed`, each query goes with each target."""

    queries: Batch
    targets: Batch
    crossed: bool

    @property
    def is_empty(self) -> bool:
        return not len(self.queries) or not len(self.targets)


class _Sample(NamedTuple):
    """A few of the pairs. A pair's chance goes by its cells."""

    rows: Array
    columns: Array
    heights: Array  # Of their tables, which have a row and a column for the edges.
    widths: Array
    total_cells: float  # Of all the pairs.

    @property
    def cells(self) -> Array:
        cells: Array = self.heights * self.widths
        return cells


def alignment_gain(pairs: Pairs, scoring: IntegerScoring, detail: Detail, threads: int) -> float:
    """Returns the gain on aligning these pairs. WFA is quick on similar ones, and stays on the host.

    Args:
        pairs: What is to be aligned.
        scoring: It decides whether WFA can be used.
        detail: What is wanted of each pair.
        threads: Those that the CPU would use.
    """
    if pairs.is_empty:
        return 0.0
    sample = _sample_of(pairs)
    fills_lanes = max(len(pairs.queries), len(pairs.targets)) >= _LEAST_SCANNED
    is_scanned = pairs.crossed and detail == Detail.SCORE and fills_lanes
    is_windowed = worth_windows(sample.heights - 1, sample.widths - 1, scoring)
    tables = sample.cells * np.where(is_scanned | is_windowed, _SCAN_COST, _PAIR_COSTS[detail])
    on_cpu = tables
    if scoring.match_classes is not None:
        on_cpu = np.minimum(tables, _WFA_COST * _differences_of(pairs, sample) ** 2)
    handling = _HANDLING_A_SCORE if is_scanned else _HANDLING_A_PAIR
    return _gain(sample, on_cpu, tables, handling, threads)


def distance_gain(pairs: Pairs, highest: int, threads: int) -> float:
    """Returns the gain on Levenshtein distances. The CPU has bit vectors for them, while a GPU fills whole tables.

    Args:
        pairs: What is to be measured.
        highest: The greatest distance that is wanted.
        threads: Those that the CPU would use.
    """
    if pairs.is_empty:
        return 0.0
    sample = _sample_of(pairs)
    bands = np.minimum(sample.heights, 2 * np.minimum(highest, _differences_of(pairs, sample)))
    on_cpu = sample.widths * (_COLUMN_COST + _BAND_COST * bands)
    if not pairs.crossed:
        return _gain(sample, on_cpu, _PAIR_COSTS[Detail.SCORE] * sample.cells, _HANDLING_A_PAIR, threads)
    is_short = sample.widths - 1 <= _LONGEST_SHORT_TARGET
    on_cpu = np.where(is_short, _SHORT_DISTANCE_COST * sample.cells, on_cpu)
    return _gain(sample, on_cpu, _SCAN_COST * sample.cells, _HANDLING_A_SCORE, threads)


def _gain(sample: _Sample, on_cpu: Array, tables: Array, handling: float, threads: int) -> float:
    """`on_cpu` is the cost of each pair by its quickest route, and `tables` is that of its whole table."""
    beside_gpu = threads * handling + min(threads * _DEVICE_SHARE, _MOST_DEVICE_SHARE) * tables
    return max(0.0, float(np.mean((on_cpu - beside_gpu) / sample.cells)))


def _sample_of(pairs: Pairs) -> _Sample:
    heights = pairs.queries.lengths + 1.0
    widths = pairs.targets.lengths + 1.0
    if pairs.crossed:
        total = heights.sum() * widths.sum()
        rows = _drawn(heights, _EVENLY)
        columns = _drawn(widths, _SCATTERED)
    else:
        total = heights @ widths
        rows = columns = _drawn(heights * widths, _EVENLY)
    return _Sample(rows, columns, heights[rows], widths[columns], float(total))


def _differences_of(pairs: Pairs, sample: _Sample) -> Array:
    """A little work is taken to be of unrelated pairs, since looking would slow it down."""
    if sample.total_cells < _WORTH_A_LOOK:
        longer: Array = np.maximum(sample.heights, sample.widths)
        return longer
    drawn = list(zip(sample.rows.tolist(), sample.columns.tolist(), strict=True))
    found = {(row, column): _differences(pairs.queries[row], pairs.targets[column]) for row, column in set(drawn)}
    return np.array([found[pair] for pair in drawn])


def _drawn(weights: Array, quantiles: Array) -> Array:
    drawn: Array = np.searchsorted(weights.cumsum(), quantiles * weights.sum())
    return drawn


def _differences(query: Array, target: Array) -> float:
    """Guesses at a pair's edit distance, from the share of the query's words that the target has near their place."""
    excess = abs(len(query) - len(target))
    shorter = min(len(query), len(target))
    longer = shorter + excess
    if shorter < _WORD or excess > shorter // 4:
        return longer
    reach = excess + min(shorter // 16, 1 << 15) + _WORD
    shared = 0
    for start in np.linspace(0, shorter - _WORD, _SAMPLED_WORDS).astype(int).tolist():
        nearby = target[max(0, start - reach) : start + reach].tobytes()
        if query[start : start + _WORD].tobytes() in nearby:
            shared += 1
    if shared <= 1:  # One may be shared by chance.
        return longer
    divergence = 1 - (shared / _SAMPLED_WORDS) ** (1 / _WORD)
    return float(divergence * shorter + excess)
