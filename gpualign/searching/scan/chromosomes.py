"""Scans a block that holds very long targets, and notes where in each the scores lie.

The traceback and the search for further alignments then need no second pass over the whole target.
"""

from functools import partial

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.reduction import HitFilter, ScanHits, reduce_on_host
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, group_starts, places_in_groups
from gpualign.model.frames import Frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.planning.planner import score_all, window_scores
from gpualign.planning.windows import Windows, can_window, length_classes, longest_spans, worth_windows
from gpualign.searching.hits import HIT

_LEAST_LENGTH = 1 << 17  # No protein is as long.
_WINDOWS_PER_LANE = 8  # A window with a hit is scanned again in wider lanes, which a short one makes cheap.
_MOST_STRETCHES = 256  # In one target, for one query in one frame.


def holds_chromosomes(targets: Batch, scoring: IntegerScoring) -> bool:
    return targets.longest >= _LEAST_LENGTH and can_window(scoring)


def scan_chromosomes(
    backend: Backend, queries: Batch, frames: Frames, targets: Batch, scoring: IntegerScoring, hit_filter: HitFilter
) -> tuple[ScanHits, Array]:
    """Does what scan_for_hits does, and also returns a HIT row for each stretch of each target that was cut up."""
    scoring.check_range(np.array([queries.longest]), np.array([targets.longest]))
    scores, parts = np.empty((len(queries), len(targets)), np.int32), []
    for rows in length_classes(queries.lengths):
        group = queries.take(rows)
        is_long = (targets.lengths >= _LEAST_LENGTH) & worth_windows(np.array(group.longest), targets.lengths, scoring)
        if not is_long.all():
            scores[np.ix_(rows, ~is_long)] = score_all(backend, group, targets.take(~is_long), scoring)
        if is_long.any():
            stretches = _scored_stretches(backend, group, targets.take(is_long), scoring)
            firsts = group_starts(stretches["target"][0])
            scores[np.ix_(rows, is_long)] = np.maximum.reduceat(stretches["score"], firsts, axis=1)
            frame_numbers, stretches["query"] = np.divmod(rows[:, None], len(queries) // len(frames))
            stretches["frame"] = np.array(frames)[frame_numbers]
            stretches["target"] = np.flatnonzero(is_long)[stretches["target"]]
            parts.append(stretches.ravel())
    return reduce_on_host(scores, frames, targets.lengths, hit_filter), np.concatenate([np.zeros(0, HIT), *parts])


def _scored_stretches(backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    """Returns HIT rows as [query, stretch]. A stretch is a run of windows, and its score is their best."""
    windows = Windows.over(targets, longest_spans(queries, scoring).max(), _WINDOWS_PER_LANE * backend.sizes.lanes)
    per_stretch = ceil_div(np.bincount(windows.owners), _MOST_STRETCHES)[windows.owners]
    firsts = np.flatnonzero(places_in_groups(windows.owners) % per_stretch == 0)
    stretches = np.zeros((len(queries), len(firsts)), HIT)
    stretches["target"], stretches["start"] = windows.owners[firsts], windows.offsets[firsts]
    stretches["end"] = np.maximum.reduceat(windows.offsets + windows.spans.lengths, firsts)
    best_of_stretch = partial(np.maximum.reduceat, indices=firsts, axis=1)
    stretches["score"] = window_scores(backend, queries, windows, scoring, best_of_stretch)
    return stretches
