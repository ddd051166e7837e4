"""Permutation tests of the hits of a search."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from gpualign.jobs.job import Job
from gpualign.jobs.pairing import PairsToTest
from gpualign.model.batch import Array
from gpualign.model.frozen import frozen
from gpualign.model.records import Records
from gpualign.searching.queries import Queries
from gpualign.searching.rate.rated import Rated

if TYPE_CHECKING:
    from gpualign.permutation.shuffling import PermutationPlan
    from gpualign.permutation.statistics import SignificanceColumns


@frozen
class Shuffler:
    job: Job
    seed: int

    def tests(self, rated: Rated, targets: Records, label: str, shuffles: int) -> Iterator["SignificanceColumns"]:
        """Tests each hit's query, in its own frame, against shuffles of all the letters of the target in its row."""
        from gpualign.permutation.nulls import NullModel
        from gpualign.permutation.shuffling import PermutationPlan

        queries = as_scored(rated.queries, rated.hits.rows["query"])
        pairs = PairsToTest([queries], [targets], label, scoring=rated.queries.scoring)
        plan = PermutationPlan(shuffles, NullModel(seed=self.seed, keeps_non_residues=False))
        return self.tests_of_pairs([pairs], plan)

    def tests_of_pairs(
        self, batches: Iterable[PairsToTest], plan: "PermutationPlan"
    ) -> Iterator["SignificanceColumns"]:
        from gpualign.permutation.run import tested_batches

        return tested_batches(self.job, batches, plan)

    def with_tails(self, tests: "SignificanceColumns", plan: "PermutationPlan", label: str) -> "SignificanceColumns":
        from gpualign.permutation.tail.columns import add_tails

        tests = replace(tests, plan=plan)
        add_tails(self.job, tests, label)
        return tests


def as_scored(queries: Queries, rows: Array) -> Records:
    """Returns these queries with the codes that the kernels take, which differ from the letters in a profile."""
    return replace(queries.records.take(rows), sequences=queries.codes.for_scoring.take(rows))
