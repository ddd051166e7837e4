"""Drops the alignments that cover no letter of one side, which are never hits."""

from gpualign.jobs.job import Job
from gpualign.model.batch import Array, Batch
from gpualign.planning.planner import score_all, score_frames
from gpualign.searching.stage import HitList, Stage


class DropEmpty(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        return batch.take(are_filled(self.request.job, batch))


def are_filled(job: Job, batch: HitList) -> Array:
    """Scores are enough to tell. Where ends are free, the empty alignment wins any tie."""
    rows, queries, targets = batch.hits.rows, batch.queries.sequences, batch.hits.targets.sequences
    scoring, nothing = job.scoring, Batch.of([b""])
    filled: Array = (queries.lengths[rows["query"]] > 0) & (targets.lengths > 0)
    if (scoring.free_query_start and scoring.free_target_end) or (scoring.free_target_start and scoring.free_query_end):
        return filled & (rows["score"] > 0)
    if scoring.free_target_start or scoring.free_target_end:
        query_as_gap, _ = job.engine.run(score_frames, queries, nothing, scoring.as_global, job.frames)
        filled &= rows["score"] > query_as_gap[rows["query"], 0]
    if (scoring.free_query_start or scoring.free_query_end) and len(rows):
        filled &= rows["score"] > job.engine.run(score_all, nothing, targets, scoring.as_global)[0]
    return filled
