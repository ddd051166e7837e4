"""Makes up for what a checkpoint of version 1 may lack. It redoes only the units whose results cannot serve.

The release that wrote those counted empty alignments as hits, and rated DNA by the number of targets.
"""

from dataclasses import replace
from math import inf

import numpy as np

from gpualign.backends.reduction import ANY_SCORE, HitFilter
from gpualign.searching.stage import HitList, Stage
from gpualign.searching.stages.drop_empty import are_filled
from gpualign.searching.stages.rank import ranked


class MendOldCheckpoint(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        if self.request.job.runner.checkpoint_first_version != 1:
            return batch
        if hit_filter := self._filter_for_lost_hits(batch):
            batch = batch.with_hits(batch.scan_again("anew", hit_filter))
        return replace(batch, label=f"{batch.label} anew") if self._shuffled_other_hits(batch) else batch

    @property
    def _is_dna(self) -> bool:
        return self.request.job.scoring.alphabet == "dna"

    def _filter_for_lost_hits(self, batch: HitList) -> HitFilter | None:
        (top, evalue), rows = self.request.candidate_cutoffs, batch.hits.rows
        if not self.request.job.scoring.free_target_ends and top:
            # An empty target may have taken the place of a real one.
            is_empty = (batch.hits.targets.sequences.lengths == 0) & (rows["score"] != ANY_SCORE)
            if (np.bincount(rows["query"])[rows["query"][is_empty]] == top).any():
                return HitFilter(top, False, None)
        if batch.model and self._is_dna and batch.hits is not batch.scan.hits:
            # The second pass kept what the old E-values let through, which may be too little.
            thresholds, width = batch.model.least_scores(evalue), self.request.bin_width or 1
            bins = np.maximum(1, thresholds[:, 0] // width)
            if (rows["score"] // width >= bins[rows["query"]]).sum() < batch.scan.histogram.reaching(bins).sum():
                return HitFilter(0, False, None, thresholds)
        return None

    def _shuffled_other_hits(self, batch: HitList) -> bool:
        """Saved shuffles go by their hit's rank, so they cannot be used where the ranks have changed."""
        request, options = self.request, self.request.options
        if options.shuffles is None and not options.adjust_composition:
            return False
        by_evalue = options.sort == "evalue" or options.evalue < inf or options.adjust_composition
        if batch.model and self._is_dna and by_evalue:
            return True
        lists = (
            ranked(own, options.sort, request.candidate_cutoffs) for own in (batch, batch.with_hits(batch.scan.hits))
        )
        return not all(are_filled(request.job, chosen).all() for chosen in lists)
