"""Sends each shape of work down the route that is fast for it. Every route gives the same result.

The routes are the same for every back end. Where speeds differ, the planner asks `backend.costs`.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.work import UNSCORED, PairedShuffles, ShuffleWork, every_pair
from gpualign.model.batch import Array, Batch, derived, slices_within
from gpualign.model.frames import FRAME, Frames, best_frames, in_every_frame, in_frame, in_own_frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.planning.long_pair import align_whole_or_tiled
from gpualign.planning.windows import LEAST_WINDOWED_TARGET, Windows, length_classes, longest_spans, worth_windows

if TYPE_CHECKING:
    from gpualign.backends.reduction import HitFilter, ScanHits

_Work = TypeVar("_Work", ShuffleWork, PairedShuffles)

MAX_CALL_SCORES = 1 << 21
TRACED_LETTERS = 1 << 24  # The most letters in the alignments of one batch.

_WINDOW_SCORES = 1 << 22  # The most in one call.
_WINDOWED_LETTERS = 1 << 28  # The most whose windows go to the pair kernel in one call.
_SHUFFLED_LETTERS = 1 << 26  # The most that come back to the host at once.
_LONGEST_SHUFFLED = 1 << 19  # One thread makes a whole shuffle, so a longer one is left to the host.
_LONGEST_BY_RECIPE = 1 << 17  # The same for a recipe, whose every step waits for memory several times.

_LEAST_WFA_BUDGET = 1000  # In cells of fronts. Less would not pay for setting a pair up.
_ALWAYS_TRIED_BUDGET = 1 << 19  # With this much, giving up on a distant pair costs about a hundredth of its table.
_TINY_PAIR = 1 << 17  # In cells of the table.
_SAMPLED_PAIRS = 48
# WFA is tried on all the pairs if it finishes this share of a sample.
_SIMILAR_SHARE_TO_BEAT_TABLES = 0.2
_SIMILAR_SHARE_TO_BEAT_A_SCAN = 0.7


def score_all(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    """Returns every query's score against every target, as [query, target]."""
    _check_range(queries, targets, scoring)
    if _has_windowed_queries(backend, queries, targets, scoring):
        return score_all(backend, targets, queries, scoring.transposed).T
    windowed = _windowed_targets(backend, queries, targets, scoring)
    if not len(windowed):
        return _score_whole(backend, queries, targets, scoring)
    scores = np.empty((len(queries), len(targets)), np.int32)
    others = np.delete(np.arange(len(targets)), windowed)
    if len(others):
        scores[:, others] = _score_whole(backend, queries, targets.take(others), scoring)
    scores[:, windowed] = _score_by_windows(backend, queries, targets.take(windowed), scoring)
    return scores


def score_frames(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, frames: Frames
) -> tuple[Array, Array]:
    """Returns every query's best score against every target, and the frame that gives it, as [query, target]."""
    scores = _score_crossed(backend, in_every_frame(queries, frames), targets, scoring)
    return best_frames(scores, frames)


def scan_for_hits(
    backend: Backend, queries: Batch, frames: Frames, targets: Batch, scoring: IntegerScoring, hit_filter: "HitFilter"
) -> "ScanHits":
    """Scans queries that are in the order of in_every_frame.

    The back end reduces the scores of the targets that it scans as they are, and the host those of any others.
    """

    from gpualign.backends.reduction import ANY_SCORE, ScanHits, reduce_on_host

    def on_host(some: Batch) -> "ScanHits":
        scores = score_all(backend, queries, some, scoring)
        if hides_empty_targets:
            scores = np.where(some.lengths > 0, scores, ANY_SCORE)
        return reduce_on_host(scores, frames, some.lengths, hit_filter)

    _check_range(queries, targets, scoring)
    # In global mode an empty target could outscore real ones and take their places. Elsewhere it comes last.
    hides_empty_targets = not scoring.free_target_ends and not targets.lengths.all()
    plan = backend.costs.plan_scan(queries, targets)
    if (
        hides_empty_targets
        or _has_windowed_queries(backend, queries, targets, scoring)
        or _is_better_transposed(backend, queries, targets, scoring, plan.steps)
    ):
        return on_host(targets)
    windowed = _windowed_targets(backend, queries, targets, scoring)
    limit = int(targets.lengths[windowed].min(initial=plan.limit + 1)) - 1
    if targets.longest <= limit:
        return backend.scan_for_hits(queries, frames, targets, scoring, hit_filter)
    (short_columns, short), (long_columns, long) = _split(targets, limit)
    if not len(short):
        return on_host(targets)
    scanned = backend.scan_for_hits(queries, frames, short, scoring, hit_filter)
    return ScanHits.gather([(short_columns, scanned), (long_columns, on_host(long))])


def window_scores(
    backend: Backend, queries: Batch, windows: Windows, scoring: IntegerScoring, reduce: Callable[[Array], Array]
) -> Array:
    """Scores the queries against every window, and keeps only what `reduce` makes of each query's row."""
    pieces = slices_within(np.full(len(queries), len(windows.spans)), _WINDOW_SCORES)
    scores = (_score_whole(backend, queries.take(rows), windows.spans, scoring) for rows in pieces)
    return np.concatenate([reduce(some) for some in scores])


def score_shuffles(backend: Backend, queries: Batch, work: ShuffleWork, scoring: IntegerScoring) -> Array:
    """Returns query k's scores against the shuffles of sequence k, as [k, shuffle].

    Shuffles too long to score where they are made come back to the host, and then go as any other targets.
    """
    is_long = backend.costs.too_long_for_shuffles(queries.lengths, work.sequences.lengths)
    is_long |= _too_long_to_make(backend, work)
    if not is_long.any():
        return backend.shuffles(queries, work, scoring)
    return _long_ones_in_pieces(
        work,
        is_long,
        score_short=lambda rows: backend.shuffles(queries.take(rows), work.take(rows), scoring),
        score_piece=lambda row, piece: score_all(backend, queries.take(row), _shuffled(backend, piece), scoring),
    )


def score_paired_shuffles(backend: Backend, work: PairedShuffles, scoring: IntegerScoring) -> Array:
    """Returns the scores of the shuffles of query k against those of target k, as [k, shuffle].

    Shuffles too long to score where they are made come back to the host, and then go as any other pairs.
    """
    queries, targets = work.queries.sequences, work.targets.sequences
    is_long = queries.lengths * targets.lengths > backend.sizes.long_pair
    is_long |= backend.costs.too_long_for_shuffles(2 * queries.lengths, targets.lengths)  # A pair takes more passes.
    is_long |= _too_long_to_make(backend, work.queries) | _too_long_to_make(backend, work.targets)
    if not is_long.any():
        return backend.paired_shuffles(work, scoring)

    def score_piece(_: Array, piece: PairedShuffles) -> Array:
        sides = _shuffled(backend, piece.queries), _shuffled(backend, piece.targets)
        return align_pairs(backend, *sides, scoring, Detail.SCORE).scores

    return _long_ones_in_pieces(
        work,
        is_long,
        score_short=lambda rows: backend.paired_shuffles(work.take(rows), scoring),
        score_piece=score_piece,
    )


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
    """Aligns query k with target k."""
    if not len(queries):
        return Paths.join([])
    scoring.check_range(queries.lengths, targets.lengths)
    if detail == Detail.SCORE and len(queries) > 1:
        if _all_one(queries):
            return Paths.of_scores(_score_crossed(backend, queries.take(slice(1)), targets, scoring)[0])
        if _all_one(targets):
            return Paths.of_scores(_score_crossed(backend, queries, targets.take(slice(1)), scoring)[:, 0])
    if detail == Detail.CIGAR and scoring.gaps_go_right:
        return _align_with_gaps_right(backend, queries, targets, scoring)
    return _align_with_gaps_left(backend, queries, targets, scoring, detail)


def align_in_tables(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Paths:
    """Aligns query k with target k, with no try at WFA."""
    targets, offsets = _narrowed(backend, queries, targets, scoring)
    return _align_whole(backend, queries, targets, scoring, detail).shifted(offsets)


def _check_range(queries: Batch, targets: Batch, scoring: IntegerScoring) -> None:
    scoring.check_range(np.array([queries.longest]), np.array([targets.longest]))


def _long_ones_in_pieces(
    work: _Work, is_long: Array, score_short: Callable[[Array], Array], score_piece: Callable[[Array, _Work], Array]
) -> Array:
    """Scores the shuffles of the short rows together, and those of each long row a piece at a time."""
    scores = np.empty((len(work), len(work.numbers)), np.int32)
    if len(rows := np.flatnonzero(~is_long)):
        scores[rows] = score_short(rows)
    for row in np.flatnonzero(is_long)[:, None]:
        for _, columns, piece in work.take(row).pieces(_SHUFFLED_LETTERS):
            scores[row, columns] = score_piece(row, piece)
    return scores


def _too_long_to_make(backend: Backend, work: ShuffleWork) -> Array:
    """Returns which sequences the back end should leave to its host to shuffle."""
    if backend is backend.host:
        return np.zeros(len(work), bool)
    return work.sequences.lengths > (_LONGEST_BY_RECIPE if work.recipes else _LONGEST_SHUFFLED)


def _shuffled(backend: Backend, work: ShuffleWork) -> Batch:
    return (backend.host if _too_long_to_make(backend, work).any() else backend).shuffled(work)


def _all_one(batch: Batch) -> bool:
    return bool((batch.starts == batch.starts[0]).all() and (batch.lengths == batch.lengths[0]).all())


# Whole tables: a scan either way round, or pairs.


def _score_whole(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    """Does what score_all does, with no windows."""
    plan = backend.costs.plan_scan(queries, targets)
    if _is_better_transposed(backend, queries, targets, scoring, plan.steps):
        return _score_whole(backend, targets, queries, scoring.transposed).T
    if targets.longest <= plan.limit:
        return backend.scan(queries, targets, scoring)
    (short_columns, short), (long_columns, long) = _split(targets, plan.limit)
    if not len(short):
        paths = _align_whole(backend, *every_pair(queries, targets), scoring, Detail.SCORE)
        return paths.scores.reshape(len(queries), len(targets))
    scores = np.empty((len(queries), len(targets)), np.int32)
    scores[:, short_columns] = backend.scan(queries, short, scoring)
    scores[:, long_columns] = _score_whole(backend, queries, long, scoring)
    return scores


def _is_better_transposed(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, steps: float
) -> bool:
    if scoring.position_specific:  # A profile cannot be a target.
        return False
    costs = backend.costs
    return costs.plan_scan(targets, queries).steps < costs.transposing_pays_below * steps


def _split(targets: Batch, limit: int) -> list[tuple[Array, Batch]]:
    """Returns the targets up to the limit and those beyond it, as the same batches each time, which stay resident."""

    def work_out() -> list[tuple[Array, Batch]]:
        is_long = targets.lengths > limit
        return [(columns, targets.take(columns)) for columns in (np.flatnonzero(~is_long), np.flatnonzero(is_long))]

    return derived(targets, (_split, limit), work_out)


def _align_whole(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Paths:
    tiled = backend.costs.pairs_to_tile(queries, targets, scoring, detail)
    return align_whole_or_tiled(backend, queries, targets, scoring, detail, tiled)


# Windows, for a target far longer than its query.


def _windowed_targets(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    """Returns the targets to cut into windows: those far longer than some query, and than a lane's share of all."""
    if not len(queries) or targets.longest <= LEAST_WINDOWED_TARGET:
        return np.zeros(0, np.int64)
    shortest = queries.lengths.min()
    if not worth_windows(shortest, np.array(targets.longest), scoring):
        return np.zeros(0, np.int64)
    is_large_share = targets.lengths > backend.costs.longest_without_windows(queries, targets)
    return np.flatnonzero(is_large_share & worth_windows(shortest, targets.lengths, scoring))


def _has_windowed_queries(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> bool:
    """Whether a query is far longer than every target, so that it is best cut into windows as a target."""
    if scoring.position_specific or queries.longest <= max(targets.longest, backend.costs.least_windowed_query):
        return False
    return bool(worth_windows(np.array(targets.longest), np.array(queries.longest), scoring.transposed))


def _windows_for(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Windows:
    overlap = longest_spans(queries, scoring).max()
    widest = backend.costs.widest_window(queries, targets, int(overlap))
    return Windows.over(targets, overlap, backend.sizes.lanes, widest)


def _by_length(rows: Array, queries: Batch) -> Iterator[Array]:
    """Yields these rows in classes of like length, each of which gets windows of its own."""
    return (rows[members] for members in length_classes(queries.lengths[rows]))


def _score_by_windows(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    scores = np.empty((len(queries), len(targets)), np.int32)
    is_short = worth_windows(queries.lengths, np.array(targets.longest), scoring)
    if not is_short.all():
        scores[~is_short] = _score_whole(backend, queries.take(~is_short), targets, scoring)
    for rows in _by_length(np.flatnonzero(is_short), queries):
        group = queries.take(rows)
        windows = _windows_for(backend, group, targets, scoring)
        best_of_target = partial(np.maximum.reduceat, indices=windows.firsts, axis=1)
        scores[rows] = window_scores(backend, group, windows, scoring, best_of_target)
    return scores


def _narrowed(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> tuple[Batch, Array]:
    """Cuts each far longer target down to its first best window, and returns the targets and their offsets.

    The first such window holds the earliest end, which is the one that the whole table would report.
    """
    offsets = np.zeros(len(targets), np.int64)
    lopsided = np.flatnonzero(worth_windows(queries.lengths, targets.lengths, scoring))
    if not len(lopsided):
        return targets, offsets
    ends = targets.lengths.copy()
    for rows, windows, best in _best_windows(backend, queries, targets, scoring, lopsided):
        offsets[rows] = windows.offsets[best]
        ends[rows] = offsets[rows] + windows.spans.lengths[best]
    return targets.cut(offsets, ends), offsets


def _best_windows(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, pairs: Array
) -> Iterator[tuple[Array, Windows, Array]]:
    """Yields some of these pairs at a time, with windows and the first best one for each. It skips any not worth it."""
    costs = backend.costs
    distinct, target_of_pair = targets.take(pairs).distinct()
    cells = np.bincount(target_of_pair, queries.lengths[pairs]) * distinct.lengths
    is_scanned = cells >= costs.least_cells_to_scan_windows
    for number in np.flatnonzero(is_scanned).tolist():
        target = distinct.take(slice(number, number + 1))
        for rows in _by_length(pairs[target_of_pair == number], queries):
            group = queries.take(rows)
            windows = _windows_for(backend, group, target, scoring)
            yield rows, windows, window_scores(backend, group, windows, scoring, lambda scores: scores.argmax(axis=1))
    if not costs.has_cheap_window_pairs:
        return
    left = pairs[~is_scanned[target_of_pair]]
    for some in slices_within(targets.lengths[left], _WINDOWED_LETTERS):
        rows = left[some]
        overlaps = longest_spans(queries.take(rows), scoring)
        windows = Windows.over(targets.take(rows), overlaps, 8 * backend.sizes.lanes)
        scores = _align_whole(backend, queries.take(rows[windows.owners]), windows.spans, scoring, Detail.SCORE).scores
        yield rows, windows, np.lexsort((-scores, windows.owners))[windows.firsts]


# WFA, which is tried before the tables where pairs may be similar.


def _score_crossed(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    """Does what score_all does, for jobs in which most pairs may be similar. In a search they seldom are."""
    _check_range(queries, targets, scoring)
    if not wfa_beats_a_scan(backend, queries, targets, scoring):
        return score_all(backend, queries, targets, scoring)
    pair_queries, pair_targets = every_pair(queries, targets)
    done, paths = _align_similar_ones(backend, pair_queries, pair_targets, scoring, Detail.SCORE)
    if not len(done):
        return score_all(backend, queries, targets, scoring)
    scores = np.full((len(queries), len(targets)), UNSCORED, np.int32)
    scores.flat[done] = paths.scores
    if len(left := np.flatnonzero(scores == UNSCORED)):
        sides = pair_queries.take(left), pair_targets.take(left)
        scores.flat[left] = align_in_tables(backend, *sides, scoring, Detail.SCORE).scores
    return scores


def _align_with_gaps_left(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail
) -> Paths:
    rows, similar = _align_similar_ones(backend, queries, targets, scoring, detail)
    if len(rows) == len(queries):
        return similar
    if not len(rows):
        return align_in_tables(backend, queries, targets, scoring, detail)
    left = np.delete(np.arange(len(queries)), rows)
    others = align_in_tables(backend, queries.take(left), targets.take(left), scoring, detail)
    return Paths.gather([(rows, similar), (left, others)])


def _align_with_gaps_right(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Paths:
    """Aligns the same stretches backwards, so that the rule for ties moves each gap the other way."""
    query_ends, target_ends = queries.lengths, targets.lengths
    if scoring.mode != "global":
        found = _align_with_gaps_left(backend, queries, targets, scoring, Detail.CIGAR).results
        query_ends, target_ends = found["query_end"], found["target_end"]
        queries = queries.cut(found["query_start"], query_ends)
        targets = targets.cut(found["target_start"], target_ends)
    backwards = _align_with_gaps_left(backend, queries.reversed(), targets.reversed(), scoring.as_global, Detail.CIGAR)
    return backwards.mirrored(query_ends, target_ends)


def _suits_wfa(backend: Backend, scoring: IntegerScoring) -> bool:
    return not scoring.general_gaps and scoring.match_classes is not None and backend.costs.has_quick_wfa


def _align_similar_ones(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail
) -> tuple[Array, Paths]:
    """Returns the rows of the pairs that were similar enough for WFA, and their paths."""
    if not _suits_wfa(backend, scoring):
        return np.zeros(0, np.int64), Paths.join([])
    budgets = backend.costs.wfa_budgets(queries.lengths, targets.lengths, detail, copies=1)
    if scoring.local:  # Every cell of a local front may be a start or an end, which costs most in tiny pairs.
        budgets[queries.lengths * targets.lengths < _TINY_PAIR] *= 0.6
    is_tried = budgets >= _LEAST_WFA_BUDGET
    small = np.flatnonzero(is_tried & (budgets < _ALWAYS_TRIED_BUDGET))
    if len(small) > 4 * _SAMPLED_PAIRS:
        sample = small[_sample_of(len(small))]
        share = _similar_share(backend, queries.take(sample), targets.take(sample), scoring, budgets[sample])
        is_tried[small] = share > _SIMILAR_SHARE_TO_BEAT_TABLES
    rows = np.flatnonzero(is_tried)
    if not len(rows):
        return rows, Paths.join([])
    paths = backend.similar_pairs(queries.take(rows), targets.take(rows), scoring, detail, budgets[rows])
    is_done = paths.scores != UNSCORED
    return (rows, paths) if is_done.all() else (rows[is_done], paths.take(is_done))


def wfa_beats_a_scan(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, owners: Array | None = None
) -> bool:
    """Whether enough pairs are similar. Target k goes with query `owners[k]`, or else with every query."""
    if not _suits_wfa(backend, scoring) or queries.longest * targets.longest < 64 * _LEAST_WFA_BUDGET:
        return False
    count = len(queries) * len(targets) if owners is None else len(targets)
    if count <= _SAMPLED_PAIRS:  # So few would leave the lanes of a scan empty in any case.
        return True
    rows, columns = np.divmod(_sample_of(count), len(targets))
    queries = queries.take(rows if owners is None else owners[columns])
    targets = targets.take(columns)
    budgets = backend.costs.wfa_budgets(queries.lengths, targets.lengths, Detail.SCORE, count / _SAMPLED_PAIRS)
    budgets /= 4  # A scan takes a cell several times sooner than a pair's table does.
    return _similar_share(backend, queries, targets, scoring, budgets) > _SIMILAR_SHARE_TO_BEAT_A_SCAN


def _similar_share(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, budgets: Array) -> float:
    """Returns the share of the budgets that belongs to pairs that WFA finishes."""
    if not budgets.any():
        return 0
    is_done = backend.similar_pairs(queries, targets, scoring, Detail.SCORE, budgets).scores != UNSCORED
    return float(budgets[is_done].sum() / budgets.sum())


def _sample_of(count: int) -> Array:
    """Returns a sample of indices. Steps of the golden ratio fall in with no period of the input."""
    shares: Array = np.arange(_SAMPLED_PAIRS) * (5**0.5 - 1) / 2 % 1
    return (shares * count).astype(np.int64)
