"""Chooses the pairs on which to try wavefronts before their tables. No result depends on the choice."""

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.similar_pairs import BUDGET_A_CELL, align_similar, has_wavefronts
from gpualign.backends.work import UNSCORED
from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.planning.gpu_costs import pair_seconds

_LEAST_BUDGET = 1000  # Less would not pay for setting a pair up.
_ALWAYS_TRIED = 1 << 19  # With this budget, giving up on a distant pair costs about a hundredth of its table.
_TINY_PAIR, _SHORT_PAIR = 1 << 17, 1 << 22  # In cells of the table.
_MANY_PAIRS = 32
_SAMPLE, _LEAST_SIMILAR_SHARE = 48, 0.2
_FRONT_CELLS_A_SECOND = 5e8  # On one thread of a GPU's host.
_LEAST_GPU_SECONDS = 0.002  # Shorter work stays on the GPU, whatever the pairs are.


def align_similar_ones(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail
) -> tuple[Array, Paths]:
    """Returns the rows of the pairs that were similar enough for wavefronts, and their paths."""
    rows, paths = np.zeros(0, np.int64), Paths.join([])
    if has_wavefronts(backend, scoring):
        budgets = _budgets(backend, queries.lengths, targets.lengths, detail)
        if scoring.local:  # Every cell of a local front may be a start or an end, which costs most in tiny pairs.
            budgets[queries.lengths * targets.lengths < _TINY_PAIR] *= 0.6
        is_tried = budgets >= _LEAST_BUDGET
        small = np.flatnonzero(is_tried & (budgets < _ALWAYS_TRIED))
        if len(small) > 4 * _SAMPLE:
            sample = small[_spread_over(len(small))]
            is_tried[small] = _are_often_similar(
                backend, queries.take(sample), targets.take(sample), scoring, budgets[sample]
            )
        if len(rows := np.flatnonzero(is_tried)):
            paths = align_similar(backend, queries.take(rows), targets.take(rows), scoring, detail, budgets[rows])
    is_done = paths.scores != UNSCORED
    return (rows, paths) if is_done.all() else (rows[is_done], paths.take(is_done))


def are_better_as_pairs(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> bool:
    """Whether so many of the queries are similar to so many of the targets that wavefronts beat a scan."""
    count = len(queries) * len(targets)
    if not has_wavefronts(backend, scoring) or queries.longest * targets.longest < 64 * _LEAST_BUDGET:
        return False
    if count <= _SAMPLE:  # So few would leave the lanes of a scan empty in any case.
        return True
    rows, columns = np.divmod(_spread_over(count), len(targets))
    queries, targets = queries.take(rows), targets.take(columns)
    budgets = _budgets(backend, queries.lengths, targets.lengths, Detail.SCORE, count / _SAMPLE)
    # A scan takes a cell several times sooner than a pair's table does.
    return _are_often_similar(backend, queries, targets, scoring, budgets / 4, least_share=0.7)


def _are_often_similar(
    backend: Backend,
    queries: Batch,
    targets: Batch,
    scoring: IntegerScoring,
    budgets: Array,
    least_share: float = _LEAST_SIMILAR_SHARE,
) -> bool:
    is_done = align_similar(backend, queries, targets, scoring, Detail.SCORE, budgets).scores != UNSCORED
    return bool(budgets[is_done].sum() > least_share * budgets.sum())


def _spread_over(count: int) -> Array:
    """Returns a sample of indices. Steps of the golden ratio fall in with no period of the input."""
    shares: Array = np.arange(_SAMPLE) * (5**0.5 - 1) / 2 % 1
    return (shares * count).astype(np.int64)


def _budgets(backend: Backend, heights: Array, widths: Array, detail: Detail, copies: float = 1) -> Array:
    """Returns the cells of fronts that take as long as each pair's table. The job holds `copies` of each pair."""
    budgets: Array = BUDGET_A_CELL[detail] * heights * widths
    threads = min(backend.threads.count, len(budgets) * copies)  # Wavefronts take one thread for each pair.
    if not backend.sizes.warps:
        if detail == Detail.CIGAR:  # Long pairs, and many short ones in lanes, are traced sooner than one short pair.
            share_if_short = 0.3 if len(budgets) >= _MANY_PAIRS else 1
            budgets *= np.where(heights * widths > _SHORT_PAIR, 0.5, share_if_short)
        budgets[heights * widths > backend.sizes.long_pair] *= threads / backend.threads.count
        return budgets
    seconds = pair_seconds(backend.sizes, heights, widths, detail, copies)
    affordable = seconds * threads * _FRONT_CELLS_A_SECOND * (seconds >= _LEAST_GPU_SECONDS)
    budgets *= min(1.0, affordable / max(1.0, float(budgets.sum()) * copies))
    return budgets
