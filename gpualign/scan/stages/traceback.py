"""Traces the alignments of the hits that are reported, and makes their rows."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import slices_within
from gpualign.model.columns import defined
from gpualign.model.frames import in_own_frames
from gpualign.model.paths import Detail, Paths
from gpualign.model.score_histogram import length_class
from gpualign.planning.planner import TRACED_LETTERS, align_pairs
from gpualign.scan.stage import HitList, Stage


class SplitForTraceback(Stage[HitList, HitList]):
    """Cuts long lists of hits, so that the alignments of one part take bounded memory."""

    def run(self, stream: Iterator[HitList]) -> Iterator[HitList]:
        return chain.from_iterable(map(self._parts, stream))

    def _parts(self, batch: HitList) -> Iterator[HitList]:
        rows = batch.hits.rows
        lengths = np.minimum(batch.queries.sequences.lengths[rows["query"]], rows["end"] - rows["start"])
        parts = list(slices_within(lengths + 64, TRACED_LETTERS)) or [slice(0)]
        # A query with no hit goes with the part that holds the hits around it.
        unmatched = np.flatnonzero(np.bincount(rows["query"], minlength=len(batch.queries)) == 0)
        cuts = np.searchsorted(unmatched, rows["query"][[part.start for part in parts[1:]]])
        for part, own in zip(parts, np.split(unmatched, cuts), strict=True):
            yield replace(batch.take(part), label=f"{batch.label} hits {part.start}", unmatched=batch.queries.take(own))


class Traceback(Stage[HitList, AlignmentColumns]):
    def apply(self, batch: HitList) -> AlignmentColumns:
        job, rows, queries = self.request.job, batch.hits.rows, batch.hit_queries()
        targets, detail = replace(batch.hits.targets.trimmed(), places=rows["target"]), job.needed(self.request.detail)
        if detail == Detail.SCORE:
            paths = Paths.of_scores(rows["score"])
        else:
            sides = in_own_frames(queries.sequences, rows["frame"]), targets.sequences.cut(rows["start"], rows["end"])
            paths = job.engine.run(align_pairs, *sides, job.scoring, detail)
            paths.results["target_start"] += rows["start"]
            paths.results["target_end"] += rows["start"]
        searched_letters, classes = queries.sequences.lengths * len(job.frames), length_class(targets.sequences.lengths)
        bits = batch.model.bits(batch.merits, searched_letters, classes) if batch.model else batch.merits
        known = {"evalue": defined(batch.evalues()), "bits": defined(bits)} | batch.columns
        return AlignmentColumns(queries, targets, job.scoring, rows["frame"], paths, detail, known, batch.unmatched)
