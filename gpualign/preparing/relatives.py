"""Groups the close relatives among the rows of a profile."""

import numpy as np

from gpualign.model.alphabet import AMINO_ACIDS, GAP
from gpualign.model.batch import Array

_CLOSE_IDENTITY = 0.62  # The sequences from which BLOSUM62 was counted were grouped at this identity too.
_NO_RESIDUE = 255


def leaders_of(rows: Array) -> Array:
    """Puts the aligned `rows` into groups of close relatives, and returns the first row of each one's group.

    A row joins the earlier leader with which it shares most residues, if those are enough. Otherwise it is a leader.
    """
    padding = -rows.shape[1] % 8  # Matches are counted eight at a time.
    rows = np.ascontiguousarray(np.pad(rows, ((0, 0), (0, padding)), constant_values=GAP))
    is_residue = np.isin(rows, AMINO_ACIDS)
    enough = _CLOSE_IDENTITY * is_residue.sum(axis=1)
    residues = np.where(is_residue, rows, _NO_RESIDUE)
    leaders = np.zeros(len(rows), np.int64)
    leading = [0]
    leading_rows = rows.copy()  # The leaders are moved to the front, so that comparing needs no copy of them.
    for number in range(1, len(rows)):
        matches = leading_rows[: len(leading)] == residues[number]
        shared = np.bitwise_count(matches.view(np.uint64)).sum(axis=1, dtype=np.int32)
        closest = shared.argmax()
        if shared[closest] < enough[number]:
            closest = len(leading)
            leading.append(number)
            leading_rows[closest] = rows[number]
        leaders[number] = leading[closest]
    return leaders
