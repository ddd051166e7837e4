"""Chooses the hits that enter a profile, so that no crowd of close relatives drowns the distant ones."""

import numpy as np

from gpualign.model.batch import Array, places_in_groups

# The scores of one band lie within this factor. A protein's hits then span up to 200 bands, which is far fewer
# than the hits that a profile takes.
_BAND_RATIO = 1.02


def spread_over_scores(owners: Array, scores: Array, lengths: Array, most: int) -> Array:
    """Returns the places of at most `most` hits of each query, in order.

    Hit k is of the query `owners[k]`, has `scores[k]`, and a target of `lengths[k]`. They come best first.
    A query's bands of score take turns to give a hit. Within a band the lengths take turns, since near copies mostly
    have the same length. A hit that is left out has no effect on the choice, so its E-value need not be exact.
    """
    band_starts = _BAND_RATIO ** np.arange(np.log(scores.max(initial=1)) / np.log(_BAND_RATIO) + 1)
    bands = np.searchsorted(band_starts, scores, side="right")
    turn_of_length = _turns(np.arange(len(owners)), owners, bands, lengths)
    turn_of_band = _turns(turn_of_length, owners, bands)
    return np.flatnonzero(_turns(turn_of_band, owners) < most)


def _turns(ranks: Array, *groups: Array) -> Array:
    """Returns each item's place in its group, by rank. Ties keep their order."""
    order = np.lexsort((ranks, *groups))
    turns = np.empty(len(order), np.int64)
    turns[order] = places_in_groups(*(group[order] for group in groups))
    return turns
