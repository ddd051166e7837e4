"""The dots of two genomes, whose table is too large to fill. They are the pairs of letters in their alignments."""

from collections.abc import Iterator

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.karlin_altschul import why_not_gumbel
from gpualign.model.batch import Array, Batch, ranges, slices_within
from gpualign.model.cigar import DELETION, INSERTION, MATCH
from gpualign.model.frames import Frames, in_every_frame
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Paths
from gpualign.searching.prefilters.long_queries import can_grow, grow_alignments
from gpualign.searching.prefilters.seeding import Seeder
from gpualign.searching.queries import Masked

_MARGIN = 9.0  # In nats above what chance reaches once in the pair. Real genomes reach more than random ones.
_DOTS_AT_ONCE = 1 << 20


def can_align(scoring: IntegerScoring) -> bool:
    """Returns whether this `scoring` suits `--method blast` on a long query."""
    return not why_not_gumbel(scoring) and can_grow(scoring)


@frozen
class AlignedDots:
    paths: Paths
    frames: Array  # One for each path.
    query_length: int
    is_crowded: bool  # Whether a tandem repeat hid some alignments.

    @classmethod
    def of(
        cls, backend: Backend, query: Batch, target: Batch, scoring: IntegerScoring, frames: Frames
    ) -> "AlignedDots":
        """Aligns one `query`, in these `frames`, with one `target`, on the threads of the `backend`."""
        scoring.check_range(query.lengths, target.lengths)
        seeder = Seeder("blast", scoring)
        strands = in_every_frame(query, frames)
        sides = Masked(strands, strands), Masked(target, target)
        pairs, paths, is_crowded = grow_alignments(seeder, backend.threads, *sides)
        is_kept = paths.scores >= seeder.place_cutoffs(query.lengths, target.lengths) + seeder.score_of(_MARGIN)
        return cls(paths.take(is_kept), np.array(frames)[pairs["query"][is_kept]], query.total, bool(is_crowded.any()))

    def blocks(self) -> Iterator[Array]:
        """Yields the identical pairs of letters, as rows of query position, target position and strand."""
        runs, run_counts = self.paths.cigars.end_to_end, self.paths.runs.lengths
        lengths = runs.lengths.astype(np.int64)
        matches = np.flatnonzero(runs.operations == MATCH)
        starts = []
        for side, other_gap in (("query", DELETION), ("target", INSERTION)):
            steps = np.where(runs.operations == other_gap, 0, lengths)
            # Each path's steps add up to its span, so the spans of the earlier paths are taken off.
            spans = self.paths.runs.sums(steps)
            origins = self.paths.results[f"{side}_start"] - (np.cumsum(spans) - spans)
            starts.append((np.repeat(origins, run_counts) + np.cumsum(steps) - steps)[matches])
        frames = np.repeat(self.frames, run_counts)[matches]
        lengths = lengths[matches]
        for some in slices_within(lengths, _DOTS_AT_ONCE):
            rows, columns = (ranges(own[some], lengths[some]) for own in starts)
            strands = np.repeat(frames[some], lengths[some])
            yield np.column_stack([np.where(strands < 0, self.query_length - 1 - rows, rows), columns, strands])
