"""Scores pairs that share a few queries, as a prefilter's candidates do. Most go in one grouped scan."""

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.batch import Array, Batch, distinct_values
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.planning.planner import align_pairs, wfa_beats_a_scan
from gpualign.planning.windows import LEAST_WINDOWED_TARGET, Windows, can_window, longest_spans

_LONG_QUERY = 1 << 16  # Such a query may be best cut into windows, which takes a call of its own.


def score_candidates(backend: Backend, queries: Batch, owners: Array, targets: Batch, scoring: IntegerScoring) -> Array:
    """Returns the score of target k against query `owners[k]`.

    A long target goes as windows, so that the scan does not wait for it.
    """
    scoring.check_range(queries.lengths[owners], targets.lengths)
    if targets.longest <= LEAST_WINDOWED_TARGET or not can_window(scoring):
        return _score_whole(backend, queries, owners, targets, scoring)
    long = np.flatnonzero(targets.lengths > LEAST_WINDOWED_TARGET)
    overlaps = longest_spans(queries, scoring)[owners[long]]
    lanes = backend.sizes.lanes * len(distinct_values(owners[long]))
    windows = Windows.over(targets.take(long), overlaps, lanes)

    # Each first window takes its target's place, and the others follow all the targets.
    later = np.delete(np.arange(len(windows.spans)), windows.firsts)
    pair_of_later = long[windows.owners[later]]
    starts = np.append(targets.starts, windows.spans.starts[later])
    lengths = np.append(targets.lengths, windows.spans.lengths[later])
    lengths[long] = windows.spans.lengths[windows.firsts]
    pieces = Batch(targets.data, starts, lengths)
    piece_scores = _score_whole(backend, queries, np.append(owners, owners[pair_of_later]), pieces, scoring)
    scores = piece_scores[: len(targets)]
    np.maximum.at(scores, pair_of_later, piece_scores[len(targets) :])
    return scores


def _score_whole(backend: Backend, queries: Batch, owners: Array, targets: Batch, scoring: IntegerScoring) -> Array:
    scores = np.empty(len(targets), np.int32)
    is_scanned = backend.costs.pairs_to_scan(queries, owners, targets)
    scanned = slice(None) if is_scanned.all() else np.flatnonzero(is_scanned)
    scanned_owners = owners[scanned]
    scanned_targets = targets.take(scanned)
    if len(scanned_targets) and not wfa_beats_a_scan(backend, queries, scanned_targets, scoring, scanned_owners):
        groups, places = ScanGroups.of_pairs(queries, scanned_owners, scanned_targets)
        scores[scanned] = backend.grouped_scan(groups.without_empty(), scoring)[places]
        left = np.flatnonzero(~is_scanned)
    else:
        left = np.arange(len(targets))

    calls = np.where(queries.lengths > _LONG_QUERY, np.arange(len(queries)), -1)[owners[left]]
    for call in distinct_values(calls):
        rows = left[calls == call]
        scores[rows] = align_pairs(
            backend, queries.take(owners[rows]), targets.take(rows), scoring, Detail.SCORE
        ).scores
    return scores
