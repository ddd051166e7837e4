"""What the back ends share of tilted shuffles. The dtypes are the structs of kernels/common/tilted_shuffle.h."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array

FAVOURED_ABOVE = np.float32(0.3)  # A place favours a letter whose chance there is higher than this.

PATH_CHOICES = np.dtype(
    [(name, "u4") for name in ["pair", "insertion", "deletion", "opened_insertion", "opened_deletion"]]
)
TILTED_ROW = np.dtype([("chances", "f4", TABLE_SIDE), ("gains", "f4", TABLE_SIDE), ("scores", "i4", TABLE_SIDE)])
TILTED_LETTERS = np.dtype([(name, "f4", TABLE_SIDE) for name in ("counts", "shares", "fidelities")])
TILTED_ITEM = np.dtype([(name, "i8") for name in ("length", "key", "first", "count")])
DRAWN_PATH = np.dtype(
    [
        ("weight", "f8"),
        *((name, "i4") for name in ["exponent", "pair_score", "pairs", "gaps", "gap_letters", "first_row"]),
    ]
)


class TiltedTables(NamedTuple):
    choices: Array  # PATH_CHOICES as [row + 1, column + 1]. The first row and column are zero.
    rows: Array  # A TILTED_ROW for each position of the query.
    letters: Array  # One TILTED_LETTERS.
    pattern: Array  # The letters that stay in place, with PADDING in the other places.


@dataclass(frozen=True, eq=False)
class TiltedWork:
    """Shuffles that are each built around a path, so that they are likely to align well.

    Shuffle `first + k` draws its path backwards from `last_cells[k]`, by the table of choices. The path's places then
    take their letters, from the last to the first, out of those that are left. The other places take the rest in a
    uniform order.

    An aligned place draws a letter in proportion to its chance there, times the letter's abundance. That is the factor
    on its odds at which the places that are still empty would expect just the copies that are left. The places that
    favour the letter count as a binomial number of copies, and the others as a Poisson number. Without the abundance,
    the last places would be left with letters that do not suit them, and the weights would vary widely.

    A shuffle's weight is the product, over its aligned places, of the letter's gain, times its chance in a plain
    shuffle, over its chance here.
    """

    tables: TiltedTables
    key: int
    first: int
    last_cells: Array  # Each is row * length + column, in 32 bits.

    def __len__(self) -> int:
        return len(self.last_cells)

    @property
    def length(self) -> int:
        return len(self.tables.pattern)

    def item(self, some: slice = slice(None)) -> Array:
        """Returns the TILTED_ITEM of these shuffles."""
        numbers = range(self.first, self.first + len(self))[some]
        return np.array([(self.length, self.key, numbers.start, len(numbers))], TILTED_ITEM)


class TiltedShuffles(NamedTuple):
    letters: Array  # [shuffle, position]
    paths: Array  # DRAWN_PATH

    @property
    def log_weights(self) -> Array:
        logs: Array = np.log(self.paths["weight"]) + self.paths["exponent"] * np.log(2)
        return logs
