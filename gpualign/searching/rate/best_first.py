"""Corrects only the hits that matter, where a correction can only raise an E-value."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from math import ceil
from typing import Protocol

import numpy as np

from gpualign.model.batch import Array, group_starts
from gpualign.model.frozen import frozen
from gpualign.searching.rate.rated import Need, Rated

_FIRST_RESERVE = 1.25  # A few more hits than are needed, since some will drop. Each later round doubles it.


class Quota(Protocol):
    """A need of the best hits that pass some filters. Each method returns an item for each hit."""

    @property
    def evalue(self) -> float: ...

    def owners(self, rated: Rated) -> Array:
        """Returns numbers that are equal where hits compete for the same places."""
        ...

    def fails_untraced(self, rated: Rated) -> Array: ...

    def fails(self, traced: Rated) -> Array: ...

    def needed(self, rated: Rated, has_failed: Array, reserve: float) -> Array:
        """Returns which hits would fill `reserve` times the quota, if no more of them failed."""
        ...


@frozen
class BestFirst:
    """A plain rating is a bound on the corrected one. So once the needed hits are all corrected, no other can enter."""

    correct: Callable[[Rated, str], Rated]  # Takes the hits, and a label for its units of work.
    needs: tuple[Need, ...]
    quota: Quota | None = None

    def __call__(self, plain: Rated, label: str, earlier: Rated | None = None) -> Rated:
        """Returns corrected hits that meet the needs. `earlier` holds those of `plain` that are corrected already."""
        quota = self.quota
        plain = plain.take(plain.within(max(need.evalue for need in (*self.needs, quota) if need)))
        owners = quota.owners(plain) if quota else plain.hits.rows["query"]
        has_failed = quota.fails_untraced(plain) if quota else np.zeros(len(plain), bool)
        parts = []
        ratings = plain.ratings.copy()
        is_corrected = np.zeros(len(plain), bool)

        def record(rows: Array, corrected: Rated) -> None:
            parts.append(corrected)
            ratings[rows] = corrected.ratings
            is_corrected[rows] = True
            if quota:
                has_failed[rows] |= quota.fails(corrected)

        if earlier is not None:
            order = np.argsort(pairs := plain.hits.pair_numbers)
            record(order[np.searchsorted(pairs, earlier.hits.pair_numbers, sorter=order)], earlier)
        unsettled = np.arange(len(plain))  # The rows of the queries that still lack a needed hit.
        for number in count():
            current = replace(plain, ratings=ratings).take(unsettled)
            if parts:
                lacking = unsettled[self._needed(current, has_failed[unsettled], 1) & ~is_corrected[unsettled]]
                if not len(lacking):
                    break
                stays = (np.bincount(owners[lacking], minlength=len(plain.queries)) > 0)[owners[unsettled]]
                unsettled = unsettled[stays]
                current = current.take(stays)
            is_needed = self._needed(current, has_failed[unsettled], _FIRST_RESERVE * 2**number)
            rows = unsettled[is_needed & ~is_corrected[unsettled]]
            rows = rows[np.argsort(plain.hits.pair_numbers[rows])]  # Units go by position, so the order must be fixed.
            record(rows, self.correct(plain.take(rows), f"{label} {number}"))
        return Rated.join(parts)

    def limits(self, corrected: Rated) -> Array:
        """Returns, for each query, the plain E-value past which no hit could displace one of these."""
        limits = np.full(len(corrected.queries), self.quota.evalue if self.quota else 0.0)
        for need in self.needs:
            if not need.is_by_score_alone:
                limits = np.maximum(limits, _last_evalues(corrected, need))
        return limits

    def _needed(self, rated: Rated, has_failed: Array, reserve: float) -> Array:
        is_needed = self.quota.needed(rated, has_failed, reserve) if self.quota else np.zeros(len(rated), bool)
        for need in self.needs:
            is_needed[rated.rows_for(need._replace(top=min(ceil(need.top * reserve), len(rated) + 1)))] = True
        return is_needed


def _last_evalues(rated: Rated, need: Need) -> Array:
    """Returns the E-value of each query's last needed hit if it has as many as it needs, and else the limit."""
    evalues = np.full(len(rated.queries), float(need.evalue))
    if need.top and need.sort == "evalue":
        rows = rated.rows_for(need)
        owners = rated.hits.rows["query"][rows]
        firsts = group_starts(owners)
        lasts = rows[firsts[np.diff(firsts, append=len(rows)) == need.top] + need.top - 1]
        evalues[rated.hits.rows["query"][lasts]] = np.fmin(rated.ratings["evalue"][lasts], need.evalue)
    return evalues
