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
from gpualign.evalues.translated import TranslatedEvalues
from gpualign.model.batch import Batch
from gpualign.model.errors import warn
from gpualign.model.records import Records
from gpualign.options.table import SearchOptions
from gpualign.searching.hits import HIT, Hits
from gpualign.searching.request import Request
from gpualign.searching.stage import Block, BlockStage, HitList, Stage
from gpualign.searching.stages.masking import Masking
from gpualign.searching.top_hits import first_sampled

_LONGEST_SAMPLED = 2048
_GAPLESS_SAMPLE = (1024, 640)  # Its targets and their length. More would take a good part of the gapless scan's time.
_TRANSLATED_SAMPLE = 1 << 19  # This many bases of each of the first records give the composition of their frames.


def _first_letters(sequences: Batch, most: int) -> Batch:
    return sequences.cut(np.zeros_like(sequences.starts), np.minimum(sequences.lengths, most))


class SampleTargets(BlockStage):
    """After a prefilter most targets have no score, so the fit needs a fair sample of them to score for itself.

    --sensitive makes its decoys from the same sample.
    """

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._is_needed = request.has_prefilter or request.options.sensitive

    def apply(self, block: Block, backend: Backend) -> Block:
        if not self._is_needed or block.first_query or not block.hit_filter.bin_width:
            return block
        letters = block.targets.sequences
        rows = np.zeros(len(letters), HIT)
        rows["target"] = np.arange(len(letters)) + block.first_target
        rows["score"] = rows["target"].astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> 33
        cropped = _first_letters(letters, _LONGEST_SAMPLED)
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
        job, seed = self.request.job, int(self.request.options.seed)
        translate, head = job.translations.target, job.targets.head()
        if translate:
            head = translate(Records(_first_letters(head.sequences, _TRANSLATED_SAMPLE), head.titles))
        sample = Masking.of(self.request).apply(head)[0].sequences
        if job.scoring.alphabet == "dna":
            return DnaCalibration(sample, job.scoring, job.frames, seed)
        return ProteinCalibration(sample, job.scoring, job.frames, seed, is_translated=bool(translate))

    def _model_for(self, batch: HitList, backend: Backend) -> EvalueModel:
        calibration, scan, queries = self._calibration, batch.scan, batch.codes
        size, counts_alignments = self.request.options.database_size, self.request.options.per_target != 1
        if isinstance(calibration, DnaCalibration):
            space = SearchSpace.of(size or scan.database_letters, scan.histogram)
            return replace(calibration.model(queries, space), counts_alignments=counts_alignments)
        histogram, query_frames = scan.histogram, self.request.job.translations.frame_counts[0]
        if scan.sample and self.request.has_prefilter:
            sample = scan.sample.targets.sequences
            if self.request.options.method == "gapless":
                sample = _first_letters(sample.take(slice(_GAPLESS_SAMPLE[0])), _GAPLESS_SAMPLE[1])
            histogram = calibration.histogram_of(backend, queries, sample, batch.scoring)
        model = calibration.model(
            backend, queries, batch.scoring, histogram, query_frames * (size or scan.histogram.target_count)
        )
        if calibration.is_translated:
            searches = query_frames * (size or scan.database_letters) / scan.database_letters
            return TranslatedEvalues.of(model, scan.histogram, searches)
        return replace(model, counts_alignments=counts_alignments)

    def _options_that_need_evalues(self, *, with_seed: bool) -> str:
        """Returns those that were given, as words for a warning."""
        options = self.request.options
        given = {
            "--evalue": options.evalue not in (SearchOptions().evalue, inf),
            "--database-size": options.database_size is not None,
            "--adjust-composition": options.adjust_composition,
            "--seed": with_seed and options.seed != 0 and options.shuffles is None,
        }
        return " or ".join(option for option, is_given in given.items() if is_given)
