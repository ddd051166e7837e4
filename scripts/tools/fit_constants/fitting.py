"""Searches the scoring's constants for relatives found, and fits those of the tail to unrelated pairs."""

from collections.abc import Callable, Iterable
from math import log
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from gpualign.evalues.constants import Constants
from gpualign.model.batch import Array
from scripts.tools.fit_constants.candidates import Candidates
from scripts.tools.fit_constants.table import changed

_QUERY_STEPS = {"softening": 0.04}
_SHARED_STEPS = {
    "open_surcharge": 0.2,
    "extend_surcharge": 0.04,
    "pair_gain": 0.01,
    "corner_share": 0.2,
    "corner_side": 6,
}
_LEAST_GAIN = 1.003  # A smaller gain in relatives is taken for noise.
# The tail is fitted between these E-values. A false hit beyond the lower may be a relative that SCOP does not know of.
_HIGHEST_EVALUE = 3
_LOWEST_EVALUE = 0.01
_LEAST_FALSE_HITS = 10
_TAIL_ROUNDS = 3  # The correction for bias depends on the merits, so each fit changes the data of the next a little.
_UNCORRECTED_GAINS = (-0.1, 0.05)
_BISECTIONS = 7


class Tail(NamedTuple):
    """The merits of unrelated pairs follow -log(P) = start + rate * (merit - threshold), beyond the threshold."""

    start: float
    rate: float


def climbed(constants: Constants, section: str, worth_of: Callable[[Constants], float], passes: int) -> Constants:
    """Moves one constant of this section at a time, by its step, for as long as that gains."""
    steps = _SHARED_STEPS if section == "shared" else _QUERY_STEPS
    best = worth_of(constants) if passes else 0
    for _ in range(passes):
        before_pass = constants
        for name, step in steps.items():
            before = constants
            for move in (step, -step):
                while (value := getattr(getattr(constants, section), name) + move) > 0:
                    trial = changed(constants, section, **{name: value})
                    worth = worth_of(trial)
                    if worth <= best * _LEAST_GAIN:
                        break
                    constants = trial
                    best = worth
                if constants != before:
                    break
        if constants == before_pass:
            break
    return constants


def mean_relatives(candidates: Candidates, constants: Constants) -> float:
    """Returns the mean number of true hits above each of the first false ones, up to one for every five queries.

    That is less noisy than the number above a single false hit.
    """
    merits = candidates.merits(constants)
    false_count = max(1, len(candidates.queries) // 5)
    first_false = np.sort(merits[~candidates.is_true])[-false_count:]
    return float((merits[candidates.is_true] > first_false[:, None]).sum(axis=1).mean())


def mean_of_kinds(kinds: Iterable[Candidates], constants: Constants) -> float:
    """Returns the geometric mean of the relatives that each kind of query finds."""
    return geometric_mean(mean_relatives(candidates, constants) for candidates in kinds)


def with_fitted_tail(constants: Constants, kind: str, candidates: Candidates) -> Constants:
    """Returns constants under which unrelated pairs reach each merit as often as it says."""
    threshold = log(candidates.target_count / _HIGHEST_EVALUE)
    ceiling = log(candidates.target_count / _LOWEST_EVALUE)
    for _ in range(_TAIL_ROUNDS):
        merits = candidates.merits(constants)
        in_tail = ~candidates.is_true & (merits > threshold)
        tail = fitted_tail(merits[in_tail], candidates.unrelated_counts.sum(), threshold, ceiling)
        old = getattr(constants, kind)
        offset = tail.rate * (old.tail_offset + threshold) - tail.start
        constants = changed(constants, kind, tail_slope=tail.rate * old.tail_slope, tail_offset=offset)
    return constants


def with_fitted_uncorrected_gain(constants: Constants, candidates: Candidates) -> Constants:
    """Returns constants under which there are as many false hits without the correction for bias as with it."""
    threshold = log(candidates.target_count / _HIGHEST_EVALUE)

    def false_hits(merits: Array) -> int:
        return np.count_nonzero(merits[~candidates.is_true] > threshold)

    wanted = false_hits(candidates.merits(constants))
    low, high = _UNCORRECTED_GAINS
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        constants = changed(constants, "shared", uncorrected_pair_gain=middle)
        if false_hits(candidates.merits(constants, corrects_bias=False)) > wanted:
            high = middle
        else:
            low = middle
    return constants


def fitted_tail(merits: Array, pair_count: int, threshold: float, ceiling: float) -> Tail:
    """Fits an exponential law by maximum likelihood, to those of `pair_count` merits that exceed the threshold.

    A merit above the ceiling counts only as having passed it.
    """
    observed = np.count_nonzero(merits < ceiling)
    if observed < _LEAST_FALSE_HITS:
        raise SystemExit(f"Only {observed} false hits lie in the tail, which is too few for a fit: give more --queries")
    exposure = (merits.clip(max=ceiling) - threshold).sum()
    return Tail(start=-log(len(merits) / pair_count), rate=observed / exposure)
