"""Drops the alignments that cover no letter of one side, which are never hits."""

from gpualign.jobs.job import Job
from gpualign.model.batch import Array, Batch
from gpualign.planning.planner import score_frames
from gpualign.scan.stage import HitList, Stage


class DropEmpty(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        return batch.take(are_filled(self.request.job, batch))


def are_filled(job: Job, batch: HitList) -> Array:
    """Scores are enough to tell. Where ends are free, the empty alignment wins any tie."""
    rows, queries = batch.hits.rows, batch.queries.sequences
    filled: Array = (queries.lengths[rows["query"]] > 0) & (batch.hits.targets.sequences.lengths > 0)
    if job.scoring.free_query_ends:
        filled &= rows["score"] > 0
    elif job.scoring.free_target_ends:
        unaligned, _ = job.engine.run(score_frames, queries, Batch.of([b""]), job.scoring, job.frames)
        filled &= rows["score"] > unaligned[rows["query"], 0]
    return filled
