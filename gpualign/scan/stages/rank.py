"""Sorts each query's hits, and applies --top and --evalue."""

import numpy as np

from gpualign.model.choices import Sort
from gpualign.scan.request import Cutoffs
from gpualign.scan.stage import HitList, Stage


class Rank(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        return ranked(batch, self.request.options.sort, self.request.cutoffs)


def ranked(batch: HitList, sort: Sort, cutoffs: Cutoffs) -> HitList:
    """Hits with no E-value are ranked by score, and pass any limit on E-values."""
    rows = batch.hits.rows
    merits = np.where(np.isnan(batch.merits), rows["score"], batch.merits) if sort == "evalue" else None
    best = batch.take(batch.hits.best_of_each(rows["query"], cutoffs.top, merits))
    return best.take(~(best.evalues() > cutoffs.evalue))
