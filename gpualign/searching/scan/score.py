"""The exact score of every pair, or of every candidate where a prefilter has chosen some."""

from dataclasses import replace

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array, Batch, group_starts
from gpualign.model.frozen import frozen
from gpualign.model.score_histogram import ListedScores, bins_for, classes_of
from gpualign.planning.candidates import score_candidates
from gpualign.planning.planner import scan_for_hits
from gpualign.searching.hits import HIT, grown_of, hit_rows, stretches_of
from gpualign.searching.scan.block import Block
from gpualign.searching.scan.chromosomes import holds_chromosomes, scan_chromosomes


@frozen
class Score:
    marks_stretches: bool  # Whether to note where each pair may have further alignments.

    def __call__(self, block: Block, backend: Backend) -> Block:
        if block.candidates is None:
            return self._score_every_pair(block, backend)
        return self._score_candidates(block, block.candidates, backend)

    def _score_every_pair(self, block: Block, backend: Backend) -> Block:
        targets = block.targets.sequences
        arguments = (backend, _in_every_frame(block), tuple(block.queries), targets, block.scoring, block.hit_filter)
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

    def _score_candidates(self, block: Block, scored: Array, backend: Backend) -> Block:
        targets = block.targets.sequences
        frame_numbers = np.zeros(len(scored), np.int64)
        for number, frame in enumerate(list(block.queries)[1:], start=1):
            frame_numbers[scored["frame"] == frame] = number
        owners = frame_numbers * block.query_count + scored["query"]
        stretches = targets.take(scored["target"]).cut(scored["start"], scored["end"])
        scored["score"] = score_candidates(backend, _in_every_frame(block), owners, stretches, block.scoring)
        if block.grown_hits is not None:
            scored = np.concatenate([scored, block.grown_hits])
            frame_numbers = np.pad(frame_numbers, (0, len(block.grown_hits)))
        rows = _best_of_each_pair(scored, frame_numbers)

        hit_filter = block.hit_filter
        histogram = None
        if hit_filter.bin_width:  # The other targets count as scoring zero.
            bins = bins_for(rows["score"], hit_filter.bin_width)
            histogram = ListedScores.of(block.query_count, targets, (rows["query"], rows["target"]), bins)
            if hit_filter.thresholds is None and hit_filter.can_be_raised(np.bincount(rows["query"]).max(initial=0)):
                hit_filter = hit_filter.raised_by(histogram.as_histogram())
        if hit_filter.thresholds is not None:
            classes, places = classes_of(targets)
            thresholds = hit_filter.thresholds[rows["query"], classes[places[rows["target"]]]]
            rows = rows.compress(rows["score"] >= thresholds)
        if block.grown and block.grown_hits is not None:
            block = replace(block, grown=grown_of(rows, block.grown_hits, block.grown))
        return replace(
            block, hits=rows, histogram=histogram, hit_filter=hit_filter, stretches=self._marked(rows, scored)
        )


def _in_every_frame(block: Block) -> Batch:
    queries = [frame.for_scoring for frame in block.queries.values()]
    return Batch.join(queries) if len(queries) > 1 else queries[0]


def _best_of_each_pair(scored: Array, frame_numbers: Array) -> Array:
    """Returns each pair's best row, by query and target. It also sorts `scored` so, with the better rows first."""
    pairs = (scored["query"].astype(np.int64) << 32) + scored["target"]
    if (np.diff(pairs) > 0).all():
        return scored
    # Of equal scores, the one in the earlier frame wins.
    order = np.lexsort((scored["start"], frame_numbers, -scored["score"], pairs))
    scored[:] = scored[order]
    return scored[group_starts(pairs[order])]


def _narrow_to_best(hits: Array, stretches: Batch) -> None:
    """Narrows each hit to the first of its stretches that reaches its score, which holds the earliest end."""
    own, rows = stretches.flat(), np.repeat(np.arange(len(hits)), stretches.lengths)
    best = np.flatnonzero((own["score"] == hits["score"][rows]) & (own["frame"] == hits["frame"][rows]))
    first = best[group_starts(rows[best])]
    hits["start"][rows[first]], hits["end"][rows[first]] = own["start"][first], own["end"][first]
