"""q-values, and the warnings for those that mean nothing."""

from collections.abc import Iterable, Iterator
from math import ceil

import numpy as np

from gpualign.evalues.gumbel import p_value
from gpualign.jobs.pairing import PairBatch
from gpualign.model.batch import Array
from gpualign.model.errors import InputError, warn
from gpualign.permutation.statistics import SignificanceColumns

PICKED_PAIRS = (
    "looks like a search's output, whose pairs were picked by their scores, so even chance hits will get small "
    "p-values and q-values: give --tests N, where N is the search's queries times its targets, and read qvalue"
)
_USUAL_RATE = 0.05  # Of false discoveries.


def q_values(p: Array, tests: int) -> Array:
    """Returns the Benjamini-Hochberg q-values of p-values that were picked from `tests`. The others count as 1."""
    order = np.argsort(-p, kind="stable")
    q = np.empty(len(p))
    q[order] = np.minimum.accumulate(p[order] * tests / np.arange(len(p), 0, -1))
    return q.clip(max=1)


def with_q_values(batches: Iterable[SignificanceColumns], tests: int | None) -> list[SignificanceColumns]:
    """Returns the batches with their q-values. Those depend on every p-value, so all the batches are held."""
    held = list(batches)
    p = np.concatenate([batch.finest_p for batch in held])
    tests = tests or len(p)
    q = q_values(p, tests)
    ends = np.cumsum([len(batch) for batch in held])
    for batch, own in zip(held, np.split(q, ends[:-1]), strict=True):
        batch.known["qvalue"] = own.tolist()
    if tests > 1:
        _warn_of_the_floor(held, p, q, tests)
    return held


def no_more_than(tests: int, batches: Iterable[PairBatch]) -> Iterator[PairBatch]:
    """Yields the batches, but refuses one that brings their pairs to more than `tests`."""
    count = 0
    for pairs in batches:
        count += len(pairs)
        if count > tests:
            raise InputError(
                f"--tests is {tests:,}, but there are at least {count:,} pairs: "
                "give the number of tests from which they were picked, or drop it"
            )
        yield pairs


def _warn_of_the_floor(batches: list[SignificanceColumns], p: Array, q: Array, tests: int) -> None:
    """Warns if pairs that no shuffle reached fail, and would probably pass with more shuffles.

    Chance alone puts one pair in N + 1 at the floor, so a pair counts only if its score is far beyond its shuffles.
    """
    is_at_floor = np.concatenate([(batch.exceed == 0) & (batch.finest_p == batch.p) for batch in batches])
    is_held_back = is_at_floor & (q > _USUAL_RATE)
    if not is_held_back.any():
        return
    guesses = np.concatenate([_guessed_p(batch) for batch in batches])
    hoped = q_values(np.where(is_at_floor, np.minimum(guesses, p), p), tests)
    if hoped[is_held_back].min() > _USUAL_RATE:
        return
    count = int(is_held_back.sum())
    pairs = "1 pair sits" if count == 1 else f"{count:,} pairs sit"
    warn(
        f"{pairs} at the floor of p, {p[is_held_back][0]:.3g}, where no shuffle reached the score, and among "
        f"{tests:,} tests that gives a q-value of {q[is_held_back][0]:.2g}: give --fdr {_USUAL_RATE} to shuffle "
        f"each pair until it is decided, or --shuffles {ceil(tests / _USUAL_RATE)} with --stop-after 10"
    )


def _guessed_p(batch: SignificanceColumns) -> Array:
    """Returns p by the Gumbel law that has the shuffles' mean and deviation. It is quick, and serves in any mode."""
    histograms = batch.histograms
    excess = batch.observed - histograms.mean
    z = np.divide(excess, histograms.sd, out=np.full(len(batch), np.inf), where=histograms.sd > 0)
    return p_value(np.pi / np.sqrt(6) * z + np.euler_gamma)
