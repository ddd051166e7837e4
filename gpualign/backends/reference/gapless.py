"""The best ungapped local scores, a query letter at a time against all the targets."""

import numpy as np

from gpualign.backends.work import GAPLESS_CAP, GAPLESS_STRIDE
from gpualign.model.batch import Array, Batch, starts_of
from gpualign.model.integer_scoring import IntegerScoring


def gapless_scores(query: Array, targets: Batch, scoring: IntegerScoring) -> Array:
    # The targets lie end to end, each after a separator that takes any score back to zero.
    separator = scoring.table.shape[1]
    firsts = starts_of(targets.lengths)
    letters = np.insert(targets.flat(), firsts, separator).astype(np.intp)
    firsts = firsts + np.arange(len(targets))
    lasts = firsts + targets.lengths
    cells, peaks = np.zeros((2, len(letters)), np.int16)
    for row, code in enumerate(query.tolist()):
        scores = np.append(scoring.table[code], -255).astype(np.int16)
        cells = (np.roll(cells, 1) + scores[letters]).clip(0, 255)
        if (len(query) - 1 - row) % GAPLESS_STRIDE == 0:
            np.maximum(peaks, cells, out=peaks)
        peaks[lasts] = np.maximum(peaks[lasts], cells[lasts])
    return np.maximum.reduceat(peaks, firsts).clip(max=GAPLESS_CAP).astype(np.uint8)
