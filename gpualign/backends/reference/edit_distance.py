"""Levenshtein distances, a row of a whole batch of tables at a time."""

import numpy as np

from gpualign.model.alphabet import PADDING
from gpualign.model.batch import Array, Batch


def edit_distances(queries: Batch, targets: Batch) -> Array:
    """Returns the distance of query k from target k. All are padded to the longest."""
    columns = targets.padded(PADDING)
    ramp = np.arange(targets.longest + 1, dtype=np.int32)
    row = np.tile(ramp, (len(targets), 1))
    distances = targets.lengths.astype(np.int32)
    for i, letters in enumerate(queries.padded(PADDING).T, 1):
        substituted = row[:, :-1] + np.not_equal(columns, letters[:, None]).astype(np.int32)
        row[:, 1:] = np.minimum(substituted, row[:, 1:] + 1)
        row[:, 0] = i
        row = np.minimum.accumulate(row - ramp, axis=1) + ramp  # A step to the right costs 1.
        ended = np.flatnonzero(queries.lengths == i)
        distances[ended] = row[ended, targets.lengths[ended]]
    return distances
