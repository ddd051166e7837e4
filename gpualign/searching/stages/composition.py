"""Corrects the E-values of the best hits for biased composition, by shuffles of each hit's own target."""

from dataclasses import replace

import numpy as np

from gpualign.model.errors import warn
from gpualign.model.score_histogram import length_class
from gpualign.searching.stage import HitList, Stage
from gpualign.searching.stages.masking import without_wildcards
from gpualign.searching.stages.permutation_test import tests_of
from gpualign.searching.stages.rank import ranked

_SHUFFLES = 256
_LONGEST_SHUFFLED = 5000  # A longer target keeps its E-value.


class AdjustComposition(Stage[HitList, HitList]):
    _has_warned = False

    def apply(self, batch: HitList) -> HitList:
        request, model = self.request, batch.model
        if not request.options.adjust_composition or model is None:
            return batch
        self._warn_if_all_are_long(batch)
        batch = ranked(batch, request.options.sort, request.candidate_cutoffs)
        chosen = np.flatnonzero(~np.isnan(batch.merits) & (batch.hits.targets.sequences.lengths <= _LONGEST_SHUFFLED))
        if not len(chosen):
            return batch
        own = batch.take(chosen)
        targets, rows = without_wildcards(own.hits.targets, request.job.scoring.alphabet), own.hits.rows
        histograms = [
            tests.histograms for tests in tests_of(request, own, targets, f"{batch.label} adjusted", _SHUFFLES)
        ]
        means, sds = np.concatenate([(part.mean, part.sd) for part in histograms], axis=1)
        merits = batch.merits.copy()
        merits[chosen] = model.adjusted(rows["query"], rows["score"], means, sds, targets.sequences.lengths)
        return replace(batch, merits=merits)

    def _warn_if_all_are_long(self, batch: HitList) -> None:
        classes = batch.scan.histogram.classes
        if not self._has_warned and classes[classes > 0][0] > length_class(np.array([_LONGEST_SHUFFLED]))[0]:
            self._has_warned = True
            warn(f"--adjust-composition has no effect: every target is over {_LONGEST_SHUFFLED:,} letters")
