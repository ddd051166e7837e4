"""Reads each query in every frame that the search tries, such as both strands of DNA."""

from dataclasses import replace

from gpualign.model.frames import in_frame
from gpualign.searching.stage import Masked, QueryBatch, Stage


class ExpandFrames(Stage[QueryBatch, QueryBatch]):
    def apply(self, batch: QueryBatch) -> QueryBatch:
        by_frame = {
            frame: Masked(*(in_frame(side, frame) for side in batch.codes)) for frame in self.request.job.frames
        }
        return replace(batch, by_frame=by_frame)
