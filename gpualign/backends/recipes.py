"""Recipes for the shuffles that move more than single letters, worked out for a whole batch at once.

A sequence with the same doublets is a walk that takes each adjacent pair once, as a step from letter to letter
(Altschul and Erickson, 1985). With triplets, each step leads from a pair of letters to the next pair.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpualign.model.alphabet import TABLE_SIDE, complement
from gpualign.model.batch import Array, Batch, Selection, group_starts, ranges, starts_of
from gpualign.model.frozen import frozen
from gpualign.model.genetic_codes import codon_table

_WORD_BITS = 10  # A vertex is a word of one or two letters.
_WORD_MASK = (1 << _WORD_BITS) - 1
_SEAM = _WORD_MASK  # It sorts after every word.


@frozen
class Recipes:
    """A recipe for each sequence, as in kernels/common/recipes.h.

    A recipe with no exits shuffles the codons within each group. One with exits walks through a graph, whose vertices
    are the groups, and spells a letter at each step. Its last vertex is a seam, which joins the end to the start.
    """

    places: Batch  # In 32 bits: the positions of the codons, group by group, or of the letters that a walk spells.
    group_starts: Batch  # In 32 bits: where each group starts among the codons, or among the exits.
    exits: Batch  # In 16 bits: the vertex that each leads to, times TABLE_SIDE, plus the letter that it spells.

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        """The arrays that a kernel reads, in the order of its arguments."""
        return self.places.data, self.group_starts.data, self.exits.data

    def take(self, selection: Selection) -> "Recipes":
        return Recipes(self.places.take(selection), self.group_starts.take(selection), self.exits.take(selection))

    def complemented(self) -> "Recipes":
        exits = self.exits.trimmed()
        letters = exits.data % TABLE_SIDE
        data = (exits.data - letters + complement(letters)).astype(np.uint16)
        return replace(self, exits=replace(exits, data=data))


class Steps(NamedTuple):
    """The steps that a shuffle may take in another order, sequence by sequence."""

    owners: Array
    places: Array  # The position of the letter that each step spells, which is the last one of its head.
    tails: Array  # The word that each step leaves.
    heads: Array  # The word that it reaches.

    @classmethod
    def of(cls, sequences: Batch, word_length: int, fixed: Sequence[int], keep_ends: int) -> "Steps":
        """Words are read as if the `fixed` letters were not there. A step that only spells kept ends is left out."""
        letters = sequences.flat()
        owners, places = _owners_and_places(sequences.lengths)
        if fixed:
            is_residue = ~_is_among(letters, fixed)
            letters, owners, places = letters[is_residue], owners[is_residue], places[is_residue]
        words = letters.astype(np.int16)
        if word_length == 2:
            words[1:] += TABLE_SIDE * words[:-1]
        spelled, oldest = slice(word_length, None), slice(None, -word_length)
        is_step = owners[spelled] == owners[oldest]
        if keep_ends:
            is_step &= places[spelled] >= keep_ends
            is_step &= places[oldest] < sequences.lengths[owners[oldest]] - keep_ends
        steps = np.flatnonzero(is_step) + word_length
        return cls(owners[steps], places[steps], words[steps - 1], words[steps])


class Codons(NamedTuple):
    """The codons that may move, sequence by sequence. Those of one sequence and group may change places."""

    owners: Array
    places: Array
    groups: Array

    @classmethod
    def of(cls, sequences: Batch, genetic_code: int | None, fixed: Sequence[int], keep_ends: int) -> "Codons":
        """A codon stays if any of its letters does. With a `genetic_code`, each amino acid is a group."""
        bases = sequences.flat().reshape(-1, 3)
        owners, numbers = _owners_and_places(sequences.lengths // 3)
        places = 3 * numbers
        is_inside = (places >= keep_ends) & (places + 3 <= sequences.lengths[owners] - keep_ends)
        moves = is_inside & ~_is_among(bases, fixed).any(axis=1)
        groups = np.zeros(len(bases), np.uint8) if genetic_code is None else codon_table(genetic_code)[tuple(bases.T)]
        return cls(owners[moves], places[moves], groups[moves])


def walk_recipes(steps: Steps, count: int) -> Recipes:
    """Returns the recipes of `count` sequences."""
    step_counts = np.bincount(steps.owners, minlength=count)
    walkers = np.flatnonzero(step_counts)
    firsts = starts_of(step_counts)[walkers]
    lasts = firsts + step_counts[walkers] - 1
    seams = np.full(len(walkers), _SEAM, np.int16)
    owners = np.concatenate([steps.owners, walkers, walkers])
    tails = np.concatenate([steps.tails, steps.heads[lasts], seams])
    heads = np.concatenate([steps.heads, seams, steps.tails[firsts]])

    edges = np.sort((owners << _WORD_BITS | tails) << _WORD_BITS | heads)
    sources = edges >> _WORD_BITS  # Each names a sequence and one of its vertices.
    owners = sources >> _WORD_BITS
    vertices = group_starts(sources)
    starts = _group_starts_by_owner(owners, vertices, count)
    reached = np.searchsorted(sources[vertices], owners << _WORD_BITS | edges & _WORD_MASK) - starts.starts[owners]
    exits = (reached * TABLE_SIDE + edges % TABLE_SIDE).astype(np.uint16)
    places = Batch.packed(steps.places.astype(np.uint32), step_counts)
    return Recipes(places, starts, Batch.packed(exits, np.bincount(owners, minlength=count)))


def codon_recipes(codons: Codons, count: int) -> Recipes:
    """Returns the recipes of `count` sequences."""
    keys = codons.owners * TABLE_SIDE + codons.groups
    order = np.argsort(keys, kind="stable")
    places = Batch.packed(codons.places[order].astype(np.uint32), np.bincount(codons.owners, minlength=count))
    starts = _group_starts_by_owner(codons.owners, group_starts(keys[order]), count)
    return Recipes(places, starts, Batch.packed(np.zeros(0, np.uint16), np.zeros(count, np.int64)))


def _owners_and_places(lengths: Array) -> tuple[Array, Array]:
    return np.repeat(np.arange(len(lengths)), lengths), ranges(np.zeros_like(lengths), lengths)


def _is_among(letters: Array, codes: Sequence[int]) -> Array:
    is_among: Array = np.isin(np.arange(TABLE_SIDE), codes)[letters]
    return is_among


def _group_starts_by_owner(owners: Array, starts: Array, count: int) -> Batch:
    """Returns where each owner's groups start among its own rows. `starts` counts through all the rows."""
    first_rows = np.searchsorted(owners, np.arange(count))
    own_starts = starts - first_rows[owners[starts]]
    return Batch.packed(own_starts.astype(np.uint32), np.bincount(owners[starts], minlength=count))
