"""Drops the alignments that cover no letter of one side, which are never hits."""

from gpualign.backends.selection import Engine
from gpualign.model.batch import Array, Batch
from gpualign.model.frames import Frames
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.planning.planner import score_all, score_frames
from gpualign.searching.rate.rated import Rated


@frozen
class DropEmpty:
    scoring: IntegerScoring
    frames: Frames
    engine: Engine

    def __call__(self, rated: Rated) -> Rated:
        return rated.take(self.are_filled(rated))

    def are_filled(self, rated: Rated) -> Array:
        """Scores are enough to tell. Where ends are free, the empty alignment wins any tie."""
        scoring, rows = self.scoring, rated.hits.rows
        queries, targets = rated.queries.records.sequences, rated.hits.targets.sequences
        filled: Array = (queries.lengths[rows["query"]] > 0) & (targets.lengths > 0)
        query_may_precede = scoring.free_query_start and scoring.free_target_end
        target_may_precede = scoring.free_target_start and scoring.free_query_end
        if query_may_precede or target_may_precede:
            return filled & (rows["score"] > 0)
        nothing = Batch.of([b""])
        if scoring.free_target_start or scoring.free_target_end:
            query_as_gap, _ = self.engine.run(score_frames, queries, nothing, scoring.as_global, self.frames)
            filled &= rows["score"] > query_as_gap[rows["query"], 0]
        if (scoring.free_query_start or scoring.free_query_end) and len(rows):
            filled &= rows["score"] > self.engine.run(score_all, nothing, targets, scoring.as_global)[0]
        return filled
