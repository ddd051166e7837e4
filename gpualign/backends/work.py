"""Work as plain data. The dtypes are the structs of kernels/common/."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gpualign.model.batch import Array, Batch, Selection, slices_within, starts_of
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths

UNSCORED = np.iinfo(np.int32).min
# As in kernels/common/types.h.
GAPLESS_CAP = 150
GAPLESS_STRIDE = 4


def _struct(fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in fields.split()])


SCAN_ITEM = _struct("query_start query_length first_target count out")
PAIR_ITEM = _struct("query_start query_length target_start target_length top left bottom right arrival runs_end")
SHUFFLE_ITEM = np.dtype(
    [
        *((name, np.int64) for name in ("start", "length", "key")),
        *((name, np.uint32) for name in ("window", "fixed")),
        *((name, np.int64) for name in ("first", "count", "out", "place")),
    ]
)


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
class ShuffleWork:
    """Shuffles `numbers` of each sequence. Letters move only within each `window` of positions."""

    sequences: Batch
    keys: Array
    numbers: range
    window: int = 2**30
    fixed: tuple[int, ...] = ()  # The codes that stay in their places.

    def take(self, selection: Selection) -> "ShuffleWork":
        return replace(self, sequences=self.sequences.take(selection), keys=self.keys[selection])

    def pieces(self, letters: int) -> Iterator[tuple[slice, slice, "ShuffleWork"]]:
        """Yields pieces of at most `letters`, each after the slices of sequences and shuffles that it covers."""
        lengths = self.sequences.lengths + 16
        for rows in slices_within(lengths * len(self.numbers), letters):
            step = max(1, letters // int(lengths[rows].sum()))
            step -= step % 64 if step > 64 and step < len(self.numbers) else 0
            for first in range(0, len(self.numbers), step):
                columns = slice(first, first + step)
                yield rows, columns, replace(self.take(rows), numbers=self.numbers[columns])

    def lengths(self) -> Array:
        """Returns the length of every shuffle, in the order in which they are laid out."""
        if len(self.keys) == 1:
            return np.broadcast_to(self.sequences.lengths, len(self.numbers))
        return np.repeat(self.sequences.lengths, len(self.numbers))

    def items(self, most: int) -> Array:
        """SHUFFLE_ITEMs of at most `most` shuffles each."""
        count = len(self.numbers)
        sequences = self.sequences
        firsts = np.arange(0, count, most)
        items = np.empty((len(sequences), len(firsts)), SHUFFLE_ITEM)
        items["start"] = sequences.starts[:, None]
        items["length"] = sequences.lengths[:, None]
        items["key"] = self.keys[:, None]
        items["window"] = self.window
        items["fixed"] = sum(1 << code for code in self.fixed)
        items["first"] = self.numbers.start + firsts
        items["count"] = np.minimum(most, count - firsts)
        items["out"] = starts_of(sequences.lengths)[:, None] * count + items["length"] * firsts
        items["place"] = np.arange(len(sequences))[:, None] * count + firsts
        return items.ravel()


@dataclass(frozen=True, eq=False)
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
