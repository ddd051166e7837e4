"""The tilted shuffles of kernels/common/tilted_shuffle.h, vectorised over their numbers, with the same bits."""

from collections.abc import Iterator

import numpy as np

from gpualign.backends.reference.philox import philox
from gpualign.backends.tilted import DRAWN_PATH, FAVOURED_ABOVE, TiltedShuffles, TiltedWork
from gpualign.model.alphabet import PADDING
from gpualign.model.batch import Array

_LEAST_DEMAND = np.float32(0.02)
_SCALE_BITS = 256


class _WordStreams:
    """The random words of each shuffle, in turn."""

    def __init__(self, work: TiltedWork, stream: int) -> None:
        self._key = work.key
        self._stream = stream
        self._numbers = np.arange(work.first, work.first + len(work), dtype=np.uint64)
        self._taken = np.zeros(len(work), np.int64)

    def next(self, shuffles: Array) -> Array:
        blocks, places = np.divmod(self._taken[shuffles], 4)
        self._taken[shuffles] += 1
        return np.choose(places, philox(self._key, self._numbers[shuffles], blocks, self._stream))


class _LetterSupply:
    """The letters that each shuffle has still to place, and what its empty places expect of them."""

    def __init__(self, letters: Array, count: int) -> None:
        self._shares = letters["shares"][0]
        self._fidelities = letters["fidelities"][0]
        self._left = np.tile(letters["counts"], (count, 1))
        self._favouring = np.zeros_like(self._left)
        self._demand = np.zeros_like(self._left)

    @property
    def totals(self) -> Array:
        totals: Array = self._left.sum(axis=1).astype(np.int64)
        return totals

    def expect(self, shuffles: Array, chances: Array, sign: int) -> None:
        is_favoured = chances > FAVOURED_ABOVE
        self._favouring[shuffles] += np.where(is_favoured, sign, 0).astype(np.float32)
        self._demand[shuffles] += np.where(is_favoured, 0, sign * chances)

    def expect_unaligned(self, places: Array) -> None:
        self._demand += places.astype(np.float32)[:, None] * self._shares

    def draw_aligned(self, shuffles: Array, chances: Array, words: Array) -> tuple[Array, Array]:
        """Returns the letters, and the chance of each in a plain shuffle over its chance here."""
        self.expect(shuffles, chances, -1)
        weights = chances * self._abundances(shuffles)
        sums = np.cumsum(weights, axis=1)
        points = (words >> 8).astype(np.float32) * np.float32(2.0**-24) * sums[:, -1]
        codes = (sums <= points[:, None]).sum(axis=1)
        picked = weights[np.arange(len(shuffles)), codes]
        ratios = self._left[shuffles, codes].astype(float) * sums[:, -1] / (self.totals[shuffles] * picked)
        self._left[shuffles, codes] -= 1
        return codes, ratios

    def draw_unaligned(self, shuffles: Array, words: Array) -> Array:
        sums = np.cumsum(self._left[shuffles], axis=1)
        points = words * sums[:, -1].astype(np.uint64) >> 32
        codes: Array = (sums <= points[:, None]).sum(axis=1)
        self._left[shuffles, codes] -= 1
        return codes

    def _abundances(self, shuffles: Array) -> Array:
        left = self._left[shuffles]
        favouring = self._favouring[shuffles]
        others = np.maximum(self._demand[shuffles], 0) + _LEAST_DEMAND
        hit = self._fidelities
        miss = 1 - hit
        places = np.where(left <= favouring, favouring + 0.75, favouring)
        linear = others * miss + (places - left) * hit
        root = np.sqrt(linear * linear + 4 * others * hit * left * miss)
        numerators = np.where(linear > 0, 2 * left * miss, root - linear)
        abundances: Array = numerators / np.where(linear > 0, linear + root, 2 * others * hit)
        return abundances


def tilted_shuffles(work: TiltedWork) -> TiltedShuffles:
    tables = work.tables
    paths = np.zeros(len(work), DRAWN_PATH)
    paths["weight"] = 1
    letters = np.tile(tables.pattern, (len(work), 1))
    supply = _LetterSupply(tables.letters, len(work))
    steps = list(_walk(work, paths))

    unaligned = supply.totals
    for shuffles, rows, columns in steps:
        is_empty = tables.pattern[columns] == PADDING
        supply.expect(shuffles[is_empty], tables.rows["chances"][rows[is_empty]], 1)
        unaligned[shuffles[is_empty]] -= 1
    supply.expect_unaligned(unaligned)

    words = _WordStreams(work, 1)
    for shuffles, rows, columns in steps:
        is_empty = tables.pattern[columns] == PADDING
        filled = shuffles[is_empty]
        codes, ratios = supply.draw_aligned(filled, tables.rows["chances"][rows[is_empty]], words.next(filled))
        _multiply_weights(paths, filled, ratios * tables.rows["gains"][rows[is_empty], codes])
        letters[filled, columns[is_empty]] = codes
        paths["pair_score"][shuffles] += tables.rows["scores"][rows, letters[shuffles, columns]]
        paths["pairs"][shuffles] += 1

    for column in range(work.length):
        filled = np.flatnonzero(letters[:, column] == PADDING)
        letters[filled, column] = supply.draw_unaligned(filled, words.next(filled))
    return TiltedShuffles(letters, paths)


def _walk(work: TiltedWork, paths: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yields the shuffles whose paths go on, with the cell of each one's next pair. It notes the rest in `paths`."""
    choices = work.tables.choices
    words = _WordStreams(work, 0)
    shuffles = np.arange(len(work))
    rows, columns = np.divmod(work.last_cells, work.length)
    while len(shuffles):
        yield shuffles, rows, columns
        paths["first_row"][shuffles] = rows
        drawn = words.next(shuffles)
        goes_on = drawn < choices["deletion"][rows, columns]
        before = choices[rows, columns][goes_on]
        drawn = drawn[goes_on]
        shuffles = shuffles[goes_on]
        rows = rows[goes_on] - 1
        columns = columns[goes_on] - 1
        is_insertion = drawn < before["insertion"]
        in_gap = np.flatnonzero(drawn >= before["pair"])
        paths["gaps"][shuffles[in_gap]] += 1
        while len(in_gap):
            cells = choices[rows[in_gap] + 1, columns[in_gap] + 1]
            bounds = np.where(is_insertion[in_gap], cells["opened_insertion"], cells["opened_deletion"])
            rows[in_gap[is_insertion[in_gap]]] -= 1
            columns[in_gap[~is_insertion[in_gap]]] -= 1
            paths["gap_letters"][shuffles[in_gap]] += 1
            in_gap = in_gap[words.next(shuffles[in_gap]) > bounds]


def _multiply_weights(paths: Array, shuffles: Array, factors: Array) -> None:
    weights = paths["weight"][shuffles] * factors
    shifts = np.select([weights > 2.0**_SCALE_BITS, weights < 2.0**-_SCALE_BITS], [_SCALE_BITS, -_SCALE_BITS], 0)
    paths["weight"][shuffles] = np.ldexp(weights, -shifts)
    paths["exponent"][shuffles] += shifts
