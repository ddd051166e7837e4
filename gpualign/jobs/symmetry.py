"""Whether a pair scores the same with its query and target exchanged, as a square table assumes."""

import numpy as np

from gpualign.model.alphabet import TABLE_SIDE, codes_of, reverse_complement
from gpualign.model.batch import Batch
from gpualign.model.frames import REVERSE, Frames, in_every_frame
from gpualign.model.integer_scoring import IntegerScoring


def why_not_symmetric(scoring: IntegerScoring, frames: Frames, sequences: Batch) -> str | None:
    """Only the letters that these sequences hold count."""
    # On the minus strand, exchanging the sides also exchanges their starts and ends.
    if scoring.is_free[:2] != scoring.is_free[2:] or (REVERSE in frames and len(set(scoring.is_free)) > 1):
        return "this mode treats the ends of the query and the target differently"
    letters = np.concatenate([sequences.flat(), in_every_frame(sequences, frames).flat()])
    codes = np.flatnonzero(np.bincount(letters, minlength=TABLE_SIDE)).astype(np.uint8)
    table, (of_query, of_target) = scoring.table[np.ix_(codes, codes)], scoring.gaps.letter_scores[:, codes]
    if (table != table.T).any() or (of_query != of_target).any():
        if scoring.iupac and codes_of("N")[0] in codes:
            return "--iupac lets an N match in a query and not in a target"
        return "the matrix is not symmetric"
    complements = reverse_complement(Batch.packed(codes, [len(codes)])).flat()[::-1]
    if REVERSE in frames and (table != scoring.table[np.ix_(complements, complements)]).any():
        return "the matrix scores the two strands differently"
    return None
