"""Scorings with only a match and a mismatch, whose kernels compare letters and need no table."""

import numpy as np

from gpualign.model.alphabet import LETTERS, TABLE_SIDE, codes_of
from gpualign.model.batch import Array

# These are the constants and the struct of kernels/cpu/match_classes.h.
_NO_QUERY_MATCH = 64
_NO_TARGET_MATCH = 65
_NEEDS_THE_TABLE = 128
MATCH_CLASSES = np.dtype([("match", "<i4"), ("mismatch", "<i4"), ("of", np.uint8, (2, TABLE_SIDE))])


def match_classes(table: Array, identical: Array) -> Array | None:
    """Returns a class for each code of each side, so that two letters match if their classes are equal.

    A matrix such as EDNAFULL has classes only for the plain bases. Most matrices have none.
    """
    match, mismatch = table[codes_of("A"), codes_of("AC")].tolist()
    if not match >= 0 >= mismatch or match == mismatch:
        return None
    for codes in (codes_of(LETTERS), codes_of("ACGTU"), codes_of("ACGT")):
        same = identical[np.ix_(codes, codes)]
        of_query = np.where(same.any(axis=1), same.argmax(axis=1), _NO_QUERY_MATCH)
        of_target = np.where(same.any(axis=0), of_query[same.argmax(axis=0)], _NO_TARGET_MATCH)
        has_two_scores = np.array_equal(table[np.ix_(codes, codes)], np.where(same, match, mismatch))
        if has_two_scores and np.array_equal(same, of_query[:, None] == of_target):
            classes = np.full((2, TABLE_SIDE), _NEEDS_THE_TABLE)
            classes[:, codes] = (of_query, of_target)
            classes[:, len(LETTERS)] = (_NO_QUERY_MATCH, _NO_TARGET_MATCH)
            return np.array([(match, mismatch, classes)], MATCH_CLASSES)
    return None
