"""Under --per-target, replaces each hit with the alignments of its pair that share no aligned letters."""

from dataclasses import replace
from math import inf

import numpy as np

from gpualign.evalues.thresholds import least_passing
from gpualign.model.batch import Array
from gpualign.planning.further_alignments import further_alignments, whole_targets
from gpualign.searching.hits import Hits
from gpualign.searching.stage import HitList, Stage
from gpualign.searching.stages.rank import by_target, first_of_each_target


class FurtherAlignments(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        request, most = self.request, self.request.options.per_target
        if most == 1 or not len(batch.hits):
            return batch
        job, sides = request.job, (batch.hit_codes(), batch.hits.targets.sequences)
        paths, pairs, frames = job.engine.run(
            further_alignments, *sides, batch.scoring, self._stretches(batch), self._least_scores(batch), most
        )
        found = replace(batch, hits=Hits(batch.hits.rows, batch.hits.targets)).take(pairs)
        merits = self._merits_at(found, paths.scores)
        found.hits.rows["score"], found.hits.rows["frame"] = paths.scores, frames
        return first_of_each_target(request, by_target(request, replace(found, merits=merits, paths=paths)), most)

    def _stretches(self, batch: HitList) -> Array:
        """Returns the stretches that the scan marked in each hit's target, or else the whole target."""
        marked, targets = batch.hits.stretches, batch.hits.targets.sequences
        assert marked is not None
        own = marked.flat().copy()
        own["pair"] = np.repeat(np.arange(len(marked)), marked.lengths)
        whole = whole_targets(np.flatnonzero(marked.lengths == 0), targets, self.request.job.frames)
        return np.concatenate([own, whole])

    def _least_scores(self, batch: HitList) -> Array:
        """Returns the lowest score of each pair that is within --evalue.

        Where there are no E-values to limit --per-target 0, only the alignments that equal the best are kept.
        """
        options, best = self.request.options, batch.hits.rows["score"]
        if options.evalue == inf:
            return np.ones_like(best)
        least = least_passing(
            lambda scores: replace(batch, merits=self._merits_at(batch, scores)).evalues(), options.evalue, best
        )
        return np.where(np.isnan(batch.merits) & (options.per_target == 0), best, least)

    def _merits_at(self, batch: HitList, scores: Array) -> Array:
        """Returns the merits that the hits would have at these scores. Any adjustment for composition carries over.

        What a pair gains by the sum over its alignments goes only to the best of them.
        """
        best = batch.hits.rows["score"]
        changes = batch.merits - batch.merits_of(best)
        if self.request.options.sensitive:
            changes = np.where(scores < best, np.minimum(changes, 0), changes)
        merits: Array = batch.merits_of(scores) + changes
        return merits
