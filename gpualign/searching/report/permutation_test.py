"""The columns of a permutation test of each hit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpualign.model.columns import HIT_TEST_COLUMNS
from gpualign.searching.masking import without_wildcards
from gpualign.searching.rate.rated import Rated
from gpualign.searching.shuffler import Shuffler


@dataclass(frozen=True)
class PermutationTest:
    shuffler: Shuffler
    shuffles: int
    is_masked: bool

    def __call__(self, rated: Rated, label: str) -> dict[str, list[Any]]:
        """Tests each pair once, however many alignments it has."""
        rows = rated.hits.rows
        _, firsts, pairs = np.unique(rows["target"] * len(rated.queries) + rows["query"], True, True)
        tested_rows = np.sort(firsts)
        test_of_row = np.searchsorted(tested_rows, firsts[pairs])
        tested = rated.take(tested_rows)
        targets = tested.hits.targets
        if self.is_masked:
            targets = without_wildcards(targets, rated.queries.scoring.alphabet)
        if len(tested) < len(rated):
            label += " by pair"
        columns = {name: np.empty(len(rated), object) for name in HIT_TEST_COLUMNS}
        done = 0
        for tests in self.shuffler.tests(tested, targets, label, self.shuffles) if len(tested) else ():
            own = np.flatnonzero((done <= test_of_row) & (test_of_row < done + len(tests)))
            # The hit's own score is the one to beat, which after a prefilter or a mask may not be the pair's best.
            of_rows = tests.for_scores(test_of_row[own] - done, rows["score"][own])
            for name, values in columns.items():
                values[own] = of_rows.column(name)
            done += len(tests)
        return {name: values.tolist() for name, values in columns.items()}
