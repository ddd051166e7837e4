"""A profile as a kind of query, and the aligned sequences that it is made from."""

from typing import Any

import numpy as np

from gpualign.model.alphabet import GAP
from gpualign.model.batch import Array
from gpualign.model.frozen import frozen

OUTSIDE = GAP + 1  # Marks a position before the start or after the end of a sequence's alignment.


@frozen
class Profile:
    """A query whose positions have scores of their own, which a multiple alignment, a PSSM or an HMM gives."""

    name: str
    letters: Array  # The query: a code for each position.
    rows: Array | None = None  # [sequence, position], of codes, GAP and OUTSIDE.
    nats: Array | None = None  # [position, amino acid], in the order of AMINO_ACIDS.
    aliases: tuple[str, ...] = ()  # Its family's name and accession, by which FILE:ID finds it too.
    hmm: Any = None  # pyhmmer's model, if the profile is made of one.


def with_outside_marked(rows: Array) -> Array:
    """Returns the rows with their leading and trailing gaps as OUTSIDE."""
    filled = rows != GAP
    inside = np.logical_or.accumulate(filled, axis=1) & np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
    return np.where(inside, rows, OUTSIDE).astype(np.uint8)
