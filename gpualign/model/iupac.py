"""DNA's ambiguity codes, as --iupac reads them.

An N in a query is a primer's wildcard, but an N in a target is a base that was not read. If that matched, every gap in
an assembly would be a perfect hit for every primer.
"""

import numpy as np

from gpualign.model.alphabet import LETTERS, codes_of, mask_of
from gpualign.model.batch import Array, Batch

_BASES = dict(zip("ACGTU", "ACGTT", strict=True))
_BASES |= {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_BASES |= {"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT"}
_BASES["I"] = "ACGT"  # Inosine is no IUPAC code, but primers use it as one.
_CODES = "".join(letter for letter, bases in _BASES.items() if len(bases) > 1)
_IS_CODE = mask_of(_CODES)
_IS_CODE_IN_TARGETS = mask_of(_CODES.replace("N", ""))
_LEAST_DEGENERATE = 0.01  # The share of codes from which a sequence's chance of matching is not that of plain DNA.


def with_codes_matching(scores: Array, identical: Array) -> tuple[Array, Array]:
    """Returns these [query code, target code] tables, with each code scored as the best of its bases.

    An N in the target scores as the worst of them.
    """
    plain = scores
    scores = scores.copy()
    identical = identical.copy()
    for query, of_query in _BASES.items():
        for target, of_target in _BASES.items():
            if query in _CODES or target in _CODES:
                cell = LETTERS.index(query), LETTERS.index(target)
                choices = plain[np.ix_(codes_of(of_query), codes_of(of_target))]
                scores[cell] = choices.min() if target == "N" else choices.max()
                identical[cell] = target != "N" and not set(of_query).isdisjoint(of_target)
    return scores, identical


def is_degenerate(sequences: Batch, *, as_targets: bool = False) -> Array:
    """Returns whether each sequence has more than a stray letter that matches several bases."""
    distinct, inverse = sequences.distinct()
    counts = distinct.sums((_IS_CODE_IN_TARGETS if as_targets else _IS_CODE)[distinct.flat()])
    degenerate: Array = (counts > _LEAST_DEGENERATE * distinct.lengths)[inverse]
    return degenerate
