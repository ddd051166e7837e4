"""Drops the local DNA hits that cannot reach an identity, by a second score that costs far less than a traceback.

The second scoring adds a bonus for each match, and takes as many bonuses for each difference as the identity demands
matches for it. An alignment that passes loses nothing by that. So if a pair's best score falls, its hit cannot pass.
"""

from dataclasses import replace
from functools import partial
from math import floor

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Arrays, Batch
from gpualign.model.frames import in_own_frames
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.planning.candidates import score_candidates
from gpualign.runners.runner import Runner
from gpualign.runners.units import Task
from gpualign.searching.rate.rated import Rated

_BONUSES_A_MATCH = 4  # The bonus is this part of the highest score.
_LEAST_IDENTITY = 86  # Below this, too few scores fall.
_MOST_BONUSES_A_DIFFERENCE = 20
_LONGEST = 10_000  # In a longer stretch, finding the alignment is most of a traceback's cost.
_HITS_AT_ONCE = 1 << 13


@frozen
class StricterScore:
    scoring: IntegerScoring  # A match scores at most 1, so that most scores fit 8 bits. The others are rounded up.
    unit: int  # What a point of it is worth, in points of the hits' scores times _BONUSES_A_MATCH.
    likely_score: float  # For each letter of the shorter side. A hit above it probably passes, so it is not tested.
    runner: Runner

    @classmethod
    def of(cls, identity: float, scoring: IntegerScoring, runner: Runner) -> "StricterScore | None":
        """Returns the screen for this least `identity`, in percent, or None if it does not suit the hits' `scoring`.

        The `runner` runs its units of work.
        """
        is_local_dna = scoring.alphabet == "dna" and scoring.local and not scoring.general_gaps
        if not (is_local_dna and scoring.highest) or identity < _LEAST_IDENTITY:
            return None
        matches_a_difference = _MOST_BONUSES_A_DIFFERENCE
        if identity < 100:
            matches_a_difference = min(matches_a_difference, floor(identity / (100 - identity)))
        bonus = scoring.highest
        penalty = matches_a_difference * bonus
        unit = (_BONUSES_A_MATCH + 1) * bonus
        table = _BONUSES_A_MATCH * scoring.table.astype(np.int64) + np.where(scoring.identical, bonus, -penalty)
        stricter = replace(
            scoring,
            table=ceil_div(table, unit).astype(np.int32),
            open=(_BONUSES_A_MATCH * scoring.open + penalty) // unit,
            extend=(_BONUSES_A_MATCH * scoring.extend + penalty) // unit,
        )
        likely_score = (identity * scoring.highest + (100 - identity) * scoring.lowest) / 100
        return cls(stricter, unit, likely_score, runner)

    def may_pass(self, rated: Rated, label: str) -> Array:
        """Returns whether each of the `rated` hits may reach the identity. `label` names this list of hits."""
        rows = rated.hits.rows
        heights, widths = rated.hit_codes().lengths, rows["end"] - rows["start"]
        is_in_doubt = rows["score"] < self.likely_score * np.minimum(heights, widths)
        tested = np.flatnonzero(is_in_doubt & (np.maximum(heights, widths) <= _LONGEST) & ~rated.hits.are_grown)

        def task_for(some: slice) -> Task:
            own = rows[tested[some]]
            codes = rated.queries.codes.for_scoring.take(own["query"])
            queries, owners = in_own_frames(codes, own["frame"]).distinct()
            stretches = rated.hits.targets.sequences.take(tested[some]).cut(own["start"], own["end"])
            return partial(_score, queries, owners, stretches, self.scoring)

        may_pass = np.ones(len(rated), bool)
        cells = (heights[tested] + 1.0) * widths[tested]
        for some, arrays in self.runner.in_slices(f"{label} stricter", cells, task_for, _HITS_AT_ONCE):
            least = ceil_div(_BONUSES_A_MATCH * rows["score"][tested[some]].astype(np.int64), self.unit)
            may_pass[tested[some]] = arrays["scores"] >= least
        return may_pass


def _score(queries: Batch, owners: Array, targets: Batch, scoring: IntegerScoring, backend: Backend) -> Arrays:
    return {"scores": score_candidates(backend, queries, owners, targets, scoring)}
