"""Searches the scoring's constants for relatives found, and fits those of the tail to unrelated pairs."""

from collections.abc import Callable
from math import log
from typing import NamedTuple

import numpy as np

from gpualign.evalues.constants import Constants
from gpualign.evalues.summed import length_ratio
from gpualign.model.batch import Array
from scripts.tools.fit_constants.candidates import Candidates
from scripts.tools.fit_constants.table import changed

STEPS = {"softening": 0.04, "open_surcharge": 0.2, "extend_surcharge": 0.04, "bonus": 6.0}
_LEAST_GAIN = 1.003  # A smaller gain in relatives is taken for noise.
# The tail is fitted between these E-values. A false hit beyond the lower may be a relative that SCOP does not know of.
_HIGHEST_EVALUE = 3
_LOWEST_EVALUE = 0.01
_LEAST_FALSE_HITS = 10
_TAIL_ROUNDS = 3  # The correction for bias depends on the merits, so each fit changes the data of the next a little.


class Tail(NamedTuple):
    """The merits of unrelated pairs follow -log(P) = start + rate * (merit - threshold), beyond the threshold."""

    start: float
    rate: float


def climbed(constants: Constants, kind: str, worth_of: Callable[[Constants], float], passes: int) -> Constants:
    """Moves one constant of this kind of query at a time, by its step, for as long as that gains."""
    best = worth_of(constants) if passes else 0
    for _ in range(passes):
        before_pass = constants
        for name, step in STEPS.items():
            before = constants
            for move in (step, -step):
                while (value := getattr(getattr(constants, kind), name) + move) > 0:
                    trial = changed(constants, kind, **{name: value})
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


def with_fitted_tail(constants: Constants, kind: str, candidates: Candidates) -> Constants:
    """Returns constants under which unrelated pairs reach each merit as often as it says.

    Plain sequences also set the exponent of the query's length, which profiles share.
    """
    threshold = log(candidates.target_count / _HIGHEST_EVALUE)
    ceiling = log(candidates.target_count / _LOWEST_EVALUE)
    for _ in range(_TAIL_ROUNDS):
        merits = candidates.merits(constants)
        in_tail = ~candidates.is_true & (merits > threshold)
        tail = fitted_tail(merits[in_tail], candidates.unrelated_counts.sum(), threshold, ceiling)
        old = getattr(constants, kind)
        tail_merit = tail.start + tail.rate * (old.tail_merit - threshold)
        constants = changed(constants, kind, tail_merit=tail_merit, tail_scale=old.tail_scale / tail.rate)
        if kind == "sequence":
            constants = _with_fitted_exponent(constants, candidates, in_tail, threshold)
    return constants


def _with_fitted_exponent(constants: Constants, candidates: Candidates, in_tail: Array, threshold: float) -> Constants:
    """Returns constants under which short and long queries have as many false hits beyond the threshold."""
    counts = np.bincount(candidates.owners[in_tail], minlength=len(candidates.queries))
    log_ratios = np.log([length_ratio(length, constants.shared) for length in candidates.queries.lengths])
    # Adding d to the exponent lowers the merit at the threshold by d * (threshold - tail_merit) * log ratio.
    change = poisson_slope(log_ratios, counts) / (threshold - constants.sequence.tail_merit)
    # The tail of a query of the mean length must stay as it was fitted.
    tail_scale = constants.sequence.tail_scale * np.exp(-change * log_ratios.mean())
    constants = changed(constants, "sequence", tail_scale=tail_scale)
    return changed(constants, "shared", length_exponent=constants.shared.length_exponent + change)


def fitted_tail(merits: Array, pair_count: int, threshold: float, ceiling: float) -> Tail:
    """Fits an exponential law by maximum likelihood, to those of `pair_count` merits that exceed the threshold.

    A merit above the ceiling counts only as having passed it.
    """
    observed = np.count_nonzero(merits < ceiling)
    if observed < _LEAST_FALSE_HITS:
        raise SystemExit(f"Only {observed} false hits lie in the tail, which is too few for a fit: give more --queries")
    exposure = (merits.clip(max=ceiling) - threshold).sum()
    return Tail(start=-log(len(merits) / pair_count), rate=observed / exposure)


def poisson_slope(values: Array, counts: Array) -> float:
    """Returns how log(count) grows with the value: one Newton step of a Poisson regression, from a slope of 0."""
    if np.ptp(values) == 0:
        return 0.0
    centred = values - values.mean()
    return float(centred @ counts / (counts.mean() * (centred @ centred)))
