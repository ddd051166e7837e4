"""Scores an alignment again, with each pair lowered by what the letters around it would give by chance."""

from collections.abc import Callable

import numpy as np

from gpualign.backends.work import BiasWork
from gpualign.model.batch import Array
from gpualign.model.cigar import DELETION, INSERTION, Cigar


def unbiased_score(work: BiasWork, query: Array, target: Array, ends: Array, cigar: Cigar) -> int:
    """Returns the best score of any stretch of the alignment, times `work.score_factor`."""
    scoring = work.scoring
    operations = cigar.operation_per_column()
    is_pair = operations < INSERTION
    rows = (ends["query_start"] + np.cumsum(operations != DELETION) - 1)[is_pair]
    columns = (ends["target_start"] + np.cumsum(operations != INSERTION) - 1)[is_pair]
    codes, letters = query[rows][:, None], target[columns][:, None]
    in_target = _penalties(work, columns, len(target), lambda places: work.odds[codes, target[places]])
    in_query = _penalties(work, rows, len(query), lambda places: work.odds[query[places], letters])

    opens_gap = np.diff(operations, prepend=0) != 0
    gains = work.score_factor * np.where(opens_gap, -scoring.open, -scoring.extend).astype(np.int64)
    gains[is_pair] = work.score_factor * scoring.table[codes, letters][:, 0].astype(np.int64) - in_target - in_query
    sums = np.append(0, gains.cumsum())
    return int((sums - np.minimum.accumulate(sums)).max())


def _penalties(work: BiasWork, centres: Array, length: int, odds_at: Callable[[Array], Array]) -> Array:
    """Returns the penalty of the mean odds in the window around each centre."""
    places = centres[:, None] + np.arange(-work.half_window, work.half_window + 1)
    is_inside = (places >= 0) & (places < length)
    odds = odds_at(places.clip(0, length - 1))
    odds[:, work.half_window] = work.neutral_odds
    counts = is_inside.sum(axis=1)
    means = (odds.sum(axis=1, where=is_inside) + counts // 2) // counts
    penalties: Array = work.penalties[np.minimum(means, len(work.penalties) - 1)]
    return penalties
