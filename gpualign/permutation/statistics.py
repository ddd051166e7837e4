"""Every column of a batch of permutation tests, derived from its histograms."""

from collections.abc import Callable
from dataclasses import field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpualign.evalues.gumbel import Gumbel, fit_gumbel, p_value
from gpualign.evalues.karlin_altschul import composition, score_step, why_not_gumbel
from gpualign.model.batch import Array
from gpualign.model.columns import (
    INDEX_COLUMNS,
    SIGNIFICANCE_COLUMNS,
    TAIL_BOUND,
    at_rows,
    defined,
    missing_column,
)
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.permutation.histograms import ShuffleHistograms
from gpualign.permutation.interval import interval
from gpualign.permutation.nulls import NullPairs
from gpualign.permutation.shuffling import PermutationPlan

LEAST_FITTED_SHUFFLES = 100
_LEAST_LOG10_P = -307  # A float holds little less.


class Decisions(NamedTuple):
    """How each test stood when a sequential rule ended it."""

    shuffles: Array
    exceed: Array
    stopped: Array
    p: Array
    rate: float  # Of false discoveries.
    tests: int  # All that the rate was kept over, whether they passed or not.

    def take(self, rows: Array) -> "Decisions":
        return Decisions(
            self.shuffles[rows], self.exceed[rows], self.stopped[rows], self.p[rows], self.rate, self.tests
        )


@frozen
class SignificanceColumns:
    null: NullPairs
    observed: Array
    histograms: ShuffleHistograms
    plan: PermutationPlan
    known: dict[str, list[Any]] = field(default_factory=dict)  # Holds given columns, and caches computed ones.
    given_fits: Gumbel | None = None
    decisions: Decisions | None = None  # If there are any, the histograms hold only a sample of the shuffles.

    def __len__(self) -> int:
        return self.histograms.pair_count

    @property
    def scoring(self) -> IntegerScoring:
        return self.null.scoring

    @property
    def names(self) -> list[str]:
        return [
            name
            for name in (*SIGNIFICANCE_COLUMNS, TAIL_BOUND, *INDEX_COLUMNS)
            if name in self.known or name in _COLUMNS
        ]

    def for_scores(self, pairs: Array, scores: Array) -> "SignificanceColumns":
        """Returns a test of each score against the shuffles of its pair. A pair may have several scores."""
        null = self.null.take(pairs)
        fits = Gumbel.of_many(np.array(self.fits)[:, pairs])
        ids = {side: at_rows(self.column(side), pairs) for side in ("query", "target")}
        return SignificanceColumns(null, scores, self.histograms.take(pairs), self.plan, ids, given_fits=fits)

    def take(self, rows: Array) -> "SignificanceColumns":
        known = {name: at_rows(values, rows) for name, values in self.known.items()}
        fits = None if self.given_fits is None else Gumbel.of_many(np.array(self.given_fits)[:, rows])
        decisions = self.decisions and self.decisions.take(rows)
        histograms = self.histograms.take(rows)
        return SignificanceColumns(
            self.null.take(rows), self.observed[rows], histograms, self.plan, known, fits, decisions
        )

    def column(self, name: str) -> list[Any]:
        if name not in self.known:
            if name not in _COLUMNS:
                raise missing_column(name, self.names)
            values = _COLUMNS[name](self)
            self.known[name] = values if isinstance(values, list) else values.tolist()
        return self.known[name]

    @property
    def shuffles(self) -> Array:
        return self.decisions.shuffles if self.decisions else self.histograms.shuffles

    @cached_property
    def exceed(self) -> Array:
        return self.decisions.exceed if self.decisions else self.histograms.reaching(self.observed)

    @cached_property
    def stopped(self) -> Array:
        if self.decisions:
            return self.decisions.stopped
        stopped: Array = self.exceed == (self.plan.stop_after or -1)
        return stopped

    @cached_property
    def p(self) -> Array:
        """Returns the p-values.

        The real sequence counts as one more shuffle, except in two cases. An exact test already includes it, and the
        estimate of a test that stopped early already allows for it.
        """
        if self.decisions:
            return self.decisions.p
        itself = ~(self.stopped | self.plan.exact)
        p: Array = (self.exceed + itself) / (self.shuffles + itself)
        return p

    @property
    def finest_p(self) -> Array:
        """Returns p, or the tail's estimate or bound where no shuffle reached the score and that is lower."""
        if not self.plan.tail:
            return self.p
        estimates, bounds = (np.array(self.column(name), float) for name in ("tail_log10_p", TAIL_BOUND))
        of_tail = 10 ** np.fmin(estimates, bounds).clip(_LEAST_LOG10_P)
        return np.where(self.exceed == 0, np.fmin(self.p, of_tail), self.p)

    @cached_property
    def intervals(self) -> Array:
        if self.plan.exact:
            return np.stack([self.p, self.p])
        tests = zip(self.exceed.tolist(), self.shuffles.tolist(), self.stopped.tolist(), strict=True)
        return np.array([interval(k, n, stopped=stopped) for k, n, stopped in tests]).reshape(-1, 2).T

    def why_no_fit(self, index: int) -> str | None:
        if reason := why_not_gumbel(self.scoring):
            return reason
        query, target = (side[index] for side in self.null.sequences)
        if self.scoring.table[query].sum(axis=0) @ composition(target) >= 0:
            return "these letters do not lose on average, so chance scores follow no Gumbel law"
        return (
            f"it needs {LEAST_FITTED_SHUFFLES} shuffles"
            if self.histograms.shuffles[index] < LEAST_FITTED_SHUFFLES
            else None
        )

    @cached_property
    def fits(self) -> Gumbel:
        """Returns the pairs' fits as one Gumbel of arrays, with NaN for no fit. Scores are in units of score_step."""
        if self.given_fits is not None:
            return self.given_fits
        step = score_step(self.scoring)
        found = np.full((3, len(self)), np.nan)
        for index in range(len(self)):
            if self.why_no_fit(index) is None:
                scores, counts = self.histograms.of_pair(index)
                found[:, index] = (
                    fit_gumbel(scores // step, np.zeros(len(scores)), counts, drop_outliers=False) or np.nan
                )
        return Gumbel.of_many(found)

    def normalised_scores(self, scores: Array) -> Array:
        step = score_step(self.scoring)
        return self.fits.normalised_scores(scores / step, 0.0)

    def _gumbel_k(self) -> Array:
        """Returns K.

        The expected number of chance alignments that reach a score is K * m * n * exp(-lambda * score).
        """
        heights, widths = self.null.letters()
        areas = np.maximum(1.0, heights * widths) * len(self.null.frames)
        k: Array = np.exp((-self.normalised_scores(np.zeros(len(self)))).clip(max=700)) / areas
        return k


_COLUMNS: dict[str, Callable[[SignificanceColumns], Array | list[Any]]] = {
    "score": lambda c: c.scoring.numbers(c.observed),
    "shuffles": lambda c: c.shuffles,
    "mean": lambda c: c.histograms.mean / c.scoring.scale,
    "sd": lambda c: c.histograms.sd / c.scoring.scale,
    "z": lambda c: defined((c.observed - c.histograms.mean) / np.where(c.histograms.sd > 0, c.histograms.sd, np.nan)),
    "exceed": lambda c: c.exceed,
    "p": lambda c: c.p,
    "p_low": lambda c: c.intervals[0],
    "p_high": lambda c: c.intervals[1],
    "gumbel_p": lambda c: defined(p_value(c.normalised_scores(c.observed))),
    "gumbel_lambda": lambda c: defined(np.array(c.fits.lambda_) * c.scoring.scale / score_step(c.scoring)),
    "gumbel_k": lambda c: defined(c._gumbel_k()),
    "tail_log10_p": lambda c: [None] * len(c),
    "tail_log10_se": lambda c: [None] * len(c),
    TAIL_BOUND: lambda c: [None] * len(c),
}
