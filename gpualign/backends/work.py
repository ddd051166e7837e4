"""Work as plain data. The dtypes are the structs of kernels/common/."""

from collections.abc import Iterator
from dataclasses import field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gpualign.model.alphabet import complement
from gpualign.model.batch import Array, Batch, Selection, slices_within, starts_of
from gpualign.model.frames import FORWARD
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths

if TYPE_CHECKING:
    from gpualign.backends.recipes import Recipes

UNSCORED = np.iinfo(np.int32).min
# As in kernels/common/types.h.
GAPLESS_CAP = 150
GAPLESS_STRIDE = 4
_SPAN_BYTES = 16  # A shuffle's start and length take as much room as this many letters.


def _struct(fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in fields.split()])


SCAN_ITEM = _struct("query_start query_length first_target count out")
PAIR_ITEM = _struct("query_start query_length target_start target_length top left bottom right arrival runs_end")
SHUFFLE_ITEM = np.dtype(
    [
        *((name, np.int64) for name in ("start", "length", "key")),
        *((name, np.uint32) for name in ("window", "fixed", "keep_ends", "is_reversed")),
        *((name, np.int64) for name in ("first", "count", "out", "place")),
    ]
)
_RECIPE_SPANS = _struct("first_place place_count first_group group_count first_exit exit_count")
RECIPE_ITEM = np.dtype(SHUFFLE_ITEM.descr + _RECIPE_SPANS.descr)


@frozen
class PairWork:
    """What the items of one call share. Tiles write their (score, gap) borders in place."""

    queries: Array
    targets: Array
    scoring: IntegerScoring
    detail: Detail
    borders: Array = field(default_factory=lambda: np.zeros((1, 2), np.int32))

    @cached_property
    def query_codes(self) -> Array:
        """The queries in the width that the compiled kernels read."""
        return self.scoring.query_codes(self.queries)

    @property
    def is_sweep(self) -> bool:
        """Whether its items are tiles that pass borders on."""
        return len(self.borders) > 1 and self.detail < Detail.CIGAR


def whole_pairs(queries: Batch, targets: Batch) -> Array:
    items = np.full(len(queries), -1, PAIR_ITEM)
    items["query_start"], items["query_length"] = queries.starts, queries.lengths
    items["target_start"], items["target_length"] = targets.starts, targets.lengths
    return items


def traced_pairs(queries: Batch, targets: Batch, paths: Paths) -> tuple[Array, Array]:
    """Returns the PAIR_ITEMs and the results that point a kernel to each path in `paths.runs.data`."""
    items = whole_pairs(queries, targets)
    items["runs_end"] = paths.runs.starts + paths.runs.lengths
    ends = paths.results.copy()
    ends["run_count"] = paths.runs.lengths
    return items, ends


def every_pair(queries: Batch, targets: Batch) -> tuple[Batch, Batch]:
    """Returns the two sides of the pairs of every query with every target, query by query."""
    rows, columns = np.divmod(np.arange(len(queries) * len(targets)), len(targets))
    return queries.take(rows), targets.take(columns)


def reserve_runs(items: Array, detail: Detail) -> int:
    """Gives each item room for its longest possible CIGAR, and returns the total."""
    if detail < Detail.CIGAR:
        return 1
    items["runs_end"] = np.cumsum(2 * np.minimum(items["query_length"], items["target_length"]) + 1)
    return int(items["runs_end"][-1])


def paths_of(items: Array, results: Array, runs: Array) -> Paths:
    counts = results["run_count"].astype(np.int64)
    return Paths(results, Batch.packed(Batch(runs, items["runs_end"] - counts, counts).flat().copy(), counts))


def _shuffle_pieces(lengths: Array, count: int, letters: int) -> Iterator[tuple[slice, slice]]:
    """Cuts `count` shuffles of each length into pieces of at most `letters`. Yields their sequences and shuffles."""
    for rows in slices_within(lengths * count, letters):
        step = max(1, letters // int(lengths[rows].sum()))
        step -= step % 64 if step > 64 and step < count else 0
        for first in range(0, count, step):
            yield rows, slice(first, first + step)


@frozen
class ShuffleWork:
    """Shuffles `numbers` of each sequence. Letters move only within each `window` of positions.

    If there are `recipes`, they alone say what may move.
    """

    sequences: Batch
    keys: Array
    numbers: range
    window: int = 2**30
    fixed: tuple[int, ...] = ()  # The codes that stay in their places.
    keep_ends: int = 0  # This many letters stay in place at each end.
    recipes: "Recipes | None" = None
    is_reversed: bool = False  # Whether each shuffle is written backwards.

    def __len__(self) -> int:
        return len(self.sequences)

    @property
    def total(self) -> int:
        """The letters in all the shuffles."""
        return self.sequences.total * len(self.numbers)

    def take(self, selection: Selection, shuffles: slice = slice(None)) -> "ShuffleWork":
        return replace(
            self,
            sequences=self.sequences.take(selection),
            keys=self.keys[selection],
            numbers=self.numbers[shuffles],
            recipes=self.recipes and self.recipes.take(selection),
        )

    def in_frame(self, frame: int) -> "ShuffleWork":
        """Returns the work that gives these same shuffles, as they read in this frame."""
        if frame == FORWARD:
            return self
        sequences = self.sequences.trimmed()
        return replace(
            self,
            sequences=replace(sequences, data=complement(sequences.data)),
            fixed=tuple(complement(np.array(self.fixed, int)).tolist()),
            recipes=self.recipes and self.recipes.complemented(),
            is_reversed=not self.is_reversed,
        )

    def pieces(self, letters: int) -> Iterator[tuple[slice, slice, "ShuffleWork"]]:
        """Yields pieces of at most `letters`, each after the slices of sequences and shuffles that it covers."""
        for rows, columns in _shuffle_pieces(self.sequences.lengths + _SPAN_BYTES, len(self.numbers), letters):
            yield rows, columns, self.take(rows, columns)

    def lengths(self) -> Array:
        """Returns the length of every shuffle, in the order in which they are laid out."""
        if len(self.keys) == 1:
            return np.broadcast_to(self.sequences.lengths, len(self.numbers))
        return np.repeat(self.sequences.lengths, len(self.numbers))

    def items(self, most: int) -> Array:
        """Returns items of at most `most` shuffles each. They are RECIPE_ITEMs if there are recipes."""
        count = len(self.numbers)
        sequences = self.sequences
        firsts = np.arange(0, count, most)
        items = np.empty((len(sequences), len(firsts)), RECIPE_ITEM if self.recipes else SHUFFLE_ITEM)
        items["start"] = sequences.starts[:, None]
        items["length"] = sequences.lengths[:, None]
        items["key"] = self.keys[:, None]
        items["window"] = self.window
        items["fixed"] = sum(1 << code for code in self.fixed)
        items["keep_ends"] = self.keep_ends
        items["is_reversed"] = self.is_reversed
        items["first"] = self.numbers.start + firsts
        items["count"] = np.minimum(most, count - firsts)
        items["out"] = starts_of(sequences.lengths)[:, None] * count + items["length"] * firsts
        items["place"] = np.arange(len(sequences))[:, None] * count + firsts
        if self.recipes:
            parts = {"place": self.recipes.places, "group": self.recipes.group_starts, "exit": self.recipes.exits}
            for name, spans in parts.items():
                items[f"first_{name}"] = spans.starts[:, None]
                items[f"{name}_count"] = spans.lengths[:, None]
        return items.ravel()


@frozen
class PairedShuffles:
    """Each shuffle of query k goes with the shuffle of target k that has the same number."""

    queries: ShuffleWork
    targets: ShuffleWork

    def __len__(self) -> int:
        return len(self.queries)

    @property
    def numbers(self) -> range:
        return self.queries.numbers

    @property
    def total(self) -> int:
        """The letters in all the shuffles."""
        return self.queries.total + self.targets.total

    def take(self, selection: Selection, shuffles: slice = slice(None)) -> "PairedShuffles":
        return PairedShuffles(self.queries.take(selection, shuffles), self.targets.take(selection, shuffles))

    def pieces(self, letters: int) -> Iterator[tuple[slice, slice, "PairedShuffles"]]:
        """Yields pieces as ShuffleWork does."""
        lengths = self.queries.sequences.lengths + self.targets.sequences.lengths + 2 * _SPAN_BYTES
        for rows, columns in _shuffle_pieces(lengths, len(self.numbers), letters):
            yield rows, columns, self.take(rows, columns)


@frozen
class BiasWork:
    """How to score a path without what its local composition explains.

    Each aligned pair loses two penalties. One is that of the mean odds of its query position against the target's
    letters within `half_window`. The other is the same with the sides exchanged. In both, the pair itself counts as
    neutral, since a good match is no sign of bias.
    """

    scoring: IntegerScoring
    odds: Array  # Whole numbers, indexed as the scoring's table is.
    penalties: Array  # By the mean odds, in units of 1 / `score_factor`. The last serves all higher ones.
    half_window: int
    neutral_odds: int  # Stands for odds of 1.
    score_factor: int

    def settings(self) -> Array:
        """Returns the BiasSettings struct of kernels/common/local_bias.h."""
        return np.array([self.half_window, self.neutral_odds, self.score_factor, len(self.penalties)], np.int64)
