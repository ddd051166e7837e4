"""Scans again when only the E-value limits the hits, and a query has more of them than the first pass kept."""

import numpy as np

from gpualign.backends.reduction import HitFilter
from gpualign.searching.stage import HitList, Stage
from gpualign.searching.stages import database_scan


class Rescan(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        kept, evalue = database_scan.FIRST_TRY, self.request.candidate_cutoffs.evalue
        if batch.model is None or not self.request.may_rescan or batch.scan.histogram.target_count <= kept:
            return batch
        passing = ~(batch.evalues() > evalue)
        if np.bincount(batch.hits.rows["query"][passing]).max(initial=0) < kept:
            return batch
        return batch.with_hits(batch.scan_again("again", HitFilter(0, False, None, batch.model.least_scores(evalue))))
