"""Adds the columns of a permutation test to each hit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gpualign.jobs.pairing import PairBatch
from gpualign.model.columns import HIT_TEST_COLUMNS
from gpualign.model.records import Records
from gpualign.searching.request import Request
from gpualign.searching.stage import HitList, Stage
from gpualign.searching.stages.masking import without_wildcards

if TYPE_CHECKING:
    from gpualign.permutation.statistics import SignificanceColumns


class PermutationTest(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        options, targets = self.request.options, batch.hits.targets
        if options.shuffles is None:
            return batch
        if options.mask and not options.mask_seeds_only:
            targets = without_wildcards(targets, self.request.job.scoring.alphabet)
        columns: dict[str, list[Any]] = {name: [] for name in HIT_TEST_COLUMNS}
        for tests in tests_of(self.request, batch, targets, batch.label, options.shuffles) if len(targets) else ():
            # The hit's own score is the one to beat, which after a prefilter or a mask may not be the pair's best.
            own = replace(tests, observed=batch.hits.rows["score"][len(columns["p"]) :][: len(tests)])
            for name, values in columns.items():
                values += own.column(name)
        return replace(batch, columns=batch.columns | columns)


def tests_of(
    request: Request, batch: HitList, targets: Records, label: str, shuffles: int
) -> Iterator["SignificanceColumns"]:
    """Tests each hit's query against shuffles of the target in the same row."""
    from gpualign.permutation.nulls import NullModel
    from gpualign.permutation.run import tested_batches
    from gpualign.permutation.shuffling import PermutationPlan

    pairs = PairBatch(replace(batch.hit_queries(), sequences=batch.hit_codes()), targets, False, 0.0, label)
    return tested_batches(
        replace(request.job, scoring=batch.scoring),
        [pairs],
        PermutationPlan(shuffles, NullModel(seed=int(request.options.seed))),
    )
