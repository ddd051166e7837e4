"""Chooses the stages that select the hits of a search, and make rows of them."""

from functools import cached_property, partial

from gpualign.model.frames import FORWARD
from gpualign.model.frozen import frozen
from gpualign.model.paths import Detail
from gpualign.searching import old_checkpoints
from gpualign.searching.plan.needs import Needs
from gpualign.searching.plan.setup import Setup
from gpualign.searching.rate.bias import CorrectBias
from gpualign.searching.report.filters import DropSelfHits, FilterHits, under_note
from gpualign.searching.report.further_alignments import FurtherAlignments, warn_of_tandem_repeats
from gpualign.searching.report.permutation_test import PermutationTest, TargetFrames
from gpualign.searching.report.rank import BestFrames, CutWatch, FirstTargets, Rank
from gpualign.searching.report.report import ColumnStage, Report, SelectionStage
from gpualign.searching.report.score_floor import ScoreFloor
from gpualign.searching.report.stricter_score import StricterScore
from gpualign.searching.scan.database import Targets


@frozen
class ReportPlan:
    setup: Setup
    needs: Needs
    bias: CorrectBias | None  # Further alignments are corrected as the first one was.
    grows_long_queries: bool

    def report(self, detail: Detail, targets: Targets) -> Report:
        """Returns the report in this `detail`. It may read the scan's `targets` once more."""
        selections = (*self._mending(targets), *self._ordering(), *self._limiting())
        return report_of(self.setup, selections, self._columns(targets), detail)

    @property
    def reads_targets_again(self) -> bool:
        tests_frames = self.setup.translations.target is not None and self.setup.test is not None
        return tests_frames or self._lacks_real_letters

    @cached_property
    def cut_watch(self) -> CutWatch | None:
        options = self.setup.options
        if "top" in options.given or not self.setup.has_evalues:
            return None
        return CutWatch(self.setup.ranking, options.top)

    @property
    def _lacks_real_letters(self) -> bool:
        masking = self.setup.masking
        return bool(self.needs.kept_by_release and masking and not masking.seeds_only)

    def _mending(self, targets: Targets) -> list[SelectionStage]:
        if not self._lacks_real_letters:
            return []
        translations = self.setup.translations
        unmasked = TargetFrames(targets, translations.target, None)
        return [old_checkpoints.RestoreMaskedLetters(unmasked, translations.target_frames)]

    def _ordering(self) -> list[SelectionStage]:
        setup = self.setup
        stages: list[SelectionStage] = []
        if setup.options.no_self_hits:
            stages.append(DropSelfHits(setup.ranking))
        stages.append(Rank(setup.ranking, setup.options.evalue))
        if setup.translations.are_used and not setup.finds_further_alignments:
            stages.append(BestFrames(setup.ranking))
        floor = [self._floor] if self._floor else []
        if self.grows_long_queries:  # The warning is of weak hits too.
            return [*stages, warn_of_tandem_repeats, *floor]
        return [*floor, *stages]

    @cached_property
    def _floor(self) -> ScoreFloor | None:
        """Masked letters still count for the identity."""
        setup = self.setup
        if setup.masking or not setup.least_values:
            return None
        return ScoreFloor.of(setup.least_values, setup.job.scoring)

    def _limiting(self) -> list[SelectionStage]:
        """A filter tests further alignments too. With none, they are found only for the targets that are reported."""
        setup = self.setup
        further = self._further_alignments()
        if not setup.least_values:
            return [*self._cut(), further] if further else self._cut()
        screen = None
        if not (further or setup.masking):
            screen = StricterScore.of(setup.options.min_identity, setup.job.scoring, setup.job.runner)
        top = self.needs.ranked_targets
        keep: SelectionStage = FilterHits(setup.column_filter, top, setup.ranking, further, screen)
        if self._floor or screen:  # An older checkpoint's units were made of all the hits.
            keep = partial(under_note, "above floor", keep)
        return [keep, *self._cut()]

    def _further_alignments(self) -> FurtherAlignments | None:
        if not self.setup.finds_further_alignments:
            return None
        options, job = self.setup.options, self.setup.job
        most = int(options.per_target)
        return FurtherAlignments(most, options.evalue, job.frames, self.setup.ranking, job.runner, self.bias)

    def _cut(self) -> list[SelectionStage]:
        stages: list[SelectionStage] = []
        if self.cut_watch:
            stages.append(self.cut_watch)
        if top := self.setup.options.top:
            stages.append(FirstTargets(self.setup.ranking, top))
        return stages

    def _columns(self, targets: Targets) -> tuple[ColumnStage, ...]:
        setup = self.setup
        if not setup.test:
            return setup.method.columns
        translate = setup.translations.target
        frames = TargetFrames(targets, translate, setup.masking) if translate else None
        return (*setup.method.columns, PermutationTest(setup.shuffler, setup.test, setup.ranking, frames))


def report_of(
    setup: Setup, selections: tuple[SelectionStage, ...], columns: tuple[ColumnStage, ...], detail: Detail
) -> Report:
    """Returns the report with these `selections` and added `columns`, whose rows hold at least this `detail`."""
    if setup.job.frames != (FORWARD,) or setup.translations.are_used:
        detail = detail.on_either_strand
    return Report(selections, columns, setup.trace, detail)
