"""Sends each shape of work down the path that is fast for it. Every path gives the same result.

The rules here suit threads. A GPU has its own, in gpu_routes.py.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.reduction import ANY_SCORE, HitFilter, ScanHits, reduce_on_host
from gpualign.backends.work import UNSCORED, ShuffleWork
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.frames import FRAME, Frames, best_frames, in_every_frame, in_frame, in_own_frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.planning import gpu_routes
from gpualign.planning.long_pair import align_whole_or_tiled
from gpualign.planning.similar_pairs import align_similar_ones, are_better_as_pairs
from gpualign.planning.windows import Windows, length_classes, longest_spans, worth_windows

MAX_CALL_SCORES = 1 << 21
TRACED_LETTERS = 1 << 24  # The most letters in the alignments of one batch.
_LONG_FOR_A_SCAN = 10_000


def score_all(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    """Every query's score against every target: [query, target]."""
    scoring.check_range(np.array([queries.longest]), np.array([targets.longest]))
    if backend.sizes.warps:
        return gpu_routes.score_all(backend, queries, targets, scoring)
    if _suits_one_scan(backend, queries, targets, scoring):
        return _scan(backend, queries, targets, scoring)
    # Many targets fill the lanes by themselves, unless one is a large share of them all.
    is_long = (targets.lengths * backend.sizes.lanes > targets.total) & (targets.lengths > 4096)
    is_long |= len(targets) < backend.sizes.pairs_to_saturate
    scores = np.empty((len(queries), len(targets)), np.int32)
    if not is_long.all():
        scores[:, ~is_long] = _scan(backend, queries, targets.take(~is_long), scoring)
    for rows in length_classes(queries.lengths) if is_long.any() else ():
        group = queries.take(rows)
        windowed = is_long & worth_windows(np.array(group.longest), targets.lengths, scoring)
        for chosen, score in ((windowed, _score_by_windows), (is_long & ~windowed, _score_whole)):
            if chosen.any():
                scores[np.ix_(rows, np.flatnonzero(chosen))] = score(backend, group, targets.take(chosen), scoring)
    return scores


def score_frames(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, frames: Frames
) -> tuple[Array, Array]:
    """Returns every query's best score against every target, and the frame that gives it, as [query, target]."""
    scores = _score_crossed(backend, in_every_frame(queries, frames), targets, scoring)
    return best_frames(scores, frames)


def _score_crossed(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    """Does what score_all does, for jobs in which most pairs may be similar. In a search they seldom are."""
    scoring.check_range(np.array([queries.longest]), np.array([targets.longest]))
    if not are_better_as_pairs(backend, queries, targets, scoring):
        return score_all(backend, queries, targets, scoring)
    scores = np.full((len(queries), len(targets)), UNSCORED, np.int32)
    rows, columns = np.divmod(np.arange(scores.size), len(targets))
    done, paths = align_similar_ones(backend, queries.take(rows), targets.take(columns), scoring, Detail.SCORE)
    if not len(done):
        return score_all(backend, queries, targets, scoring)
    scores.flat[done] = paths.scores
    if len(left := np.flatnonzero(scores == UNSCORED)):
        sides = queries.take(rows[left]), targets.take(columns[left])
        scores.flat[left] = align_in_tables(backend, *sides, scoring, Detail.SCORE).scores
    return scores


def scan_for_hits(
    backend: Backend, queries: Batch, frames: Frames, targets: Batch, scoring: IntegerScoring, hit_filter: HitFilter
) -> ScanHits:
    """Scans queries that are in the order of in_every_frame. The back end reduces the scores if one scan makes all."""
    # In global mode an empty target could outscore real ones and take their places. Elsewhere it comes last.
    hides_empty_targets = not scoring.free_target_ends and not targets.lengths.all()
    if backend.sizes.warps and not hides_empty_targets:
        scoring.check_range(np.array([queries.longest]), np.array([targets.longest]))
        return gpu_routes.scan_for_hits(backend, queries, frames, targets, scoring, hit_filter)
    is_one_scan = _suits_one_scan(backend, queries, targets, scoring) and not _is_better_transposed(
        backend, queries, targets, scoring
    )
    if is_one_scan and not hides_empty_targets:
        scoring.check_range(np.array([queries.longest]), np.array([targets.longest]))
        return backend.scan_for_hits(queries, frames, targets, scoring, hit_filter)
    scores = score_all(backend, queries, targets, scoring)
    if hides_empty_targets:
        scores = np.where(targets.lengths > 0, scores, ANY_SCORE)
    return reduce_on_host(scores, frames, targets.lengths, hit_filter)


def align_frames(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, frames: Frames, detail: Detail
) -> tuple[Paths, Array]:
    """Returns the path of query k against target k in the query's best frame, and that frame."""
    chosen = np.full(len(queries), frames[0], FRAME)
    if len(frames) > 1:
        scored = (align_pairs(backend, in_frame(queries, frame), targets, scoring, Detail.SCORE) for frame in frames)
        scores, chosen = best_frames(np.concatenate([paths.scores for paths in scored]), frames)
        if detail == Detail.SCORE:
            return Paths.of_scores(scores), chosen
    return align_pairs(backend, in_own_frames(queries, chosen), targets, scoring, detail), chosen


def align_pairs(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Paths:
    """Query k against target k."""
    if not len(queries):
        return Paths.join([])
    scoring.check_range(queries.lengths, targets.lengths)
    if detail == Detail.SCORE and len(queries) > 1:
        if _all_one(queries):
            return Paths.of_scores(_score_crossed(backend, queries.take(slice(1)), targets, scoring)[0])
        if _all_one(targets):
            return Paths.of_scores(_score_crossed(backend, queries, targets.take(slice(1)), scoring)[:, 0])
    if detail == Detail.CIGAR and scoring.gaps_go_right:
        return _with_gaps_right(backend, queries, targets, scoring)
    return _align_with_gaps_left(backend, queries, targets, scoring, detail)


def _align_with_gaps_left(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail
) -> Paths:
    rows, similar = align_similar_ones(backend, queries, targets, scoring, detail)
    if len(rows) == len(queries):
        return similar
    if not len(rows):
        return align_in_tables(backend, queries, targets, scoring, detail)
    left = np.delete(np.arange(len(queries)), rows)
    others = align_in_tables(backend, queries.take(left), targets.take(left), scoring, detail)
    return Paths.gather([(rows, similar), (left, others)])


def _with_gaps_right(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Paths:
    """Aligns the same stretches backwards, so that the rule for ties moves each gap the other way."""
    starts = np.zeros((2, len(queries)), np.int64)
    if scoring.mode != "global":
        ends = _align_with_gaps_left(backend, queries, targets, scoring, Detail.CIGAR).results
        starts[:] = ends["query_start"], ends["target_start"]
        queries, targets = queries.cut(starts[0], ends["query_end"]), targets.cut(starts[1], ends["target_end"])
    backwards = _align_with_gaps_left(backend, queries.reversed(), targets.reversed(), scoring.as_global, Detail.CIGAR)
    return backwards.mirrored(starts[0] + queries.lengths, starts[1] + targets.lengths)


def align_in_tables(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Paths:
    """Aligns query k with target k, with no try at wavefronts."""
    narrow, align = (gpu_routes.narrowed, gpu_routes.align) if backend.sizes.warps else (_narrowed, _align_whole)
    targets, offsets = narrow(backend, queries, targets, scoring)
    return align(backend, queries, targets, scoring, detail).shifted(offsets)


def score_shuffles(backend: Backend, queries: Batch, work: ShuffleWork, scoring: IntegerScoring) -> Array:
    """Returns query k's scores against the shuffles of sequence k, as [k, shuffle]."""
    if backend.sizes.warps:
        return gpu_routes.score_shuffles(backend, queries, work, scoring)
    return backend.shuffles(queries, work, scoring)


def _all_one(batch: Batch) -> bool:
    return bool((batch.starts == batch.starts[0]).all() and (batch.lengths == batch.lengths[0]).all())


def _suits_one_scan(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> bool:
    lopsided = worth_windows(queries.lengths, np.array(targets.longest), scoring)
    return max(queries.longest, targets.longest) < _LONG_FOR_A_SCAN and not (lopsided.any() and len(targets) < 64)


def _is_better_transposed(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> bool:
    """Whether the queries fill the lanes much better than the targets would. A profile cannot be a target."""

    def fill(batch: Batch) -> float:
        return min(batch.total / max(1, batch.longest), backend.sizes.lanes * 4)

    return not scoring.position_specific and fill(queries) > 1.5 * fill(targets)


def _scan(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    if _is_better_transposed(backend, queries, targets, scoring):
        return backend.scan(targets, queries, scoring.transposed).T
    return backend.scan(queries, targets, scoring)


def _score_whole(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    if len(queries) * len(targets) >= backend.sizes.pairs_to_saturate:
        return _scan(backend, queries, targets, scoring)
    rows, columns = np.divmod(np.arange(len(queries) * len(targets)), len(targets))
    paths = _align_whole(backend, queries.take(rows), targets.take(columns), scoring, Detail.SCORE)
    return paths.scores.reshape(len(queries), len(targets))


def window_scores(
    backend: Backend, queries: Batch, windows: Windows, scoring: IntegerScoring, reduce: Callable[[Array], Array]
) -> Array:
    """Scores the queries against every window, and keeps only what `reduce` makes of each query's row."""
    score = gpu_routes.score_all if backend.sizes.warps else _scan
    pieces = slices_within(np.full(len(queries), len(windows.spans)), MAX_CALL_SCORES)
    return np.concatenate([reduce(score(backend, queries.take(rows), windows.spans, scoring)) for rows in pieces])


def _score_by_windows(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    windows = Windows.over(targets, longest_spans(queries, scoring).max(), backend.sizes.lanes)
    return window_scores(
        backend, queries, windows, scoring, partial(np.maximum.reduceat, indices=windows.firsts, axis=1)
    )


def _narrowed(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> tuple[Batch, Array]:
    """Cuts each far longer target down to its first best window, and returns the targets and their offsets.

    The first such window holds the earliest end, which is the one that the whole table would report.
    """
    offsets, ends = np.zeros(len(targets), np.int64), targets.lengths.copy()
    lopsided = np.flatnonzero(worth_windows(queries.lengths, targets.lengths, scoring))
    distinct, inverse = targets.take(lopsided).distinct()
    sharing = np.split(lopsided[np.argsort(inverse, kind="stable")], np.cumsum(np.bincount(inverse))[:-1])
    for number, pairs in enumerate(sharing[: len(distinct)]):
        for rows in (pairs[members] for members in length_classes(queries.lengths[pairs])):
            group = queries.take(rows)
            if group.total * distinct.lengths[number] < backend.sizes.long_pair // 16:
                continue
            windows = Windows.over(
                distinct.take(slice(number, number + 1)), longest_spans(group, scoring).max(), backend.sizes.lanes
            )
            best = window_scores(backend, group, windows, scoring, lambda scores: scores.argmax(axis=1))
            offsets[rows], ends[rows] = (
                windows.offsets[best],
                windows.offsets[best] + windows.spans.lengths[best],
            )
    return targets.cut(offsets, ends), offsets


def _align_whole(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Paths:
    sizes, cells = backend.sizes, queries.lengths * targets.lengths
    tiled = cells > sizes.long_pair
    if tiled.sum() >= sizes.pairs_to_saturate:
        tiled = (cells > sizes.whole_trace) & (detail > Detail.SCORE)
    return align_whole_or_tiled(backend, queries, targets, scoring, detail, tiled)
