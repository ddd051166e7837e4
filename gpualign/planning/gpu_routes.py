"""Routes work of any mix of lengths through a few full launches. Every route gives the same result."""

from collections.abc import Iterator

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.reduction import HitFilter, ScanHits, reduce_on_host
from gpualign.backends.selection import host_backend
from gpualign.backends.work import ShuffleWork, whole_pairs
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.derived import derived
from gpualign.model.frames import Frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.planning.gpu_costs import MOST_STEPS, pairs_to_tile, plan_scan, scan_steps, widest_scanned
from gpualign.planning.long_pair import align_whole_or_tiled
from gpualign.planning.windows import Windows, length_classes, longest_spans, worth_windows

_WINDOW_SCORES = 1 << 22  # The most in one call.
_WORTH_A_SCAN = 1 << 31  # Windows with fewer cells than this share a launch of the pair kernel with others.
_WORTH_TRANSPOSING = 0.85  # Only the scan of the targets as they are is reduced on the device, so it is preferred.
_SHUFFLED_LETTERS = 1 << 26  # The most that come back to the host at once.
_LONGEST_SHUFFLED = 1 << 19  # One thread makes a whole shuffle, so a longer one is left to the host.


def score_all(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    """Returns every query's score against every target, as [query, target]."""
    if _has_windowed_queries(backend, queries, targets, scoring):
        return score_all(backend, targets, queries, scoring.transposed).T
    if not len(columns := _windowed(backend, queries, targets, scoring)):
        return _score_whole(backend, queries, targets, scoring)
    scores, long = np.empty((len(queries), len(targets)), np.int32), targets.take(columns)
    if len(others := np.delete(np.arange(len(targets)), columns)):
        scores[:, others] = _score_whole(backend, queries, targets.take(others), scoring)
    is_short = worth_windows(queries.lengths, np.array(long.longest), scoring)
    if len(rows := np.flatnonzero(~is_short)):
        scores[np.ix_(rows, columns)] = _score_whole(backend, queries.take(rows), long, scoring)
    for rows in _classes(np.flatnonzero(is_short), queries):
        windows = _windows(backend, queries.take(rows), long, scoring)
        for some, found in _window_scores(backend, queries, rows, windows, scoring):
            scores[np.ix_(some, columns)] = np.maximum.reduceat(found, windows.firsts, axis=1)
    return scores


def scan_for_hits(
    backend: Backend, queries: Batch, frames: Frames, targets: Batch, scoring: IntegerScoring, hit_filter: HitFilter
) -> ScanHits:
    """The device reduces the scores of the targets that it scans whole, and the host those of any others."""

    def on_host(some: Batch) -> ScanHits:
        return reduce_on_host(score_all(backend, queries, some, scoring), frames, some.lengths, hit_filter)

    plan = plan_scan(backend.sizes, queries, targets)
    if (
        len(_windowed(backend, queries, targets, scoring))
        or _has_windowed_queries(backend, queries, targets, scoring)
        or _is_better_transposed(backend, queries, targets, scoring, plan.steps)
    ):
        return on_host(targets)
    if targets.longest <= plan.limit:
        return backend.scan_for_hits(queries, frames, targets, scoring, hit_filter)
    (columns, short), (long_columns, long) = _split(targets, plan.limit)
    if not len(short):
        return on_host(targets)
    scanned = backend.scan_for_hits(queries, frames, short, scoring, hit_filter)
    paired = reduce_on_host(_score_as_pairs(backend, queries, long, scoring), frames, long.lengths, hit_filter)
    return ScanHits.gather([(columns, scanned), (long_columns, paired)])


def align(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Paths:
    """Aligns query k with target k, with no windows."""
    is_packed = backend.packs(whole_pairs(queries, targets), scoring)
    tiled = pairs_to_tile(backend.sizes, queries.lengths, targets.lengths, detail, is_packed)
    return align_whole_or_tiled(backend, queries, targets, scoring, detail, tiled)


def narrowed(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> tuple[Batch, Array]:
    """Cuts each far longer target down to its first best window, and returns the targets and their offsets."""
    offsets, ends = np.zeros(len(targets), np.int64), targets.lengths.copy()

    def choose(rows: Array, windows: Windows, best: Array) -> None:
        offsets[rows], ends[rows] = windows.offsets[best], windows.offsets[best] + windows.spans.lengths[best]

    is_left = worth_windows(queries.lengths, targets.lengths, scoring)
    if not len(lopsided := np.flatnonzero(is_left)):
        return targets, offsets
    distinct, inverse = targets.take(lopsided).distinct()
    cells = np.bincount(inverse, queries.lengths[lopsided]) * distinct.lengths
    for number in np.flatnonzero(cells >= _WORTH_A_SCAN).tolist():
        for rows in _classes(lopsided[inverse == number], queries):
            target, is_left[rows] = distinct.take(slice(number, number + 1)), False
            windows = _windows(backend, queries.take(rows), target, scoring)
            for some, scores in _window_scores(backend, queries, rows, windows, scoring):
                choose(some, windows, scores.argmax(axis=1))

    left = np.flatnonzero(is_left)
    for rows in (left[some] for some in slices_within(targets.lengths[left], 64 * _WINDOW_SCORES)):
        windows = Windows.over(targets.take(rows), longest_spans(queries.take(rows), scoring), 8 * backend.sizes.lanes)
        owners = np.repeat(rows, np.diff(windows.firsts, append=len(windows.spans)))
        scores = align(backend, queries.take(owners), windows.spans, scoring, Detail.SCORE).scores
        choose(rows, windows, np.lexsort((-scores, owners))[windows.firsts])
    return targets.cut(offsets, ends), offsets


def score_shuffles(backend: Backend, queries: Batch, work: ShuffleWork, scoring: IntegerScoring) -> Array:
    """Shuffles that would keep a warp of the scan too long come back to the host, and go in tiles."""
    is_long = scan_steps(queries.lengths, work.sequences.lengths) > MOST_STEPS
    if not is_long.any():
        return backend.shuffles(queries, work, scoring)
    scores = np.empty((len(queries), len(work.numbers)), np.int32)
    if len(rows := np.flatnonzero(~is_long)):
        scores[rows] = backend.shuffles(queries.take(rows), work.take(rows), scoring)
    for row in np.flatnonzero(is_long)[:, None]:
        for _, columns, piece in work.take(row).pieces(_SHUFFLED_LETTERS):
            shuffler = backend if piece.sequences.longest <= _LONGEST_SHUFFLED else host_backend(backend.threads.count)
            scores[row, columns] = score_all(backend, queries.take(row), shuffler.shuffled(piece), scoring)
    return scores


def _windowed(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    """Returns the targets to cut into windows: those far longer than some query, and than a lane's share of all."""
    shortest = queries.lengths.min()
    if not worth_windows(shortest, np.array(targets.longest), scoring):
        return np.zeros(0, np.int64)
    is_large_share = targets.lengths * backend.sizes.lanes > targets.total
    return np.flatnonzero(is_large_share & worth_windows(shortest, targets.lengths, scoring))


def _has_windowed_queries(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> bool:
    """Whether a query is far longer than every target, so that it is best cut into windows as a target."""
    if scoring.position_specific or queries.longest <= targets.longest:
        return False
    return bool(worth_windows(np.array(targets.longest), np.array(queries.longest), scoring.transposed))


def _is_better_transposed(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, steps: float
) -> bool:
    return (
        not scoring.position_specific and plan_scan(backend.sizes, targets, queries).steps < _WORTH_TRANSPOSING * steps
    )


def _classes(rows: Array, queries: Batch) -> Iterator[Array]:
    return (rows[members] for members in length_classes(queries.lengths[rows]))


def _split(targets: Batch, limit: int) -> list[tuple[Array, Batch]]:
    """Returns the targets up to the limit and those beyond it, as the same batches each time, which stay resident."""
    sides = (np.flatnonzero((targets.lengths > limit) == is_long) for is_long in (False, True))
    return derived(targets, (_split, limit), lambda: [(columns, targets.take(columns)) for columns in sides])


def _score_whole(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    plan = plan_scan(backend.sizes, queries, targets)
    if _is_better_transposed(backend, queries, targets, scoring, plan.steps):
        return _score_whole(backend, targets, queries, scoring.transposed).T
    if targets.longest <= plan.limit:
        return backend.scan(queries, targets, scoring)
    scores = np.empty((len(queries), len(targets)), np.int32)
    (columns, short), (long_columns, long) = _split(targets, plan.limit)
    if len(short):
        scores[:, columns] = backend.scan(queries, short, scoring)
    scores[:, long_columns] = _score_as_pairs(backend, queries, long, scoring)
    return scores


def _score_as_pairs(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    rows, columns = np.divmod(np.arange(len(queries) * len(targets)), len(targets))
    paths = align(backend, queries.take(rows), targets.take(columns), scoring, Detail.SCORE)
    return paths.scores.reshape(len(queries), len(targets))


def _windows(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Windows:
    """If the queries are too few to keep every warp busy, the windows are narrowed until they do."""
    overlap = longest_spans(queries, scoring).max()
    step = max(overlap, targets.total * len(queries) // (2 * backend.sizes.warps))
    widest = min(step + overlap, max(2 * overlap, widest_scanned(queries.longest)))
    return Windows.over(targets, overlap, backend.sizes.lanes, widest)


def _window_scores(
    backend: Backend, queries: Batch, rows: Array, windows: Windows, scoring: IntegerScoring
) -> Iterator[tuple[Array, Array]]:
    """Yields some of the rows at a time, with their scores against every window."""
    for some in slices_within(np.full(len(rows), len(windows.spans)), _WINDOW_SCORES):
        yield rows[some], _score_whole(backend, queries.take(rows[some]), windows.spans, scoring)
