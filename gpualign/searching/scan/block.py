"""What a worker does with a block, which is some queries against some targets."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.reduction import HitFilter
from gpualign.model.batch import Array, Batch
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.records import Records
from gpualign.model.score_histogram import ListedScores, ScoreHistogram
from gpualign.searching.grown import Grown
from gpualign.searching.queries import Masked
from gpualign.seqio.source import Limits


@frozen
class Block:
    """Some queries against some targets, on a worker. Its hits count both from the block's own start."""

    queries: dict[int, Masked]  # By frame.
    scoring: IntegerScoring
    targets: Records  # As they are scored.
    targets_for_seeding: Batch
    first_target: int  # In the database.
    hit_filter: HitFilter
    candidates: Array | None = None  # The HIT rows that a prefilter let through. None stands for every pair.
    hits: Array | None = None  # HIT rows, with their scores.
    stretches: Batch | None = None  # As in Hits.
    histogram: ScoreHistogram | ListedScores | None = None
    grown_hits: Array | None = None  # The HIT rows of long queries, which are scored already.
    grown: Grown | None = None  # The alignments of `grown_hits`, and once there are `hits`, of those.
    query_frames: int = 1  # So many queries in a row are the frames of one record.
    hmms: Sequence[Any] = ()  # pyhmmer's model of each query, if the queries are a library.
    domains: Batch | None = None  # As in Hits.

    @property
    def query_count(self) -> int:
        return len(next(iter(self.queries.values())).for_scoring)

    def with_first_queries(self, count: int) -> "Block":
        """Gives up all but `count` queries, before any has candidates. The others get a pass of their own."""
        first = slice(0, count)
        queries = {frame: codes.take(first) for frame, codes in self.queries.items()}
        return replace(self, queries=queries, hit_filter=self.hit_filter.for_queries(first))


BlockStage = Callable[[Block, Backend], Block]  # It is pickled, so it holds only plain data.


class Prefilter:
    """A stage that picks the pairs that are worth an exact score. A subclass defines `candidates` or the call."""

    speed_up = 1  # Roughly how many times sooner it makes a block finish. Only the size of the units depends on it.
    gain = 0.0  # That of its units: whether a GPU saves the host any of its time.
    works_on_host = True  # If so, its memory grows with the chunk, even beside a GPU.
    # The queries that share a pass, if more than usual. Each frame counts as one. If their hits are many, they part.
    batch: Limits | None = None
    most_pairs: int | None = None  # If set, a block takes the whole batch, and as many targets as give this many pairs.

    def candidates(self, queries: Masked, targets: Masked, scoring: IntegerScoring, backend: Backend) -> Array:
        """Returns HIT rows, such as hit_rows makes, for the queries in one frame. A pair may have several stretches.

        Whether a pair passes must depend on that pair alone, or else the hits would depend on the size of a block.
        """
        raise NotImplementedError

    def __call__(self, block: Block, backend: Backend) -> Block:
        targets = Masked(block.targets.sequences, block.targets_for_seeding)
        parts = []
        for frame, queries in block.queries.items():
            parts.append(self.candidates(queries, targets, block.scoring, backend))
            parts[-1]["frame"] = frame
        return replace(block, candidates=np.concatenate(parts))
