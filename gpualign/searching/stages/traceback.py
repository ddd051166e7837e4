"""Traces the alignments of the hits that are reported, and makes their rows."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import Array, slices_within
from gpualign.model.columns import defined
from gpualign.model.frames import in_own_frames
from gpualign.model.paths import Detail, Paths
from gpualign.model.score_histogram import length_class
from gpualign.planning.planner import TRACED_LETTERS, align_pairs
from gpualign.searching.request import Request
from gpualign.searching.stage import HitList, Stage
from gpualign.searching.stages.rank import pairs_of


class SplitForTraceback(Stage[HitList, HitList]):
    """Cuts long lists of hits, so that the alignments of one part take bounded memory."""

    def run(self, stream: Iterator[HitList]) -> Iterator[HitList]:
        return chain.from_iterable(map(self._parts, stream))

    def _parts(self, batch: HitList) -> Iterator[HitList]:
        rows = batch.hits.rows
        parts = list(slices_within(traced_letters(batch), TRACED_LETTERS)) or [slice(0)]
        # A query with no hit goes with the part that holds the hits around it.
        unmatched = np.flatnonzero(np.bincount(rows["query"], minlength=len(batch.queries)) == 0)
        cuts = np.searchsorted(unmatched, rows["query"][[part.start for part in parts[1:]]])
        for part, own in zip(parts, np.split(unmatched, cuts), strict=True):
            yield replace(batch.take(part), label=f"{batch.label} hits {part.start}", unmatched=batch.queries.take(own))


class Traceback(Stage[HitList, AlignmentColumns]):
    def apply(self, batch: HitList) -> AlignmentColumns:
        job, model = self.request.job, batch.model
        alignments = alignments_of(self.request, batch, job.needed(self.request.detail))
        searched_letters = alignments.queries.sequences.lengths * len(job.frames)
        classes = length_class(alignments.targets.sequences.lengths)
        bits = model.bits(batch.hits.rows["query"], batch.merits, searched_letters, classes) if model else batch.merits
        known = {"evalue": defined(batch.evalues()), "bits": defined(bits)} | batch.columns
        return replace(alignments, known=known, unmatched=batch.unmatched)


def alignments_of(request: Request, batch: HitList, detail: Detail) -> AlignmentColumns:
    scoring, paths = request.job.scoring, paths_of(request, batch, detail)
    if request.uses_profiles:
        scoring = replace(scoring, letter_scores=f"a profile in the units of {scoring.letter_scores}")
    targets = replace(batch.hits.targets.trimmed(), places=pairs_of(request, batch)[1])
    return AlignmentColumns(batch.hit_queries(), targets, scoring, batch.hits.rows["frame"], paths, detail)


def paths_of(request: Request, batch: HitList, detail: Detail) -> Paths:
    rows = batch.hits.rows
    if batch.paths is not None:
        return batch.paths
    if detail == Detail.SCORE:
        return Paths.of_scores(rows["score"])
    queries = in_own_frames(batch.hit_codes(), rows["frame"])
    targets = batch.hits.targets.sequences.cut(rows["start"], rows["end"]).trimmed()
    return request.job.engine.run(align_pairs, queries, targets, batch.scoring, detail).shifted(rows["start"])


def traced_letters(batch: HitList) -> Array:
    """Returns roughly the memory that each hit's alignment takes, in letters."""
    rows = batch.hits.rows
    letters: Array = np.minimum(batch.queries.sequences.lengths[rows["query"]], rows["end"] - rows["start"]) + 64
    return letters
