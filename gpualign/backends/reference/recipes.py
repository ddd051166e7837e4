"""The shuffles of kernels/common/recipes.h, vectorised over their numbers."""

import numpy as np

from gpualign.backends.reference.philox import Draws
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array, group_numbers


def follow_recipe(letters: Array, places: Array, group_starts: Array, exits: Array, draws: Draws) -> Array:
    """Returns a shuffle for each of the draws' numbers, as [number, position]."""
    shuffles = np.tile(letters, (len(draws), 1))
    group_starts = group_starts.astype(np.int64)
    if len(exits):
        shuffles[:, places] = _walk(group_starts, exits, draws)
    else:
        _shuffle_codons(shuffles, places, group_starts, draws)
    return shuffles


def _shuffle_codons(shuffles: Array, places: Array, group_starts: Array, draws: Draws) -> None:
    rows = np.arange(len(shuffles))
    bases = places[:, None] + np.arange(3)
    for codon, first in enumerate(group_starts[group_numbers(group_starts, len(places))].tolist()):
        others = bases[first + draws.below(rows, np.full(len(rows), codon - first + 1))]
        own = shuffles[:, bases[codon]]
        shuffles[:, bases[codon]] = shuffles[rows[:, None], others]
        shuffles[rows[:, None], others] = own


def _walk(firsts: Array, exits: Array, draws: Draws) -> Array:
    """Returns the letters of circuits that take every exit once, from the second step after the seam."""
    rows = np.arange(len(draws))
    degrees = np.diff(firsts, append=len(exits))
    root = int(degrees.argmax())
    unused = _with_tree_first(firsts, degrees, exits, root, draws)
    others = np.tile(degrees - 1, (len(rows), 1))
    vertices = np.full(len(rows), root)
    taken = np.empty_like(unused)
    for step in range(len(exits)):
        last = firsts[vertices] + others[rows, vertices]
        chosen = last - draws.below(rows, np.maximum(others[rows, vertices], 1))
        taken[:, step] = unused[rows, chosen]
        unused[rows, chosen] = unused[rows, last]
        others[rows, vertices] -= 1
        vertices = taken[:, step] // TABLE_SIDE
    seams = (taken // TABLE_SIDE == len(firsts) - 1).argmax(axis=1)
    steps = (seams[:, None] + np.arange(2, len(exits))) % len(exits)
    letters: Array = taken[rows[:, None], steps] % TABLE_SIDE
    return letters


def _with_tree_first(firsts: Array, degrees: Array, exits: Array, root: int, draws: Draws) -> Array:
    """Returns the exits as [number, exit]. The first ones of the vertices form a random tree towards the root."""
    heads = exits // TABLE_SIDE
    in_tree = np.tile(np.arange(len(firsts)) == root, (len(draws), 1))
    chosen = np.tile(firsts, (len(draws), 1))
    for origin in range(len(firsts)):
        for is_drawing in (True, False):  # The second pass follows the first one's path, without its loops.
            rows = np.flatnonzero(~in_tree[:, origin])
            vertices = np.full(len(rows), origin)
            while len(rows):
                if is_drawing:
                    chosen[rows, vertices] = firsts[vertices] + draws.below(rows, degrees[vertices])
                else:
                    in_tree[rows, vertices] = True
                vertices = heads[chosen[rows, vertices]]
                goes_on = ~in_tree[rows, vertices]
                rows, vertices = rows[goes_on], vertices[goes_on]
    arranged = np.tile(exits, (len(draws), 1))
    np.put_along_axis(arranged, chosen, exits[firsts], axis=1)
    arranged[:, firsts] = exits[chosen]
    return arranged
