"""What a stage of a search is, and what passes from one stage to the next."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.reduction import HitFilter
from gpualign.evalues.model import EvalueModel
from gpualign.model.batch import Array, Batch, Selection
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Paths
from gpualign.model.records import Records
from gpualign.model.score_histogram import ScoreHistogram, length_class
from gpualign.searching.hits import Hits
from gpualign.searching.request import Request
from gpualign.searching.top_hits import ScanResult

Given = TypeVar("Given")
Made = TypeVar("Made")


class Masked(NamedTuple):
    """The same spans twice. They differ only under --mask-seeds-only."""

    for_scoring: Batch
    for_seeding: Batch

    def take(self, selection: Selection) -> "Masked":
        return Masked(self.for_scoring.take(selection), self.for_seeding.take(selection))


@dataclass(frozen=True, eq=False)
class QueryBatch:
    """The queries that share one pass over the database."""

    records: Records  # Their letters, as they are scored.
    codes: Masked  # The rows of `scoring` that their positions take. These are the letters, except in a profile.
    scoring: IntegerScoring
    label: str  # The keys of its units of work start with this.
    share: float  # Of the whole job.
    is_last: bool
    by_frame: dict[int, Masked] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Block:
    """Some queries against some targets, on a worker. Its hits count both from the block's own start."""

    queries: dict[int, Masked]  # By frame.
    scoring: IntegerScoring
    targets: Records  # As they are scored.
    targets_for_seeding: Batch
    first_query: int  # In its batch.
    first_target: int  # In the database.
    hit_filter: HitFilter
    candidates: Array | None = None  # The HIT rows that a prefilter let through. None stands for every pair.
    hits: Array | None = None  # HIT rows, with their scores.
    stretches: Batch | None = None  # As in Hits.
    histogram: ScoreHistogram | None = None
    sample: Hits | None = None

    @property
    def query_count(self) -> int:
        return len(next(iter(self.queries.values())).for_scoring)


@dataclass(frozen=True, eq=False)
class HitList:
    """The hits of a batch of queries, after the scan."""

    queries: Records
    codes: Batch  # As in QueryBatch.
    scoring: IntegerScoring
    label: str  # The keys of later units of work start with this.
    share: float  # That of the whole job which its scan was.
    scan: ScanResult
    scan_again: Callable[[str, HitFilter], Hits]  # Takes a label for the units of another pass, and its filter.
    hits: Hits
    merits: Array  # What ranks each hit, as the model gives it, or NaN.
    model: EvalueModel | None = None
    paths: Paths | None = None  # The hits' alignments, if a stage has had to trace them.
    columns: dict[str, list[Any]] = field(default_factory=dict)  # Further columns that stages have added.
    unmatched: Records | None = None  # The queries with no hit.

    def with_hits(self, hits: Hits) -> "HitList":
        changed = replace(self, hits=hits)
        return replace(changed, merits=changed.merits_of(hits.rows["score"]))

    def merits_of(self, scores: Array) -> Array:
        """Returns the merit that the model gives each hit at this score."""
        if self.model is None:
            return np.full(len(scores), np.nan)
        return self.model.merits(self.hits.rows["query"], scores, length_class(self.hits.targets.sequences.lengths))

    def take(self, selection: Selection) -> "HitList":
        paths = self.paths and self.paths.take(selection)
        return replace(self, hits=self.hits.take(selection), merits=self.merits[selection], paths=paths)

    def evalues(self) -> Array:
        return self.model.evalues(self.hits.rows["query"], self.merits) if self.model else self.merits

    def hit_queries(self) -> Records:
        """Returns the query of each hit."""
        return self.queries.take(self.hits.rows["query"])

    def hit_codes(self) -> Batch:
        """Returns the query of each hit as the kernels take it."""
        return self.codes.take(self.hits.rows["query"])


class Stage(Generic[Given, Made]):
    """A step in this process. Most stages define `apply`. One that splits or delays batches defines `run`."""

    def __init__(self, request: Request) -> None:
        self.request = request

    def run(self, stream: Iterator[Given]) -> Iterator[Made]:
        # With no loop variable, a batch is freed before the next one's hits pile up.
        return map(self.apply, stream)

    def apply(self, batch: Given) -> Made:
        raise NotImplementedError


class BlockStage:
    """A step of the scan, on a worker. It is pickled, so it takes what it needs from the request and keeps no job."""

    speed_up = 1  # Roughly how many times sooner it makes a block finish. Only the size of the units depends on it.

    def __init__(self, request: Request) -> None:
        self.scoring = request.job.scoring  # That of plain letters. A block's own may add the rows of profiles.

    def apply(self, block: Block, backend: Backend) -> Block:
        raise NotImplementedError


def run_through(stages: Iterable[Stage[Any, Any]], stream: Iterator[Any]) -> Iterator[Any]:
    for stage in stages:
        stream = stage.run(stream)
    return stream
