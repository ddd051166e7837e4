"""Works out which hits the first pass keeps, so that the rating seldom lacks one that is needed."""

from functools import cached_property, partial
from math import inf

from gpualign.backends.reduction import HitFilter
from gpualign.evalues.karlin_altschul import score_step
from gpualign.model.frozen import frozen
from gpualign.searching import old_checkpoints
from gpualign.searching.plan.needs import Needs
from gpualign.searching.plan.rating import RatingPlan
from gpualign.searching.plan.scan import Keeping
from gpualign.searching.plan.setup import Setup
from gpualign.searching.rate.fitted_limit import FittedLimit
from gpualign.searching.rate.rating import USUAL_EVALUE
from gpualign.searching.scan.database import EarlyLimit

FIRST_TRY = 1000  # The hits that are kept for each query when only the E-value limits them. A rescan finds any more.
_KEPT_WITHIN_LIMIT = 2000  # Bias can explain this many hits of a coiled coil, and a second pass would cost more.
_SPARE_HITS = 100  # With as many again as are needed, these are kept in case bias explains some of the best.


@frozen
class KeepingPlan:
    setup: Setup
    needs: Needs
    rating: RatingPlan

    def first_pass(self) -> Keeping:
        if self._widest_evalue == inf:
            return Keeping(self._hit_filter)
        early_limit = self._early_limit()
        has_only_plain_proteins = early_limit is not None and not self.setup.has_profiles
        if has_only_plain_proteins or not self._keeps_all_within_limit:
            return Keeping(self._hit_filter, early_limit)
        return Keeping(self._hit_filter, early_limit, FittedLimit(self.rating.calibrate, self._widest_evalue))

    @property
    def may_rescan(self) -> bool:
        """Whether the first pass may drop a hit that is needed."""
        need, first = self.needs.reported, self._hit_filter
        if not self.setup.has_evalues or not first.top:
            return False
        if self._needs_weaker_hits or not need.top:
            return True
        return not need.is_by_score_alone and (self.rating.best_first is not None or not first.by_evalue)

    @property
    def _needs_weaker_hits(self) -> bool:
        """Whether a correction or a profile looks beyond the hits that would be reported as they are."""
        return bool(self.rating.correction or self.needs.included)

    @cached_property
    def _hit_filter(self) -> HitFilter:
        need, has_evalues = self.needs.reported, self.setup.has_evalues
        bin_width = score_step(self.setup.job.scoring) if has_evalues else None
        if self.needs.kept_by_release:
            return old_checkpoints.filter_of_release(self.needs.kept_by_release, bin_width)
        if not has_evalues or (need.top == 0 and need.evalue == inf):
            return HitFilter(need.top, False, bin_width)
        top = need.top
        if self._needs_weaker_hits or not need.top:
            top = max(top, FIRST_TRY)
        by_evalue = self._needs_weaker_hits or not need.is_by_score_alone
        if self.rating.best_first and by_evalue and need.top:
            top += need.top + _SPARE_HITS
        return HitFilter(top, by_evalue, bin_width)

    @property
    def _widest_evalue(self) -> float:
        """The plain E-value past which no hit is needed, or inf if the scan cannot use such a limit."""
        needs, correction = self.needs, self.rating.correction
        if not self.setup.has_evalues or needs.kept_by_release:
            return inf
        evalue = max(need.evalue for need in (needs.reported, needs.included) if need)
        return correction.most_gain * max(evalue, USUAL_EVALUE) if correction else evalue

    @property
    def _keeps_all_within_limit(self) -> bool:
        reported = self.needs.reported
        if not reported.top:
            return True
        if self.needs.included:  # Its weakest hits matter as much as its best.
            return reported.evalue <= USUAL_EVALUE
        is_corrected_protein = self.rating.correction is not None and self.setup.job.scoring.alphabet == "protein"
        return is_corrected_protein and reported.evalue <= USUAL_EVALUE

    def _early_limit(self) -> EarlyLimit | None:
        if self.setup.job.scoring.alphabet == "dna" or self.setup.translations.target:
            return None
        top = 0 if self._keeps_all_within_limit else max(self._hit_filter.top, _KEPT_WITHIN_LIMIT)
        return EarlyLimit(partial(self.rating.protein_calibration.least_scores, self._widest_evalue), top)
