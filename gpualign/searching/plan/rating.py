"""Chooses the stages that give the hits their E-values."""

from functools import cached_property

from gpualign.evalues.chance_law import law_of
from gpualign.evalues.local_bias import LocalBias
from gpualign.evalues.model import Calibration
from gpualign.evalues.odds import nats_per_unit
from gpualign.evalues.protein import ProteinCalibration
from gpualign.model.frozen import frozen
from gpualign.searching import old_checkpoints
from gpualign.searching.checks import without_evalues
from gpualign.searching.plan.needs import Needs
from gpualign.searching.plan.setup import Setup
from gpualign.searching.rate.best_first import BestFirst
from gpualign.searching.rate.bias import CorrectBias
from gpualign.searching.rate.calibrate import Calibrate
from gpualign.searching.rate.drop_empty import DropEmpty
from gpualign.searching.rate.rating import Correction, Rate
from gpualign.searching.rate.rescan import Rescan
from gpualign.searching.report.filters import DropSelfHits, PassingQuota
from gpualign.searching.scan.database import Scan


@frozen
class RatingPlan:
    """The scan's limits and the report use some of these stages too, so each is made once."""

    setup: Setup
    needs: Needs

    def rate(self, scan: Scan, *, may_rescan: bool) -> Rate:
        """Returns the rating of what the `scan` finds. With `may_rescan`, its first pass may drop a needed hit."""
        job, needs = self.setup.job, self.needs
        drop_empty = DropEmpty(job.scoring, job.frames, job.engine)
        calibrate = rescan = mend = None
        if self.setup.has_evalues:
            calibrate = self.calibrate
        if may_rescan:
            is_top_enough = not (self.correction or self.best_first or needs.included)
            stored_passes = old_checkpoints.STORED_PASSES if needs.kept_by_release else ()
            rescan = Rescan(scan, needs.reported.top, is_top_enough, stored_passes)
        if needs.kept_by_release:
            mend = old_checkpoints.MendOldCheckpoint(
                version=job.runner.checkpoint_first_version or 1,
                reported=needs.reported,
                kept=needs.kept_by_release,
                correction=self.correction,
                is_iterated=needs.included is not None,
                scan=scan,
                drop_empty=drop_empty,
            )
        return Rate(
            needs.reported, needs.included, drop_empty, calibrate, rescan, self.correction, self.best_first, mend
        )

    @cached_property
    def calibrate(self) -> Calibrate:
        setup = self.setup
        calibration = self.protein_calibration if setup.job.scoring.alphabet == "protein" else self._dna_calibration()
        return Calibrate(calibration, setup.job.runner, without_evalues(setup.options, with_seed=False))

    @cached_property
    def protein_calibration(self) -> ProteinCalibration:
        setup = self.setup
        scoring, size = setup.job.scoring, setup.options.database_size
        return ProteinCalibration(scoring, law_of(scoring), size, setup.finds_further_alignments, setup.translations)

    def _dna_calibration(self) -> Calibration:
        from gpualign.evalues.dna import DnaCalibration

        setup = self.setup
        job, size = setup.job, setup.options.database_size
        head = job.targets.head()
        if setup.masking:
            head, _ = setup.masking.apply(head)
        seed = int(setup.options.seed)
        return DnaCalibration(head.sequences, job.scoring, job.frames, seed, size, setup.finds_further_alignments)

    @cached_property
    def correction(self) -> Correction | None:
        options, job = self.setup.options, self.setup.job
        if not self.setup.has_evalues:
            return None
        if options.sensitive:
            from gpualign.searching.rate.sum_over_alignments import SumOverAlignments

            return SumOverAlignments(job.scoring, job.runner, options.bias_correction)
        if options.adjust_composition and job.scoring.alphabet == "dna":
            from gpualign.searching.rate.composition import AdjustComposition

            return AdjustComposition(self.setup.shuffler)
        return None

    @cached_property
    def bias(self) -> CorrectBias | None:
        setup = self.setup
        scoring = setup.job.scoring
        if not (setup.has_evalues and setup.options.bias_correction and scoring.alphabet == "protein"):
            return None
        lambda_ = nats_per_unit(scoring)
        return CorrectBias(LocalBias(lambda_), setup.job.runner) if lambda_ else None

    @cached_property
    def best_first(self) -> BestFirst | None:
        """A sum over alignments allows for bias in its own way."""
        if self.correction or not self.bias:
            return None
        quota = self._quota()
        needs = (self.needs.included,) if quota else (self.needs.reported, self.needs.included)
        return BestFirst(self.bias, tuple(filter(None, needs)), quota)

    def _quota(self) -> PassingQuota | None:
        """Under --per-target, a target's best alignment does not tell whether another one passes."""
        setup, options = self.setup, self.setup.options
        if not (setup.is_filtered and options.top) or (setup.least_values and setup.finds_further_alignments):
            return None
        self_hits = DropSelfHits(setup.ranking) if options.no_self_hits else None
        return PassingQuota(self.needs.ranked_targets, options.evalue, setup.ranking, setup.column_filter, self_hits)
