"""The exact score of every pair, or of every candidate where a prefilter has chosen some."""

from dataclasses import dataclass, replace

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array, Batch, group_starts
from gpualign.model.paths import Detail
from gpualign.planning.planner import align_pairs, scan_for_hits
from gpualign.searching.hits import HIT, hit_rows, stretches_of
from gpualign.searching.scan.block import Block
from gpualign.searching.scan.chromosomes import holds_chromosomes, scan_chromosomes

_ENOUGH_FOR_A_SCAN = 16


@dataclass(frozen=True)
class Score:
    marks_stretches: bool  # Whether to note where each pair may have further alignments.

    def __call__(self, block: Block, backend: Backend) -> Block:
        if block.candidates is None:
            return self._score_every_pair(block, backend)
        return self._score_candidates(block, block.candidates, backend)

    def _score_every_pair(self, block: Block, backend: Backend) -> Block:
        queries = [frame.for_scoring for frame in block.queries.values()]
        targets = block.targets.sequences
        joined = Batch.join(queries) if len(queries) > 1 else queries[0]
        arguments = (backend, joined, tuple(block.queries), targets, block.scoring, block.hit_filter)
        if holds_chromosomes(targets, block.scoring):
            found, stretches = scan_chromosomes(*arguments)
        else:
            found, stretches = scan_for_hits(*arguments), np.zeros(0, HIT)
        rows = hit_rows(found.queries, found.targets, targets.lengths)
        rows["score"], rows["frame"] = found.scores, found.frames
        if len(stretches):
            _narrow_to_best(rows, stretches_of(rows, stretches))
        return replace(block, hits=rows, histogram=found.histogram, stretches=self._marked(rows, stretches))

    def _marked(self, hits: Array, scored: Array) -> Batch | None:
        return stretches_of(hits, scored) if self.marks_stretches else None

    def _score_candidates(self, block: Block, rows: Array, backend: Backend) -> Block:
        targets = block.targets.sequences
        preference = np.zeros(len(rows), int)  # Of equal scores, the one in the earlier frame wins.
        for number, (frame, queries) in enumerate(block.queries.items()):
            own = rows["frame"] == frame
            rows["score"][own] = self._scores(rows[own], queries.for_scoring, block, backend)
            preference[own] = number
        scored = rows[np.lexsort((rows["start"], preference, -rows["score"], rows["target"], rows["query"]))]
        rows = scored[group_starts(scored["query"], scored["target"])]

        scores = np.zeros((block.query_count, len(targets)), np.int32)  # The other targets count as scoring zero.
        scores[rows["query"], rows["target"]] = rows["score"]
        hit_filter = block.hit_filter
        histogram = hit_filter.histogram_of(scores, targets.lengths)
        if hit_filter.thresholds is None:
            hit_filter = hit_filter.raised_by(histogram)
        return replace(
            block, hits=rows, histogram=histogram, hit_filter=hit_filter, stretches=self._marked(rows, scored)
        )

    def _scores(self, rows: Array, queries: Batch, block: Block, backend: Backend) -> Array:
        """A query with many candidates fills the lanes of a scan. The candidates of all the others go as pairs."""
        targets = block.targets.sequences
        stretches = targets.take(rows["target"]).cut(rows["start"], rows["end"])
        scores = np.zeros(len(rows), np.int32)
        counts = np.bincount(rows["query"], minlength=len(queries))
        groups = np.where(counts >= _ENOUGH_FOR_A_SCAN, np.arange(len(queries)), -1)[rows["query"]]
        order = np.argsort(groups, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            sides = queries.take(rows["query"][group]), stretches.take(group)
            scores[group] = align_pairs(backend, *sides, block.scoring, Detail.SCORE).scores
        return scores


def _narrow_to_best(hits: Array, stretches: Batch) -> None:
    """Narrows each hit to the first of its stretches that reaches its score, which holds the earliest end."""
    own, rows = stretches.flat(), np.repeat(np.arange(len(hits)), stretches.lengths)
    best = np.flatnonzero((own["score"] == hits["score"][rows]) & (own["frame"] == hits["frame"][rows]))
    first = best[group_starts(rows[best])]
    hits["start"][rows[first]], hits["end"][rows[first]] = own["start"][first], own["end"][first]
