"""The whole three-state table of one pair, for any gap model.

    diagonal[i, j]  = max(diagonal, insertion, deletion)[i-1, j-1] + substitution
    insertion[i, j] = max over k of max(diagonal, deletion)[i-k, j] - cost(k) + the k letters' scores against a gap
    deletion[i, j]  = the same along the row

A cell where an alignment may start has a diagonal of 0. Scores are scaled, and held as floats for their -inf.
"""

import numpy as np

from gpualign.backends.cpu.library import as_bytes, compiled_kernels
from gpualign.model.batch import Array
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import IntegerScoring

MAX_CELLS = 25_000_000
_MAX_STEPS = 2e10  # The compiled cubic recurrence may take this many steps.


def steps_for(height: int, width: int, scoring: IntegerScoring, *, compiled: bool) -> float:
    """Estimates the steps that a table takes, and refuses a table that is too large."""
    cells = (height + 1) * (width + 1)
    sizes = f"sequences of {height:,} and {width:,} letters"
    if cells > MAX_CELLS:
        raise InputError(
            f"{sizes} need a whole table of {cells:,} cells, and the limit is {MAX_CELLS:,}: pick regions with "
            "FILE:ID:START-END, or ask for one alignment with affine gaps, which takes any length"
        )
    lengths = sum(scoring.gaps.irregular_lengths(side) for side in (height, width)) / 2
    steps = cells * (30 if compiled and _is_concave(scoring, max(height, width)) else 10 + lengths)
    if steps > (limit := _MAX_STEPS if compiled else _MAX_STEPS / 4):
        raise InputError(
            f"{sizes} take {steps:.1e} steps with these gap costs, and the limit is {limit:.0e}: use shorter regions, "
            "a shorter table of costs, or concave costs such as --gap-log on the cpu back end"
        )
    return steps


def _is_concave(scoring: IntegerScoring, longest: int) -> bool:
    """Whether the gap costs are concave, and irregular for long enough that this saves time."""
    gaps = scoring.gaps
    return gaps.irregular_lengths(longest) > 16 and bool(
        (np.diff(gaps.costs(longest)[1:], 2) <= gaps.slack / 1e3).all()
    )


def letter_sums(query: Array, target: Array, scoring: IntegerScoring) -> tuple[Array, Array]:
    """Returns, for each prefix of each sequence, the sum of its letters' scores against a gap."""
    of_query, of_target = scoring.gaps.letter_scores
    return np.append(0.0, of_query[query].cumsum()), np.append(0.0, of_target[target].cumsum())


def fill_table(query: Array, target: Array, scoring: IntegerScoring, stop_flag: Array, *, compiled: bool) -> Array:
    """[row, column, state], with states in the order of Move."""
    gaps = scoring.gaps
    longest = max(len(query), len(target), 1)
    states = np.full((len(query) + 1, len(target) + 1, 3), -np.inf)
    arrays = (query, target, gaps.costs(longest), *letter_sums(query, target, scoring), states)
    if compiled and (kernels := compiled_kernels()):
        settings = _is_concave(scoring, longest), gaps.irregular_lengths(longest), float(gaps.step), gaps.adjacent
        kernels.general_table(*settings, *map(as_bytes, (scoring.packed, *arrays, stop_flag)))
    else:
        _fill_rows(scoring, *arrays)
    return states


def _fill_rows(
    scoring: IntegerScoring,
    query: Array,
    target: Array,
    costs: Array,
    query_sums: Array,
    target_sums: Array,
    states: Array,
) -> None:
    gaps = scoring.gaps
    reach = gaps.irregular_lengths(len(costs) - 1)
    ramp = np.arange(len(target) + 1) * gaps.step
    diagonal, insertion, deletion = np.moveaxis(states, 2, 0)
    diagonal[0, : None if scoring.free_target_start else 1] = diagonal[: None if scoring.free_query_start else 1, 0] = 0
    openers = np.empty(diagonal.shape)
    long_gaps = np.full(len(target) + 1, -np.inf)
    for i in range(len(query) + 1):
        if i:
            before = states[i - 1, :-1].max(axis=1, initial=0 if scoring.local else -np.inf)
            diagonal[i, 1:] = before + scoring.table[query[i - 1], target]
            above = openers[max(0, i - reach) : i] - costs[min(i, reach) : 0 : -1, None]
            if i >= reach:
                long_gaps = np.maximum(long_gaps - gaps.step, above[0])
            insertion[i] = np.maximum(above.max(axis=0), long_gaps) + query_sums[i]
            if scoring.free_query_start:
                insertion[i, 0] = -np.inf
        if i or not scoring.free_target_start:
            own = (np.maximum(diagonal[i], insertion[i]) if gaps.adjacent else diagonal[i]) - target_sums
            behind = np.lib.stride_tricks.sliding_window_view(np.append(np.full(reach, -np.inf), own[:-1]), reach)
            opened = behind - costs[reach:0:-1]
            deletion[i] = (
                np.maximum(opened.max(axis=1), np.maximum.accumulate(opened[:, 0] + ramp) - ramp) + target_sums
            )
        openers[i] = (np.maximum(diagonal[i], deletion[i]) if gaps.adjacent else diagonal[i]) - query_sums[i]
