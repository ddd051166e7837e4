"""Runs a search plan, which `plan_search` has made from the options."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

from gpualign.jobs.job import Job
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.frozen import frozen
from gpualign.searching.iteration import Iteration, SaveProfile
from gpualign.searching.queries import Queries, QueryStage, prepared_batches
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.rank import CutWatch
from gpualign.searching.report.report import Report
from gpualign.searching.scan.database import Scan, Scanned
from gpualign.seqio.source import Limits, Source

_QUERIES = Limits(records=128)  # Each keeps a thousand or so hits, with their letters, until its pass ends.


@frozen
class SearchPlan:
    job: Job
    query_frames: int  # The records that each query becomes.
    preparation: tuple[QueryStage, ...]
    scan: Scan
    rate: Callable[[Scanned], Rated]
    iteration: Iteration | None
    save_profile: SaveProfile | None
    report: Report
    cut_watch: CutWatch | None  # It is also among the report's stages.

    def run(self) -> Iterator[AlignmentColumns]:
        # With no loop variable, a batch is freed before the next one's hits pile up.
        rated = map(self._after_all_rounds, self.scan(self.batches(self.job.queries)))
        yield from chain.from_iterable(map(self.report, rated))
        if self.cut_watch:
            self.cut_watch.warn_of_cuts()

    def _after_all_rounds(self, scanned: Scanned) -> Rated:
        rated = self.rate(scanned)
        if self.iteration:
            rated = self.iteration(rated, self._one_round)
        if self.save_profile:
            self.save_profile(rated.queries)
        return rated

    def _one_round(self, queries: Queries) -> Rated:
        (scanned,) = self.scan([queries])
        return self.rate(scanned)

    def batches(self, source: Source, *, again: bool = False) -> Iterator[Queries]:
        """Yields the `source` as prepared queries. With `again`, it can be read once more even if it is a pipe."""
        batch = self.scan.batch or _QUERIES
        limits = replace(batch, records=max(1, batch.records // self.query_frames))
        batches = prepared_batches(source, limits, self.job, self.preparation, again=again)
        if not self.iteration:
            return batches
        # Later rounds take the other half.
        return (replace(queries, share=queries.share / 2, is_last_pass=False) for queries in batches)
