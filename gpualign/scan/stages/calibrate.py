"""Works out how each query scores by chance, which gives the E-values."""

from dataclasses import replace
from functools import cached_property, partial
from math import inf

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.dna import DnaCalibration, SearchSpace
from gpualign.evalues.karlin_altschul import why_not_gumbel
from gpualign.evalues.model import EvalueModel
from gpualign.evalues.protein import ProteinCalibration
from gpualign.model.batch import Batch
from gpualign.model.errors import warn
from gpualign.model.records import Records
from gpualign.options.table import SearchOptions
from gpualign.scan.hits import HIT, Hits
from gpualign.scan.request import Request
from gpualign.scan.stage import Block, BlockStage, HitList, Stage
from gpualign.scan.stages.masking import Masking
from gpualign.scan.top_hits import first_sampled

_LONGEST_SAMPLED = 2048


class SampleTargets(BlockStage):
    """After a prefilter most targets have no score, so the fit needs a fair sample of them to score for itself."""

    def apply(self, block: Block, backend: Backend) -> Block:
        if block.candidates is None or block.first_query or not block.hit_filter.bin_width:
            return block
        letters = block.targets.sequences
        rows = np.zeros(len(letters), HIT)
        rows["target"] = np.arange(len(letters)) + block.first_target
        rows["score"] = rows["target"].astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> 33
        cropped = letters.cut(np.zeros_like(letters.starts), np.minimum(letters.lengths, _LONGEST_SAMPLED))
        no_titles = Batch.packed(letters.data[:0], np.zeros_like(letters.lengths))
        return replace(block, sample=first_sampled(Hits(rows, Records(cropped, no_titles))))


class Calibrate(Stage[HitList, HitList]):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._has_warned = False
        idle = self._options_that_need_evalues(with_seed=True)
        if request.needs_evalues and (reason := why_not_gumbel(request.job.scoring)):
            warn(f"E-values are NA, and hits are ranked by score{idle and f', with no effect from {idle}'}: {reason}")
        elif idle and not request.needs_evalues:
            warn(f"there is no effect from {idle}, since no E-value is shown, sorted by or limited")

    def apply(self, batch: HitList) -> HitList:
        if not self.request.bin_width or not batch.scan.database_letters:
            return batch
        model = self.request.job.engine.run(partial(self._model_for, batch))
        if model.unfit.any() and not self._has_warned:
            self._has_warned, idle = True, self._options_that_need_evalues(with_seed=False)
            warn(
                f"E-values are NA for {batch.queries.id(int(model.unfit.argmax()))} and any query like it: it is too "
                "short or too repetitive, or gaps are too cheap, for its chance scores to follow a Gumbel law; "
                f"its hits are ranked by score{idle and f', with no effect from {idle}'}"
            )
        return replace(batch, model=model).with_hits(batch.hits)

    @cached_property
    def _calibration(self) -> ProteinCalibration | DnaCalibration:
        job = self.request.job
        first_records = Masking.of(self.request).apply(job.targets.head())[0].sequences
        kind = DnaCalibration if job.scoring.alphabet == "dna" else ProteinCalibration
        return kind(first_records, job.scoring, job.frames, int(self.request.options.seed))

    def _model_for(self, batch: HitList, backend: Backend) -> EvalueModel:
        calibration, scan, queries = self._calibration, batch.scan, batch.queries.sequences
        if isinstance(calibration, DnaCalibration):
            return calibration.model(queries, SearchSpace.of(scan.database_letters, scan.histogram))
        histogram = scan.histogram
        if scan.sample:
            histogram = calibration.histogram_of(backend, queries, scan.sample.targets.sequences)
        return calibration.model(backend, queries, histogram, scan.histogram.target_count)

    def _options_that_need_evalues(self, *, with_seed: bool) -> str:
        """Returns those that were given, as words for a warning."""
        options = self.request.options
        given = {
            "--evalue": options.evalue not in (SearchOptions().evalue, inf),
            "--adjust-composition": options.adjust_composition,
            "--seed": with_seed and options.seed != 0 and options.shuffles is None,
        }
        return " or ".join(option for option, is_given in given.items() if is_given)
