"""Sends each shape of work down the path that is fast for it. Every path gives the same result."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpualign.backends.jobs import PairWork, whole_pairs
from gpualign.backends.protocol import Backend
from gpualign.model.alphabet import on_strand, on_strands, reverse_complement
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.choices import Strand
from gpualign.model.paths import Detail, Paths
from gpualign.model.scheme import Scheme
from gpualign.pairwise.long_pair import align_long_pair
from gpualign.pairwise.windows import Windows, length_classes, worth_windows

MAX_CALL_SCORES = 1 << 21
_LONG_SEQUENCE = 10_000


def score_all(backend: Backend, queries: Batch, targets: Batch, scheme: Scheme) -> Array:
    """Every query's score against every target: [query, target]."""
    scheme.check_range(np.array([queries.longest]), np.array([targets.longest]))
    lopsided = worth_windows(queries.lengths, np.array(targets.longest), scheme)
    if max(queries.longest, targets.longest) < _LONG_SEQUENCE and not (lopsided.any() and len(targets) < 64):
        return _scan(backend, queries, targets, scheme)
    # Many targets fill the lanes by themselves, unless one is a large share of them all.
    towering = (targets.lengths * backend.sizes.lanes > targets.total) & (targets.lengths > 4096)
    towering |= len(targets) < backend.sizes.crowd
    scores = np.empty((len(queries), len(targets)), np.int32)
    if not towering.all():
        scores[:, ~towering] = _scan(backend, queries, targets.take(~towering), scheme)
    for rows in length_classes(queries.lengths) if towering.any() else ():
        group = queries.take(rows)
        windowed = towering & worth_windows(np.array(group.longest), targets.lengths, scheme)
        for chosen, score in ((windowed, _score_by_windows), (towering & ~windowed, _score_whole)):
            if chosen.any():
                scores[np.ix_(rows, np.flatnonzero(chosen))] = score(backend, group, targets.take(chosen), scheme)
    return scores


def score_strands(
    backend: Backend, queries: Batch, targets: Batch, scheme: Scheme, strand: Strand
) -> tuple[Array, Array]:
    """As score_all, on the better of the strands asked for, and where that is minus. Plus wins a tie."""
    if strand != "both":
        scores = score_all(backend, on_strand(queries, strand == "minus"), targets, scheme)
        return scores, np.broadcast_to(strand == "minus", scores.shape)
    plus, minus = np.split(score_all(backend, Batch.join([queries, reverse_complement(queries)]), targets, scheme), 2)
    return np.maximum(plus, minus), minus > plus


def align_strands(
    backend: Backend, queries: Batch, targets: Batch, scheme: Scheme, strand: Strand, detail: Detail
) -> tuple[Paths, Array]:
    """As align_pairs, on the better of the strands asked for, and where that is minus."""
    minus = np.full(len(queries), strand == "minus")
    if strand == "both":
        plus_scores = align_pairs(backend, queries, targets, scheme, Detail.SCORE).scores
        minus_scores = align_pairs(backend, reverse_complement(queries), targets, scheme, Detail.SCORE).scores
        minus = minus_scores > plus_scores
        if detail == Detail.SCORE:
            return Paths.of_scores(np.maximum(plus_scores, minus_scores)), minus
    return align_pairs(backend, on_strands(queries, minus), targets, scheme, detail), minus


def align_pairs(backend: Backend, queries: Batch, targets: Batch, scheme: Scheme, detail: Detail) -> Paths:
    """Query k against target k."""
    if not len(queries):
        return Paths.join([])
    scheme.check_range(queries.lengths, targets.lengths)
    if detail == Detail.SCORE and len(queries) > 1:
        if _all_one(queries):
            return Paths.of_scores(score_all(backend, queries.take(slice(1)), targets, scheme)[0])
        if _all_one(targets):
            return Paths.of_scores(score_all(backend, queries, targets.take(slice(1)), scheme)[:, 0])
    targets, offsets = _narrowed(backend, queries, targets, scheme)
    paths = _align_whole(backend, queries, targets, scheme, detail)
    paths.results["target_start"] += offsets
    paths.results["target_end"] += offsets
    return paths


def _all_one(batch: Batch) -> bool:
    return bool((batch.starts == batch.starts[0]).all() and (batch.lengths == batch.lengths[0]).all())


def _scan(backend: Backend, queries: Batch, targets: Batch, scheme: Scheme) -> Array:
    """The lanes go to the queries if they fill them much better than the targets would."""

    def fill(batch: Batch) -> float:
        return min(batch.total / max(1, batch.longest), backend.sizes.lanes * 4)

    if fill(queries) > 1.5 * fill(targets):
        return backend.scan(targets, queries, scheme.transposed).T
    return backend.scan(queries, targets, scheme)


def _score_whole(backend: Backend, queries: Batch, targets: Batch, scheme: Scheme) -> Array:
    if len(queries) * len(targets) >= backend.sizes.crowd:
        return _scan(backend, queries, targets, scheme)
    rows, columns = np.divmod(np.arange(len(queries) * len(targets)), len(targets))
    paths = _align_whole(backend, queries.take(rows), targets.take(columns), scheme, Detail.SCORE)
    return paths.scores.reshape(len(queries), len(targets))


def _window_scores(
    backend: Backend, queries: Batch, windows: Windows, scheme: Scheme, reduce: Callable[[Array], Array]
) -> Array:
    pieces = slices_within(np.full(len(queries), len(windows.spans)), MAX_CALL_SCORES)
    return np.concatenate([reduce(_scan(backend, queries.take(rows), windows.spans, scheme)) for rows in pieces])


def _score_by_windows(backend: Backend, queries: Batch, targets: Batch, scheme: Scheme) -> Array:
    windows = Windows.over(targets, queries.longest, scheme, backend.sizes.lanes)
    return _window_scores(
        backend, queries, windows, scheme, partial(np.maximum.reduceat, indices=windows.firsts, axis=1)
    )


def _narrowed(backend: Backend, queries: Batch, targets: Batch, scheme: Scheme) -> tuple[Batch, Array]:
    """Each far longer target cut down to the first window with the best score, which holds the earliest end."""
    offsets, ends = np.zeros(len(targets), np.int64), targets.lengths.copy()
    lopsided = np.flatnonzero(worth_windows(queries.lengths, targets.lengths, scheme))
    distinct, inverse = targets.take(lopsided).distinct()
    sharing = np.split(lopsided[np.argsort(inverse, kind="stable")], np.cumsum(np.bincount(inverse))[:-1])
    for number, pairs in enumerate(sharing[: len(distinct)]):
        for rows in (pairs[members] for members in length_classes(queries.lengths[pairs])):
            group = queries.take(rows)
            if group.total * distinct.lengths[number] < backend.sizes.long_pair // 16:
                continue
            windows = Windows.over(distinct.take(slice(number, number + 1)), group.longest, scheme, backend.sizes.lanes)
            best = _window_scores(backend, group, windows, scheme, lambda scores: scores.argmax(axis=1))
            offsets[rows], ends[rows] = (
                windows.offsets[best],
                windows.offsets[best] + windows.spans.lengths[best],
            )
    return targets.cut(offsets, ends), offsets


def _align_whole(backend: Backend, queries: Batch, targets: Batch, scheme: Scheme, detail: Detail) -> Paths:
    sizes, cells = backend.sizes, queries.lengths * targets.lengths
    tiled = cells > sizes.long_pair
    if tiled.sum() >= sizes.crowd:
        tiled = (cells > sizes.whole_trace) & (detail > Detail.SCORE)
    work = PairWork(queries.data, targets.data, scheme, detail)
    if not tiled.any():
        return backend.pairs(work, [whole_pairs(queries, targets)])
    parts = [
        (np.array([row]), align_long_pair(backend, queries[row], targets[row], scheme, detail))
        for row in np.flatnonzero(tiled).tolist()
    ]
    if len(rows := np.flatnonzero(~tiled)):
        parts.append((rows, backend.pairs(work, [whole_pairs(queries.take(rows), targets.take(rows))])))
    return Paths.gather(parts)
