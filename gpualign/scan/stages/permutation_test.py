"""Adds the columns of a permutation test to each hit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gpualign.jobs.pairing import PairBatch
from gpualign.model.column_names import HIT_TEST_COLUMNS
from gpualign.scan.request import Request
from gpualign.scan.stage import HitList, Stage
from gpualign.scan.stages.masking import without_wildcards

if TYPE_CHECKING:
    from gpualign.permutation.columns import SignificanceColumns


class PermutationTest(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        options, targets = self.request.options, batch.hits.targets
        if options.shuffles is None:
            return batch
        if options.mask and not options.mask_seeds_only:
            targets = without_wildcards(targets, self.request.job.scoring.alphabet)
        pairs = PairBatch(batch.hit_queries(), targets, False, 0.0, batch.label)
        columns: dict[str, list[Any]] = {name: [] for name in HIT_TEST_COLUMNS}
        for tests in tests_of(self.request, pairs, options.shuffles) if len(pairs) else ():
            # The hit's own score is the one to beat, which after a prefilter or a mask may not be the pair's best.
            own = replace(tests, observed=batch.hits.rows["score"][len(columns["p"]) :][: len(tests)])
            for name, values in columns.items():
                values += own.column(name)
        return replace(batch, columns=batch.columns | columns)


def tests_of(request: Request, pairs: PairBatch, shuffles: int) -> Iterator["SignificanceColumns"]:
    from gpualign.permutation.nulls import NullModel
    from gpualign.permutation.run import tested_batches
    from gpualign.permutation.shuffling import PermutationPlan

    return tested_batches(request.job, [pairs], PermutationPlan(shuffles, NullModel(seed=int(request.options.seed))))
