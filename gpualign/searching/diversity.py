"""Chooses and groups the hits that enter a profile, so that no crowd of close relatives drowns the distant ones."""

import numpy as np

from gpualign.model.alphabet import AMINO_ACIDS
from gpualign.model.batch import Array, places_in_groups

# The scores of one band lie within this factor. A protein's hits then span up to 200 bands, which is far fewer
# than the hits that a profile takes.
_BAND_RATIO = 1.02
_CLOSE_IDENTITY = 0.62  # The sequences from which BLOSUM62 was counted were grouped at this identity too.
_NO_RESIDUE = 255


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


def leaders_of(rows: Array) -> Array:
    """Puts the aligned `rows` into groups of close relatives, and returns the first row of each one's group.

    A row joins the earlier leader with which it shares most residues, if those are enough. Otherwise it is a leader.
    """
    is_residue = np.isin(rows, AMINO_ACIDS)
    enough = _CLOSE_IDENTITY * is_residue.sum(axis=1)
    residues = np.where(is_residue, rows, _NO_RESIDUE)
    leaders = np.zeros(len(rows), np.int64)
    leading = [0]
    leading_rows = rows.copy()  # The leaders are moved to the front, so that comparing needs no copy of them.
    for number in range(1, len(rows)):
        shared = (leading_rows[: len(leading)] == residues[number]).sum(axis=1, dtype=np.int32)
        closest = shared.argmax()
        if shared[closest] < enough[number]:
            closest = len(leading)
            leading.append(number)
            leading_rows[closest] = rows[number]
        leaders[number] = leading[closest]
    return leaders
