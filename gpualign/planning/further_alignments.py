"""Several local alignments of each pair. Scans find the stretches that can hold one, and only those are filled.

An alignment that reaches a threshold lies whole in some window that reaches it. So the runs of such windows can be
aligned apart from one another, with the result that the whole table would give.
"""

from collections.abc import Iterator

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array, Batch, group_starts, places_in_groups
from gpualign.model.frames import FRAME, Frames, in_own_frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Paths
from gpualign.planning.cropping import reached_columns
from gpualign.planning.planner import score_all
from gpualign.planning.windows import LEAST_WINDOWED_TARGET, Windows, can_window, longest_spans

# A stretch of a pair's target, in which no alignment of this frame of the query scores above `score`.
STRETCH = np.dtype([*((name, "<i4") for name in ("pair", "score", "start", "end")), ("frame", FRAME)])
UNKNOWN_SCORE = np.iinfo(np.int32).max
_LEAST_CROPPED_CELLS = 1 << 18  # A smaller table has too little to save.


def whole_targets(pairs: Array, targets: Batch, frames: Frames) -> Array:
    """Returns a STRETCH for each of these pairs in each frame."""
    stretches = np.zeros(len(pairs) * len(frames), STRETCH)
    stretches["pair"] = np.repeat(pairs, len(frames))
    stretches["frame"] = np.tile(frames, len(pairs))
    stretches["score"] = UNKNOWN_SCORE
    stretches["end"] = targets.lengths[stretches["pair"]]
    return stretches


def further_alignments(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, stretches: Array, least: Array, most: int
) -> tuple[Paths, Array, Array]:
    """Returns the paths, pairs and frames of the alignments in these stretches, pair by pair and best first.

    Pair k gets those that score `least[k]` or more: at most `most`, or all if that is 0.
    """
    scoring.check_range(queries.lengths, targets.lengths)
    parts = []
    is_open = np.ones(len(queries), bool)
    for guessed_count in (most, 0):
        own = stretches[is_open[stretches["pair"]]]
        thresholds = _raised(least, own, guessed_count)
        own = _narrowed(backend, queries, targets, scoring, _joined(own, thresholds))
        thresholds = _raised(thresholds, own, guessed_count)
        own = _cropped(backend, queries, targets, scoring, _joined(own, thresholds), thresholds)
        paths, found = _aligned(backend, queries, targets, scoring, own, thresholds, most)
        # A raised threshold is a guess. A pair that falls short with it is done again.
        is_open &= (thresholds > least) & (np.bincount(found["pair"], minlength=len(queries)) < most)
        is_final = ~is_open[found["pair"]]
        parts.append((paths.take(is_final), found[is_final]))
        if not is_open.any():
            break
    paths = Paths.join([paths for paths, _ in parts])
    found = np.concatenate([found for _, found in parts])
    ends = paths.results
    order = np.lexsort((ends["query_end"], ends["target_end"], found["frame"] < 0, -paths.scores, found["pair"]))
    if most:
        order = order[places_in_groups(found["pair"][order]) < most]
    return paths.take(order), found["pair"][order], found["frame"][order]


def _raised(least: Array, stretches: Array, most: int) -> Array:
    """Returns scores that `most` alignments probably reach. Each lifts at most two windows, since those overlap."""
    known = stretches[stretches["score"] != UNKNOWN_SCORE]
    known = known[np.lexsort((-known["score"], known["pair"]))]
    last = known[places_in_groups(known["pair"]) == 2 * most - 1]
    raised = least.copy()
    raised[last["pair"]] = np.maximum(least[last["pair"]], last["score"])
    return raised


def _joined(stretches: Array, least: Array) -> Array:
    """Returns the stretches that reach their thresholds, with those that overlap joined into one."""
    kept = stretches[(stretches["score"] >= least[stretches["pair"]]) & (stretches["end"] > stretches["start"])]
    kept = kept[np.lexsort((kept["start"], kept["frame"], kept["pair"]))]
    if not len(kept):
        return stretches[:0]
    # Each table's coordinates are lifted above those of the one before, so that one running maximum serves all.
    lifts = np.cumsum(places_in_groups(kept["pair"], kept["frame"]) == 0) << 32
    reached = np.maximum.accumulate(kept["end"] + lifts)
    firsts = np.flatnonzero(kept["start"] + lifts >= np.append(0, reached[:-1]))
    joined: Array = kept[firsts]
    joined["end"], joined["score"] = (np.maximum.reduceat(kept[name], firsts) for name in ("end", "score"))
    return joined


def _sides(queries: Batch, targets: Batch, stretches: Array) -> tuple[Batch, Batch]:
    pairs = stretches["pair"]
    own_targets = targets.take(pairs).cut(stretches["start"], stretches["end"])
    return in_own_frames(queries.take(pairs), stretches["frame"]), own_targets


def _narrowed(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, stretches: Array) -> Array:
    """Returns the stretches with each long one replaced by its scored windows."""
    if not can_window(scoring):
        return stretches
    spans = longest_spans(queries, scoring)[stretches["pair"]]
    is_long = stretches["end"] - stretches["start"] > np.maximum(5 * spans, LEAST_WINDOWED_TARGET)
    return np.concatenate([stretches[~is_long], *_windows(backend, queries, targets, scoring, stretches[is_long])])


def _windows(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, stretches: Array
) -> Iterator[Array]:
    for own in np.split(stretches, group_starts(stretches["pair"], stretches["frame"]))[1:]:
        own_queries, own_targets = _sides(queries, targets, own)
        overlap = longest_spans(own_queries.take(slice(1)), scoring)
        windows = Windows.over(own_targets, overlap, lanes=1, widest=2 * int(overlap[0]))
        scored = own[windows.owners]
        scored["start"] += windows.offsets
        scored["end"] = scored["start"] + windows.spans.lengths
        scored["score"] = score_all(backend, own_queries.take(slice(1)), windows.spans, scoring)[0]
        yield scored


def _cropped(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, stretches: Array, least: Array
) -> Array:
    """Returns the stretches without the columns that no alignment touches, if that saves the host enough."""
    heights = queries.lengths[stretches["pair"]]
    cells = heights * (stretches["end"] - stretches["start"])
    rows = np.flatnonzero((cells >= _LEAST_CROPPED_CELLS) & (heights <= backend.sizes.longest_tile))
    if cells[rows].sum() < backend.costs.least_cells_to_crop:
        return stretches
    own = stretches[rows]
    starts, ends = reached_columns(backend, *_sides(queries, targets, own), scoring, least[own["pair"]])
    cropped = stretches.copy()
    cropped["start"][rows] = own["start"] + starts
    cropped["end"][rows] = own["start"] + ends
    return cropped


def _aligned(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, stretches: Array, least: Array, most: int
) -> tuple[Paths, Array]:
    """Returns the alignments of each stretch, and the stretch of each alignment."""
    queries, targets = _sides(queries, targets, stretches)
    if scoring.gaps_go_right:
        queries, targets = queries.reversed(), targets.reversed()
    each = backend.disjoint_alignments(queries, targets, scoring, least[stretches["pair"]], most)
    paths = Paths.join(each)
    owners = np.repeat(np.arange(len(each)), [len(own.results) for own in each])
    if scoring.gaps_go_right:
        paths = paths.mirrored(queries.lengths[owners], targets.lengths[owners])
    found = stretches[owners]
    return paths.shifted(found["start"]), found
