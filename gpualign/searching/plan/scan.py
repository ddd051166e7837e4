"""Builds a scan, and the stages that prepare its queries. It knows no options, so any command can use it."""

from typing import NamedTuple

from gpualign.backends.reduction import HitFilter
from gpualign.jobs.job import Job
from gpualign.model.frozen import frozen
from gpualign.model.translation import Translations
from gpualign.preparing.masking import Masking
from gpualign.preparing.profiles import ProfileBuilder
from gpualign.searching.queries import MaskQueries, QueryStage, ScoreProfiles, TranslateQueries
from gpualign.searching.scan.block import BlockStage, Prefilter
from gpualign.searching.scan.database import EarlyLimit, LimitSoFar, Scan, Targets
from gpualign.searching.scan.prepare import PrepareTargets
from gpualign.seqio.packed_copy.kept import KeptFiles


class Matching(NamedTuple):
    """The stages that turn a block of prepared targets into hits, and what they cost."""

    stages: tuple[BlockStage, ...]
    speed_up: int = 1  # These three mean what they do for a Prefilter.
    gain: float = 1.0
    works_on_host: bool = False

    @classmethod
    def behind(cls, prefilter: Prefilter, score: BlockStage) -> "Matching":
        """Returns the matching in which only the pairs that pass the `prefilter` get a `score`."""
        return cls((prefilter, score), prefilter.speed_up, prefilter.gain, prefilter.works_on_host)


class Keeping(NamedTuple):
    """Which hits the first pass keeps."""

    hit_filter: HitFilter
    early_limit: EarlyLimit | None = None
    fitted_limit: LimitSoFar | None = None


@frozen
class ScanBuilder:
    job: Job
    kept_files: KeptFiles
    translations: Translations
    masking: Masking | None
    has_checkpoint: bool

    def preparation(self, *, are_profiles: bool) -> tuple[QueryStage, ...]:
        """Returns the stages that make the queries ready. `are_profiles` tells whether they were read as profiles."""
        stages: list[QueryStage] = []
        if self.translations.query:
            stages.append(TranslateQueries(self.translations.query))
        if self.masking:
            stages.append(MaskQueries(self.masking))
        if are_profiles:
            stages.append(ScoreProfiles(ProfileBuilder(self.job.scoring)))
        return tuple(stages)

    def scan(self, matching: Matching, keeping: Keeping, *, reads_again: bool = False) -> Scan:
        """Returns the scan that finds hits by `matching` and holds them by `keeping`.

        With `reads_again`, the targets can still be read after the last pass, even from a pipe.
        """
        job = self.job
        stages = matching.stages
        works_on_host = matching.works_on_host
        if self.translations.target or self.masking:
            stages = (PrepareTargets(self.translations.target, self.masking), *stages)
            works_on_host = True
        targets = Targets(
            source=job.targets,
            check=job.check_targets,
            frame_count=self.translations.target_frames,
            limits=job.limits,
            kept_files=self.kept_files,
            may_be_large=not (works_on_host or self.has_checkpoint),  # A checkpoint names the usual chunks.
            may_be_read_again=reads_again,
        )
        return Scan(
            targets=targets,
            frames=job.frames,
            stages=stages,
            speed_up=matching.speed_up,
            gain=matching.gain,
            hit_filter=keeping.hit_filter,
            early_limit=keeping.early_limit,
            runner=job.runner,
            fitted_limit=keeping.fitted_limit,
        )
