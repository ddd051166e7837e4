"""Drops the DNA hits whose scores show that they cannot pass the filters, with no traceback. It loses no hit.

Each column of an alignment with a high identity adds some least amount to the score, on average. So a hit's score
limits how long its alignment can be if it is to pass.
"""

from collections.abc import Mapping

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.overlap_screen import OverlapScreen


@frozen
class ScoreFloor:
    of_a_column: float  # The least mean score at the identity that passes.
    length: float  # The least that passes, as are the coverages, which are fractions.
    query_coverage: float
    target_coverage: float
    overlap_screen: OverlapScreen | None

    @classmethod
    def of(cls, least_values: Mapping[str, float], scoring: IntegerScoring) -> "ScoreFloor | None":
        """Returns the floor that the `least_values` of columns set under this `scoring`, if they set one."""
        if scoring.alphabet != "dna" or scoring.general_gaps:
            return None
        identity, query_coverage, target_coverage = (
            least_values.get(name, 0) / 100 for name in ("identity", "query_coverage", "target_coverage")
        )
        of_a_match = int(scoring.table[scoring.identical].min())
        of_a_difference = min(scoring.lowest, -scoring.open, -scoring.extend)
        of_a_column = identity * of_a_match + (1 - identity) * of_a_difference
        if not (scoring.local or scoring.free_query_start or scoring.free_query_end):
            query_coverage = 1
        if not (scoring.local or scoring.free_target_start or scoring.free_target_end):
            target_coverage = 1
        length = least_values.get("length", 0)
        overlap_screen = OverlapScreen.of(identity, scoring)
        if of_a_column <= 0 or not (length or query_coverage or target_coverage or overlap_screen):
            return None
        return cls(of_a_column, length, query_coverage, target_coverage, overlap_screen)

    def __call__(self, rated: Rated) -> Rated:
        most_columns = np.floor(rated.hits.rows["score"] / self.of_a_column + 1e-6)  # Rounding must not lose a hit.
        may_pass = most_columns >= self._least_columns(rated) - 1e-6
        if self.overlap_screen:
            may_pass[self.overlap_screen.hopeless(rated, most_columns, among=may_pass)] = False
        return rated.take(may_pass)

    def _least_columns(self, rated: Rated) -> Array:
        of_queries = self.query_coverage * rated.hit_codes().lengths
        of_targets = self.target_coverage * rated.hits.targets.sequences.lengths
        least: Array = np.maximum(of_queries, of_targets).clip(min=self.length)
        return least
