"""Aligns long queries only where their seeds lie. Each alignment grows from an anchor, until it stops paying."""

from dataclasses import replace

import numpy as np

from gpualign.backends.cpu.library import as_bytes, required_kernels
from gpualign.backends.protocol import Backend
from gpualign.backends.threads import Threads
from gpualign.model.batch import Array, Batch, group_starts
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Paths
from gpualign.searching.grown import GROWN, Grown
from gpualign.searching.hits import HIT
from gpualign.searching.prefilters.anchors import Anchors, find_anchors
from gpualign.searching.prefilters.seeding import Seeder
from gpualign.searching.queries import Masked
from gpualign.searching.scan.block import Block

_LONGEST_ORDINARY = {"dna": 10_000, "protein": 40_000}  # Titin is an ordinary query.
# How far a score may fall below its best, in nats: in the trial of an anchor, and in the alignment itself.
_TRIAL_DROPS = {"dna": 21.0, "protein": 13.0}
_DROPS = {"dna": 100.0, "protein": 50.0}
# A tandem repeat has an alignment for each shift. Only this many long ones may lie over each other.
_MOST_LAYERS = 32
_LONG_ALIGNMENT = 1000
_CYCLES_AN_ANCHOR = 1e5

_PAIR_FIELDS = ("query_start", "query_length", "target_start", "target_length", "first_anchor", "anchor_count", "least")
_ANCHORED_PAIR = np.dtype([(name, np.int64) for name in _PAIR_FIELDS])
_COUNT = np.dtype([("alignments", np.int32), ("skipped_anchors", np.int32)])


def can_grow(scoring: IntegerScoring) -> bool:
    """Returns whether alignments can be grown under this `scoring`. A row's cells are few only if long gaps cost."""
    return scoring.open >= scoring.extend > 0 and not scoring.position_specific


@frozen
class GrowLongQueries:
    """A stage that aligns a block's long queries, and leaves them empty for the later stages."""

    seeder: Seeder

    def __call__(self, block: Block, backend: Backend) -> Block:
        lengths = next(iter(block.queries.values())).for_scoring.lengths
        is_long = lengths > _LONGEST_ORDINARY[block.scoring.alphabet]
        if not (is_long.any() and can_grow(block.scoring)):
            return block
        long = np.flatnonzero(is_long)
        queries = _joined([own.take(long) for own in block.queries.values()])
        targets = Masked(block.targets.sequences, block.targets_for_seeding)
        block.scoring.check_range(np.array([lengths.max()]), np.array([targets.for_scoring.longest]))
        pairs, paths, is_crowded = grow_alignments(self.seeder, backend.threads, queries, targets)
        frame_numbers, places = np.divmod(pairs["query"], len(long))

        rows = np.zeros(len(pairs), HIT)
        rows["query"] = long[places]
        rows["target"] = pairs["target"]
        rows["frame"] = np.array(list(block.queries))[frame_numbers]
        rows["score"] = paths.scores
        rows["start"], rows["end"] = paths.results["target_start"], paths.results["target_end"]
        ends = paths.results["query_end"], rows["end"]
        order = np.lexsort((*ends, frame_numbers, -rows["score"], rows["target"], rows["query"]))
        alignments = np.zeros(len(rows), GROWN)
        alignments["result"] = paths.results
        alignments["frame"] = rows["frame"]
        alignments["is_crowded"] = is_crowded
        firsts = group_starts(rows["query"][order], rows["target"][order])
        grown = Grown.of(alignments[order], paths.runs.take(order), firsts)

        kept = np.zeros_like(lengths), np.where(is_long, 0, lengths)
        others = {frame: Masked(*(side.cut(*kept) for side in own)) for frame, own in block.queries.items()}
        return replace(block, queries=others, grown_hits=rows[order[firsts]], grown=grown)


def grow_alignments(seeder: Seeder, threads: Threads, queries: Masked, targets: Masked) -> tuple[Array, Paths, Array]:
    """Aligns all `queries` with all `targets` around what the `seeder` finds, on these `threads`.

    Returns:
        For each alignment: an ANCHOR of its pair, its path, and whether a tandem repeat hid others of that pair.
    """
    anchors = find_anchors(seeder, threads, queries, targets)
    firsts = group_starts(anchors.rows["query"], anchors.rows["target"])
    counts, paths = _extended(seeder, threads, queries.for_scoring, targets.for_scoring, anchors, firsts)
    is_crowded = np.logical_or.reduceat(anchors.thinned, firsts) | (counts["skipped_anchors"] > 0)
    owners = np.repeat(np.arange(len(firsts)), counts["alignments"])
    return anchors.rows[firsts[owners]], paths, is_crowded[owners]


def _extended(
    seeder: Seeder, threads: Threads, queries: Batch, targets: Batch, anchors: Anchors, firsts: Array
) -> tuple[Array, Paths]:
    """Returns a _COUNT for each pair, whose anchors start at `firsts`, and the paths of one pair after another."""
    scoring = seeder.scoring
    pairs = np.empty(len(firsts), _ANCHORED_PAIR)
    for side, sequences in (("query", queries), ("target", targets)):
        own = sequences.take(anchors.rows[side][firsts])
        pairs[f"{side}_start"], pairs[f"{side}_length"] = own.starts, own.lengths
    pairs["first_anchor"] = firsts
    pairs["anchor_count"] = np.diff(firsts, append=len(anchors.rows))
    pairs["least"] = np.ceil(seeder.place_cutoffs(pairs["query_length"], pairs["target_length"]))
    drops = [seeder.score_of(nats[scoring.alphabet]) for nats in (_TRIAL_DROPS, _DROPS)]
    settings = np.array([*drops, scoring.gaps_go_right, _LONG_ALIGNMENT, _MOST_LAYERS], np.int64)
    points = np.column_stack([anchors.rows["query_position"], anchors.rows["target_position"]])
    shared = [as_bytes(array) for array in (settings, scoring.packed, queries.data, targets.data, points)]
    kernel = required_kernels("--method blast").extend_with_gaps
    parts: dict[int, tuple[bytes, bytes, bytes]] = {}

    def run(some: slice, stop_flag: Array) -> None:
        parts[some.start or 0] = kernel(*shared, as_bytes(pairs[some]), stop_flag)

    shorter_sides = np.minimum(pairs["query_length"], pairs["target_length"])
    threads.spread(run, _CYCLES_AN_ANCHOR * pairs["anchor_count"] + 100.0 * shorter_sides)
    counts, results, runs = (
        np.frombuffer(b"".join(parts[start][field] for start in sorted(parts)), dtype)
        for field, dtype in enumerate((_COUNT, PAIR_RESULT, np.dtype(np.uint32)))
    )
    return counts, Paths(results, Batch.packed(runs, results["run_count"]))


def _joined(frames: list[Masked]) -> Masked:
    """Both batches of the result lie alike in their arrays, as the kernels need."""
    if len(frames) == 1:
        return frames[0]
    letters = Batch.join([own.for_scoring for own in frames])
    if all(own.for_seeding.data is own.for_scoring.data for own in frames):
        return Masked(letters, letters)
    return Masked(letters, Batch.join([own.for_seeding for own in frames]))
