"""What the back ends share of tilted shuffles. The dtypes are the structs of kernels/common/tilted_shuffle.h."""

from typing import NamedTuple

import numpy as np

from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.batch import Array
from gpualign.model.frozen import frozen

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


@frozen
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


def made_up_work(count: int) -> TiltedWork:
    """Returns work for testing a device. It has gaps of both kinds, favoured letters, and a letter that stays."""
    random = np.random.default_rng(0)
    height, width, kinds = 30, 41, 6
    choices = np.zeros((height + 1, width + 1), PATH_CHOICES)
    choices[1:, 1:] = tuple(int(chance * 2**32) for chance in (0.8, 0.88, 0.96, 0.5, 0.5))
    choices["insertion"][1] = choices["pair"][1]  # No gap reaches the border.
    choices["deletion"][:, 1] = choices["insertion"][:, 1]
    choices["opened_insertion"][:3] = choices["opened_deletion"][:, :3] = 2**32 - 1
    rows = np.zeros(height, TILTED_ROW)
    rows["chances"][:, :kinds] = random.dirichlet(np.full(kinds, 0.7), height) + 1e-6
    rows["gains"] = random.uniform(0.5, 2, (height, TABLE_SIDE))
    rows["scores"] = random.integers(-4, 6, (height, TABLE_SIDE))
    pattern = np.full(width, PADDING, np.uint8)
    pattern[20] = kinds
    counts = np.bincount(random.integers(0, kinds, width - 1), minlength=TABLE_SIDE)
    letters = np.array([(counts, counts / counts.sum(), np.full(TABLE_SIDE, 0.6))], TILTED_LETTERS)
    last_cells = random.integers(0, height * width, count, np.int32)
    return TiltedWork(TiltedTables(choices, rows, letters, pattern), -(2**40), 2**32 - 5, last_cells)
