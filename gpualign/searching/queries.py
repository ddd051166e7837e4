"""A batch of queries, and the stages that prepare it for the scan."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from gpualign.jobs.job import Job
from gpualign.model.batch import Array, Batch, Selection
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.records import Records
from gpualign.model.translation import Translation
from gpualign.preparing.masking import Masking
from gpualign.preparing.profiles import ProfileBuilder, as_queries
from gpualign.preparing.translating import translated
from gpualign.seqio.source import Limits, Source, with_last


class Masked(NamedTuple):
    """The same spans twice. They differ only under --mask-seeds-only."""

    for_scoring: Batch
    for_seeding: Batch

    def take(self, selection: Selection) -> "Masked":
        return Masked(self.for_scoring.take(selection), self.for_seeding.take(selection))


class Label(NamedTuple):
    """What the keys of a batch's units of work start with."""

    queries_before: int
    round: int = 1
    note: str = ""  # Keeps these units apart from those that an earlier release made of other hits.
    part_size: int = 0  # The queries, if these are only a part of their batch.

    def __str__(self) -> str:
        size_words = f"part of {self.part_size}" if self.part_size else ""
        round_words = f"round {self.round}" if self.round > 1 else ""
        return " ".join(filter(None, [f"queries {self.queries_before}", size_words, round_words, self.note]))


@frozen
class Queries:
    """The queries that share one pass over the database."""

    records: Records  # Their letters, as they are scored.
    codes: Masked  # The rows of `scoring` that their positions take. These are the letters, except in a profile.
    scoring: IntegerScoring
    label: Label
    share: float  # The part of the whole job that their pass is.
    is_last_pass: bool
    frame_count: int = 1  # The records that each query became. They are never parted.

    def __len__(self) -> int:
        return len(self.records)

    @property
    def hmms(self) -> list[Any]:
        """pyhmmer's model of each query, or nothing if the queries are no library."""
        profiles = () if self.records.profiles is None else self.records.profiles
        return [profile.hmm for profile in profiles if profile.hmm is not None]

    def take(self, selection: Selection) -> "Queries":
        return replace(self, records=self.records.take(selection), codes=self.codes.take(selection))

    def part(self, rows: slice) -> "Queries":
        """Returns the `rows`, which hold whole queries, as a batch with a label of its own."""
        if rows == slice(0, len(self)):
            return self
        before = self.label.queries_before + rows.start // self.frame_count
        size = (rows.stop - rows.start) // self.frame_count
        return replace(self.take(rows), label=self.label._replace(queries_before=before, part_size=size))

    def for_worker(self, selection: Selection) -> tuple[IntegerScoring, Batch]:
        """Returns some of the queries as the kernels take them, and a scoring that holds no other profile."""
        return self.scoring.narrowed_to(self.codes.for_scoring.take(selection))

    def with_scores(self, plain: IntegerScoring, scores: Array) -> "Queries":
        """Returns these queries as profiles. `scores` is [position, code], for the queries laid end to end."""
        scoring, codes = as_queries(plain, scores, self.records.sequences)
        return replace(self, scoring=scoring, codes=Masked(codes, codes))


QueryStage = Callable[[Queries], Queries]


def prepared_batches(
    source: Source, limits: Limits, job: Job, preparation: tuple[QueryStage, ...], *, again: bool = False
) -> Iterator[Queries]:
    """Yields the `source` in batches within the `limits`, checked for the `job` and taken through the `preparation`.

    With `again`, it can be read once more even if it is a pipe.
    """
    done = 0
    for (records, share), is_last in with_last(source.batches(limits, again=again)):
        job.check_queries(records)
        codes = Masked(records.sequences, records.sequences)
        queries = Queries(records, codes, job.scoring, Label(done), share, is_last)
        for prepare in preparation:
            queries = prepare(queries)
        yield queries
        done += len(records)


@frozen
class TranslateQueries:
    """Reads DNA as protein. From here to the ranking, each frame is a query of its own."""

    translate: Translation

    def __call__(self, queries: Queries) -> Queries:
        records = translated(queries.records, self.translate)
        codes = Masked(records.sequences, records.sequences)
        return replace(queries, records=records, codes=codes, frame_count=len(self.translate.frames))


@frozen
class MaskQueries:
    masking: Masking

    def __call__(self, queries: Queries) -> Queries:
        records, for_seeding = self.masking.apply(queries.records)
        return replace(queries, records=records, codes=Masked(records.sequences, for_seeding))


@frozen
class ScoreProfiles:
    """Gives each position of each profile its own scores."""

    builder: ProfileBuilder

    def __call__(self, queries: Queries) -> Queries:
        return queries.with_scores(queries.scoring, self.builder.from_profiles(queries.records))
