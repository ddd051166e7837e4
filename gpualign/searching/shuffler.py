"""Permutation tests of the hits of a search."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from gpualign.jobs.job import Job
from gpualign.jobs.pairing import PairBatch
from gpualign.model.records import Records
from gpualign.searching.rate.rated import Rated

if TYPE_CHECKING:
    from gpualign.permutation.statistics import SignificanceColumns


@dataclass(frozen=True)
class Shuffler:
    job: Job
    seed: int

    def tests(self, rated: Rated, targets: Records, label: str, shuffles: int) -> Iterator["SignificanceColumns"]:
        """Tests each hit's query against shuffles of the target in the same row."""
        from gpualign.permutation.nulls import NullModel
        from gpualign.permutation.run import tested_batches
        from gpualign.permutation.shuffling import PermutationPlan

        queries = replace(rated.hit_queries(), sequences=rated.hit_codes())
        pairs = PairBatch(queries, targets, False, 0.0, label)
        plan = PermutationPlan(shuffles, NullModel(seed=self.seed))
        return tested_batches(replace(self.job, scoring=rated.queries.scoring), [pairs], plan)
