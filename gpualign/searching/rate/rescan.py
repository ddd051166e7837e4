"""Scans again for the queries that have more hits within a limit on E-values than the first pass kept."""

import numpy as np

from gpualign.backends.reduction import HitFilter
from gpualign.model.batch import Array
from gpualign.model.frozen import frozen
from gpualign.model.score_histogram import bins_for, length_class
from gpualign.searching.hits import Hits
from gpualign.searching.rate.rated import Rated
from gpualign.searching.scan.database import Scan


@frozen
class Rescan:
    scan: Scan
    top: int  # A query that has no E-values needs only this many hits. 0 stands for all.
    is_top_enough: bool  # Whether that holds for the other queries too.
    stored_passes: tuple[str, ...] = ()  # Those that an older checkpoint may hold, each of a whole batch.

    def __call__(self, rated: Rated, limits: Array, name: str) -> Rated:
        """Returns the hits with all the others that are within their query's limit. `name` stands for the limits."""
        assert rated.model is not None
        may_lack = self._may_lack_hits(rated, limits)
        if not may_lack.any():
            return rated
        thresholds = rated.model.least_scores(limits)
        for purpose in (*self.stored_passes, f"within {name}"):
            lacking = np.flatnonzero(may_lack & self._has_lost_hits(rated, thresholds))
            if not len(lacking):
                break
            if purpose in self.stored_passes:
                lacking = np.arange(len(rated.queries))
            found = self.scan.again(
                rated.queries.take(lacking), purpose, HitFilter(0, False, None, thresholds[lacking])
            )
            found.rows["query"] = lacking[found.rows["query"]]
            others = rated.hits.take(~np.isin(rated.hits.pair_numbers, found.pair_numbers))
            rated = rated.with_hits(Hits.join([others, found]))
        return rated

    def _may_lack_hits(self, rated: Rated, limits: Array) -> Array:
        assert rated.model is not None
        first_filter = self.scan.hit_filter
        passing = rated.count_by_query(rated.within(limits[rated.hits.rows["query"]]))
        if first_filter.by_evalue and not self.scan.fitted_limit:
            # A hit was dropped only after `top` others that are at least as significant.
            may_lack: Array = passing >= first_filter.top
        else:
            may_lack = np.ones(len(passing), bool)
        if self.top:
            may_lack &= ~((rated.model.unfit | self.is_top_enough) & (passing >= self.top))
        return may_lack

    def _has_lost_hits(self, rated: Rated, thresholds: Array) -> Array:
        """Returns whether the histogram counts more targets near or above each query's thresholds than were kept."""
        histogram, width, rows = rated.census.histogram, self.scan.hit_filter.bin_width, rated.hits.rows
        assert width is not None
        least_bins = bins_for(thresholds, width)
        if self.scan.fitted_limit:
            least_bins = least_bins.clip(1)  # A pair that was not scored counts in the first bin, which holds no hit.
        classes = length_class(rated.hits.targets.sequences.lengths)
        kept = rated.count_by_query(bins_for(rows["score"], width) >= least_bins[rows["query"], classes])
        has_lost: Array = kept < histogram.reaching(least_bins[:, histogram.classes])
        return has_lost
