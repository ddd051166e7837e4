"""Where the alignments of long queries may lie: the middles of their best segments without gaps.

Both sides are cut into pieces, and each two pieces are seeded as two ordinary sequences would be. That gives the same
segments whichever side's words are in the table, so the side with fewer letters is put there.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpualign.backends.threads import Threads
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, group_starts, places_in_groups, ranges, slices_within
from gpualign.searching.prefilters.seeding import SEGMENT, Seeder
from gpualign.searching.prefilters.words import SPACING
from gpualign.searching.queries import Masked

# `query` and `target` are rows of the batches, and the positions are those of a pair of letters.
ANCHOR = np.dtype([(name, np.int32) for name in ("query", "target", "query_position", "target_position", "score")])

_PIECE = 16_000
_OVERLAP = 128  # A segment that the end of a piece cuts is whole in the next, or else is long enough as it is.
_MOST_SEGMENTS = 1024  # Of two pieces. Only a tandem repeat has more.
_LETTERS_A_CALL = 1 << 20  # The segments of this many letters are held before they are thinned.


class Anchors(NamedTuple):
    rows: Array  # Of ANCHOR, pair by pair and best first.
    thinned: Array  # Whether weaker anchors near each were dropped.


class _Pieces(NamedTuple):
    letters: Masked
    owners: Array
    offsets: Array

    @classmethod
    def of(cls, sequences: Masked) -> "_Pieces":
        lengths = sequences.for_scoring.lengths
        step = _PIECE - _OVERLAP
        counts = np.maximum(1, ceil_div(lengths - _OVERLAP, step))
        owners = np.repeat(np.arange(len(lengths)), counts)
        offsets = ranges(np.zeros_like(counts), counts) * step
        ends = np.minimum(offsets + _PIECE, lengths[owners])
        return cls(Masked(*(side.cut(offsets, ends) for side in sequences.take(owners))), owners, offsets)


def find_anchors(seeder: Seeder, threads: Threads, queries: Masked, targets: Masked) -> Anchors:
    """Returns the anchors of all `queries` in all `targets`, as the `seeder` finds them on these `threads`."""
    rows, columns = _Pieces.of(queries), _Pieces.of(targets)
    if queries.for_scoring.total <= targets.for_scoring.total:
        segments = _segments(seeder, threads, rows.letters, columns.letters)
    else:
        turned = replace(seeder, scoring=seeder.scoring.transposed)
        segments = _exchanged(_segments(turned, threads, columns.letters, rows.letters))
    middles = segments["length"] // 2
    anchors = np.empty(len(segments), ANCHOR)
    for side, pieces in (("query", rows), ("target", columns)):
        anchors[side] = pieces.owners[segments[side]]
        anchors[f"{side}_position"] = pieces.offsets[segments[side]] + segments[f"{side}_start"] + middles
    anchors["score"] = segments["score"]
    keys = anchors["query_position"], anchors["target_position"], -anchors["score"], anchors["target"], anchors["query"]
    order = np.lexsort(keys)
    return Anchors(anchors[order], segments["total"][order] > _MOST_SEGMENTS)


def _segments(seeder: Seeder, threads: Threads, indexed: Masked, scanned: Masked) -> Array:
    """Returns SEGMENT rows whose query is one of `indexed`, in no particular order."""
    heights, widths = indexed.for_scoring.lengths, scanned.for_scoring.lengths
    tables = list(slices_within(heights + SPACING, seeder.table_letters(False, heights, Threads(1))))
    calls = list(slices_within(widths, _LETTERS_A_CALL))
    letters = np.array([widths[some].sum() for some in calls])

    def scan_table(number: int) -> Array:
        rows = tables[number]
        table = seeder.table_of_pieces(indexed.take(rows))
        parts = [np.zeros(0, SEGMENT)]

        def scan(some: slice, stop_flag: Array) -> None:
            parts.extend([_thinned(seeder.scan(table, scanned, call, stop_flag)) for call in calls[some]])

        threads.spread(scan, letters * (10 + heights[rows].sum() / 20))
        found = np.concatenate(parts)
        found["query"] += rows.start
        return found

    return np.concatenate([np.zeros(0, SEGMENT), *threads.map(scan_table, len(tables))])


def _thinned(segments: Array) -> Array:
    """Keeps the best segments of each two pieces, and sets `total` to how many they had. Both sides count alike."""
    if len(segments) <= _MOST_SEGMENTS:
        return segments
    query_starts, target_starts = segments["query_start"], segments["target_start"]
    ties = np.abs(query_starts - target_starts), query_starts + target_starts
    segments = segments[np.lexsort((*ties, -segments["score"], segments["target"], segments["query"]))]
    counts = np.diff(group_starts(segments["query"], segments["target"]), append=len(segments))
    segments["total"] = np.repeat(counts, counts)
    places = places_in_groups(segments["query"], segments["target"])
    # Two segments that mirror each other are kept or dropped together.
    mirrors = group_starts(
        segments["query"],
        segments["target"],
        segments["score"],
        segments["query_start"] + segments["target_start"],
        np.abs(segments["query_start"] - segments["target_start"]),
    )
    kept: Array = segments[np.repeat(places[mirrors], np.diff(mirrors, append=len(segments))) < _MOST_SEGMENTS]
    return kept


def _exchanged(segments: Array) -> Array:
    exchanged = segments.copy()
    for one, other in (("query", "target"), ("query_start", "target_start")):
        exchanged[one], exchanged[other] = segments[other], segments[one]
    return exchanged
