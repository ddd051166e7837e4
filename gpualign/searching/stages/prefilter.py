"""What every prefilter shares. It picks the pairs that are worth an exact score."""

from dataclasses import replace

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.searching.stage import Block, BlockStage, Masked


class Prefilter(BlockStage):
    def candidates(self, queries: Masked, targets: Masked, scoring: IntegerScoring, backend: Backend) -> Array:
        """Returns HIT rows, such as hit_rows makes, for the queries in one frame. A pair may have several stretches.

        Whether a pair passes must depend on that pair alone, or else the hits would depend on the size of a block.
        """
        raise NotImplementedError

    def apply(self, block: Block, backend: Backend) -> Block:
        targets, parts = Masked(block.targets.sequences, block.targets_for_seeding), []
        for frame, queries in block.queries.items():
            parts.append(self.candidates(queries, targets, block.scoring, backend))
            parts[-1]["frame"] = frame
        return replace(block, candidates=np.concatenate(parts))
