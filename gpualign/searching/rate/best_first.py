"""Corrects only the hits that matter, where a correction can only raise an E-value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from math import ceil

import numpy as np

from gpualign.model.batch import Array, group_starts
from gpualign.searching.rate.rated import Need, Rated

_FIRST_RESERVE = 1.25  # A few more hits than are needed, since some will drop. Each later round doubles it.


@dataclass(frozen=True, eq=False)
class BestFirst:
    """A plain rating is a bound on the corrected one. So once the needed hits are all corrected, no other can enter."""

    correct: Callable[[Rated, str], Rated]  # Takes the hits, and a label for its units of work.
    needs: tuple[Need, ...]

    def __call__(self, plain: Rated, label: str, earlier: Rated | None = None) -> Rated:
        """Returns corrected hits that meet the needs. `earlier` holds those of `plain` that are corrected already."""
        plain = plain.take(plain.within(max(need.evalue for need in self.needs)))
        parts = [] if earlier is None else [earlier]
        ratings = plain.ratings.copy()
        is_corrected = np.zeros(len(plain), bool)
        if earlier is not None:
            order = np.argsort(pairs := plain.hits.pair_numbers)
            rows = order[np.searchsorted(pairs, earlier.hits.pair_numbers, sorter=order)]
            ratings[rows], is_corrected[rows] = earlier.ratings, True
        unsettled = np.arange(len(plain))  # The rows of the queries that still lack a needed hit.
        for number in count():
            current = replace(plain, ratings=ratings).take(unsettled)
            if parts:
                is_lacking = current.count_by_query(self._needed(current, 1) & ~is_corrected[unsettled]) > 0
                if not is_lacking.any():
                    break
                stays = is_lacking[current.hits.rows["query"]]
                unsettled = unsettled[stays]
                current = current.take(stays)
            rows = unsettled[self._needed(current, _FIRST_RESERVE * 2**number) & ~is_corrected[unsettled]]
            rows = rows[np.argsort(plain.hits.pair_numbers[rows])]  # Units go by position, so the order must be fixed.
            parts.append(self.correct(plain.take(rows), f"{label} {number}"))
            ratings[rows], is_corrected[rows] = parts[-1].ratings, True
        return Rated.join(parts)

    def limits(self, corrected: Rated) -> Array:
        """Returns, for each query, the plain E-value past which no hit could displace one of these."""
        limits = np.zeros(len(corrected.queries))
        for need in self.needs:
            if not need.is_by_score_alone:
                limits = np.maximum(limits, _last_evalues(corrected, need))
        return limits

    def _needed(self, rated: Rated, reserve: float) -> Array:
        is_needed = np.zeros(len(rated), bool)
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
