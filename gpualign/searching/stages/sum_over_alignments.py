"""Under --sensitive, rates the best hits anew by the sum over all their local alignments."""

from dataclasses import replace
from math import log

import numpy as np

from gpualign.evalues.odds import nats_per_unit
from gpualign.evalues.protein import ProteinEvalues
from gpualign.evalues.summed import SummedScoring, decoys_like, summed_merits
from gpualign.searching.stage import HitList, Stage
from gpualign.searching.stages.rank import ranked


class SumOverAlignments(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        request, model, sample = self.request, batch.model, batch.scan.sample
        if not request.options.sensitive or not isinstance(model, ProteinEvalues) or not sample:
            return batch
        batch = ranked(batch, request.options.sort, request.candidate_cutoffs)
        if not len(rows := np.flatnonzero(~np.isnan(batch.merits))):
            return batch
        summed = SummedScoring(batch.scoring, nats_per_unit(request.job.scoring) or 0.0)
        decoys = decoys_like(sample.targets.sequences, request.job.scoring, int(request.options.seed))
        # A hit that is already past every limit on E-values needs no second look.
        least = log(model.target_count) - log(max(request.widest_evalue, 1e-300)) - 1
        hits, merits = batch.hits.take(rows), batch.merits.copy()
        pairs = batch.codes, hits.rows["query"], hits.targets.sequences
        merits[rows] = summed_merits(request.job.engine.backend, summed, *pairs, decoys, least)
        return replace(batch, merits=merits)
