"""Keeps the pairs in which each is the other's best hit. The search back has only the best targets as its queries."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gpualign.jobs.job import Job
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import Array, distinct_values
from gpualign.model.frozen import frozen
from gpualign.model.records import Records
from gpualign.searching.kept_scores import KeptScores
from gpualign.searching.pipeline import SearchPlan
from gpualign.searching.queries import Queries
from gpualign.searching.rate.rated import Rated
from gpualign.seqio.source import Source

_NO_QUERY = -1


@frozen
class ReciprocalPlan:
    forth: SearchPlan  # It reports one target for each query, as does `back`.
    back: SearchPlan  # Its database is the queries.
    kept_scores: KeptScores | None  # Given if a pair scores the same both ways.

    @property
    def job(self) -> Job:
        return self.forth.job

    def run(self) -> Iterator[AlignmentColumns]:
        batches = list(self._best_hits())
        best_targets = distinct_values(np.concatenate([_pairs(self.forth, rated)[1] for rated in batches]))
        best_queries = np.full(len(best_targets), _NO_QUERY)
        for rated in self._searched_back(best_targets):
            places, queries = _pairs(self.back, self.back.report.selected(rated))
            best_queries[places] = queries
        for rated in batches:
            queries, targets = _pairs(self.forth, rated)
            is_mutual = best_queries[np.searchsorted(best_targets, targets)] == queries
            yield from self.forth.report.rows_of(rated.take(is_mutual))

    def _best_hits(self) -> Iterator[Rated]:
        for scanned in self.forth.scan(self._with_share(self.forth.batches(self.job.queries, again=True))):
            if self.kept_scores:
                self.kept_scores.add(scanned)
            yield _made_small(self.forth.report.selected(self.forth.rate(scanned)))

    def _searched_back(self, best_targets: Array) -> Iterator[Rated]:
        if not len(best_targets):
            self.job.progress(1 - self._forth_share)
            return iter(())
        targets = self.job.targets
        batches = self.back.batches(Source.of(targets.name, self._records_at(best_targets)))
        labelled = (replace(batch, label=batch.label._replace(note="back")) for batch in batches)
        if self.kept_scores:
            return self.kept_scores.rated_back(labelled, best_targets, self.back)
        shared = (replace(batch, share=batch.share * (1 - self._forth_share)) for batch in labelled)
        return map(self.back.rate, self.back.scan(shared))

    @property
    def _forth_share(self) -> float:
        """The part of the whole job that the first search is."""
        return 1.0 if self.kept_scores else 0.7

    def _with_share(self, batches: Iterable[Queries]) -> Iterator[Queries]:
        return (replace(batch, share=batch.share * self._forth_share) for batch in batches)

    def _records_at(self, places: Array) -> Records:
        """Reads these targets again, since a hit holds its target as it was scored: masked or translated."""
        parts = []
        for records, _ in self.job.targets.batches(self.job.limits, again=True):
            assert records.places is not None
            parts.append(records.take(np.flatnonzero(np.isin(records.places, places))).trimmed())
        return Records.join(parts)


def _pairs(plan: SearchPlan, rated: Rated) -> tuple[Array, Array]:
    """Returns the places of each hit's query and target in their inputs."""
    queries, targets = plan.report.trace.ranking.pairs(rated)
    return rated.queries.label.queries_before + queries.astype(np.int64), targets


def _made_small(rated: Rated) -> Rated:
    """Frees the other targets and the other queries' counts of scores, since every batch is held until the end."""
    histogram = rated.census.histogram
    census = rated.census._replace(histogram=replace(histogram, counts=histogram.counts[:1].copy()))
    return replace(rated, census=census, hits=replace(rated.hits, targets=rated.hits.targets.trimmed()))
