"""From what a scan kept to rated hits. No hit's rating depends on which hits are needed."""

from dataclasses import replace
from math import log
from typing import Protocol

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.frozen import frozen
from gpualign.searching.rate.best_first import BestFirst
from gpualign.searching.rate.calibrate import Calibrate
from gpualign.searching.rate.drop_empty import DropEmpty
from gpualign.searching.rate.rated import Need, Rated
from gpualign.searching.rate.rescan import Rescan
from gpualign.searching.scan.database import Scanned

USUAL_EVALUE = 10.0
_WIDENING = 8


class Correction(Protocol):
    """Rates hits anew, by more than their best score. That is costly, so hopeless hits are left out.

    A hit is hopeless if its plain E-value is over `most_gain` times the limit. To make that true, a correction lowers a
    plain E-value at most that many times, unless it is within `most_gain` times the usual limit.
    """

    @property
    def most_gain(self) -> float: ...

    def __call__(self, rated: Rated, evalue: float) -> Rated:
        """Returns the same hits, rated anew. A hit that ends up past `evalue` need not be rated exactly."""
        ...


class Mending(Protocol):
    """Makes up for the ways in which the units of an older checkpoint differ."""

    def with_lost_hits(self, rated: Rated) -> Rated: ...

    def relabelled(self, rated: Rated, scanned: Scanned, reach: float) -> Rated: ...

    def relabelled_for_report(self, corrected: Rated) -> Rated: ...


@frozen
class Rate:
    reported: Need
    included: Need | None  # The hits that enter a profile.
    drop_empty: DropEmpty
    calibrate: Calibrate | None
    rescan: Rescan | None
    correct: Correction | None
    best_first: BestFirst | None  # In place of `correct`, for a correction that only raises E-values.
    mend: Mending | None

    def __call__(self, scanned: Scanned) -> Rated:
        model = self.calibrate(scanned) if self.calibrate else None
        rated = Rated.of(*scanned, model)
        if self.mend:
            rated = self.mend.with_lost_hits(rated)
        if self.correct and model:
            corrected = self._corrected(rated, scanned, self.correct)
            return self.mend.relabelled_for_report(corrected) if self.mend else corrected
        if self.best_first and model:
            return self._raised(rated, scanned, self.best_first)
        reach = max((need.evalue for need in self._needs if not need.is_by_score_alone), default=0.0)
        return self._without_empty(self._with_all_within(rated, reach), scanned, reach)

    @property
    def _needs(self) -> list[Need]:
        return [self.reported] if self.included is None else [self.reported, self.included]

    def _with_all_within(self, rated: Rated, reach: float) -> Rated:
        if self.rescan and rated.model:
            return self.rescan(rated, np.full(len(rated.queries), reach), f"{reach:g}")
        return rated

    def _without_empty(self, rated: Rated, scanned: Scanned, reach: float) -> Rated:
        return self.drop_empty(self.mend.relabelled(rated, scanned, reach) if self.mend else rated)

    def _raised(self, rated: Rated, scanned: Scanned, best_first: BestFirst) -> Rated:
        """If so many hits drop that others which the scan did not keep may take their place, it finds those too."""
        filled = self._without_empty(rated, scanned, 0)
        label = filled.queries.label
        corrected = best_first(filled, f"{label} first")
        complete = self.rescan(rated, best_first.limits(corrected), "need") if self.rescan else rated
        if complete is rated:
            return corrected
        return best_first(self._without_empty(complete, scanned, 0), f"{label} rest", corrected)

    def _corrected(self, rated: Rated, scanned: Scanned, correct: Correction) -> Rated:
        """Corrects the hits that may end up within a limit, which widens until the report has all that it needs."""
        need = self.reported
        limit = self._first_limit(rated)
        while True:
            widest = max(limit, self.included.evalue if self.included else 0)
            reach = correct.most_gain * max(widest, USUAL_EVALUE)
            rated = self._with_all_within(rated, reach)
            hopeful = self._without_empty(rated, scanned, reach)
            hopeful = hopeful.take(self._hopeful_rows(hopeful, reach))
            corrected = correct(hopeful, need.evalue if need.is_by_score_alone else widest)
            corrected = _with_gains_bounded(corrected, hopeful, correct.most_gain)
            has_enough = corrected.count_by_query(corrected.within(limit)) >= need.top
            if limit == need.evalue or need.is_by_score_alone or has_enough.all():
                return corrected
            limit = self._limit_from(_WIDENING * limit, rated)

    def _first_limit(self, rated: Rated) -> float:
        need = self.reported
        if need.is_by_score_alone:
            return 0.0
        if need.sort == "score" or not need.top:
            return need.evalue
        guess = max(USUAL_EVALUE, need.top)  # Chance alone gives about `top` hits there.
        if self.included:  # Each wider limit must reach further, since its units are named after its reach.
            guess = max(guess, self.included.evalue)
        return self._limit_from(guess, rated)

    def _limit_from(self, guess: float, rated: Rated) -> float:
        """A limit as high as the number of targets saves nothing."""
        is_useful = guess < min(self.reported.evalue, rated.census.histogram.target_count)
        return guess if is_useful else self.reported.evalue

    def _hopeful_rows(self, rated: Rated, reach: float) -> Array:
        need = self.reported
        order = rated.rows_for(Need(0, np.inf, need.sort))
        is_hopeful = rated.within(reach)
        if need.is_by_score_alone:
            is_hopeful[rated.rows_for(need)] = True
        rows: Array = order[is_hopeful[order]]
        return rows


def _with_gains_bounded(corrected: Rated, plain: Rated, most_gain: float) -> Rated:
    bounds = plain.ratings.copy()
    bounds["evalue"] /= most_gain
    bounds["surprise"] += log(most_gain)
    bounds["bits"] += log(most_gain, 2)
    is_past_bound = (bounds["evalue"] > USUAL_EVALUE) & (corrected.ratings["evalue"] < bounds["evalue"])
    ratings = np.where(is_past_bound, bounds, corrected.ratings)
    return replace(corrected, ratings=ratings, carried=np.where(is_past_bound, 0, corrected.carried))
