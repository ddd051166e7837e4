"""The shuffles of kernels/common/shuffle.h, vectorised over their numbers."""

import numpy as np

from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, places_in_groups

_WORD = 0xFFFFFFFF


def philox(key: int, numbers: Array, block: Array | int, attempt: int) -> list[Array]:
    """Philox4x32-10: four random 32-bit words for each counter."""
    a, b, c, d = np.broadcast_arrays(np.asarray(block, np.uint64), np.uint64(attempt), numbers & _WORD, numbers >> 32)
    key_low, key_high = key & _WORD, key >> 32 & _WORD
    for _ in range(10):
        from_a, from_c = a * 0xD2511F53, c * 0xCD9E8D57
        a, b, c, d = from_c >> 32 ^ b ^ key_low, from_c & _WORD, from_a >> 32 ^ d ^ key_high, from_a & _WORD
        key_low, key_high = (key_low + 0x9E3779B9) & _WORD, (key_high + 0xBB67AE85) & _WORD
    return [a, b, c, d]


def _first_words(key: int, numbers: Array, count: int) -> Array:
    """[position, number]: the words of attempt 0."""
    blocks = np.arange(ceil_div(count, 4))[:, None]
    return np.stack(philox(key, numbers, blocks, 0), axis=1).reshape(-1, len(numbers))[:count]


def _below(bounds: Array, words: Array, key: int, numbers: Array, positions: Array) -> Array:
    """Returns unbiased draws below the bounds, by Lemire's rejection. The arrays are broadcast together."""
    bounds = bounds.astype(np.uint64)
    products = words * bounds
    attempt = 0
    while (biased := products & _WORD < 2**32 % bounds).any():
        attempt += 1
        own_bounds, own_numbers, own_positions = (
            np.broadcast_to(array, biased.shape)[biased] for array in (bounds, numbers, positions)
        )
        again = philox(key, own_numbers, own_positions // 4, attempt)
        products[biased] = np.choose(own_positions % 4, again) * own_bounds
    places: Array = (products >> 32).astype(np.int64)
    return places


def draws(key: int, numbers: Array, bounds: Array) -> Array:
    """[position, number]: unbiased draws below each position's bound."""
    words = _first_words(key, numbers, len(bounds))
    return _below(bounds[:, None], words, key, numbers, np.arange(len(bounds))[:, None])


class Draws:
    """The random numbers of several shuffles. Each shuffle takes its own in turn, at its own pace."""

    def __init__(self, key: int, numbers: range) -> None:
        self._key = key
        self._numbers = np.arange(numbers.start, numbers.stop, dtype=np.uint64)
        self._positions = np.zeros(len(numbers), np.int64)
        self._words = _first_words(key, self._numbers, 16)

    def __len__(self) -> int:
        return len(self._numbers)

    def below(self, rows: Array, bounds: Array) -> Array:
        """Returns the next draw of each of these shuffles."""
        positions = self._positions[rows]
        self._positions[rows] += 1
        if positions.max() >= len(self._words):
            self._words = _first_words(self._key, self._numbers, 2 * len(self._words))
        return _below(bounds, self._words[positions, rows], self._key, self._numbers[rows], positions)


def shuffle(letters: Array, key: int, numbers: range, window: int, fixed: tuple[int, ...], keep_ends: int) -> Array:
    """[number, position]: Fisher-Yates within each window, of the letters whose codes are not `fixed`."""
    movable = np.flatnonzero(~np.isin(letters, fixed))
    movable = movable[(movable >= keep_ends) & (movable < len(letters) - keep_ends)]
    offsets = places_in_groups(movable // window)
    drawn = draws(key, np.arange(numbers.start, numbers.stop, dtype=np.uint64), offsets + 1)
    window_starts = np.arange(len(movable)) - offsets
    places = movable[drawn + window_starts[:, None]]
    shuffles = np.tile(letters, (len(numbers), 1))
    rows = np.arange(len(numbers))
    for position, place in zip(movable.tolist(), places, strict=True):
        shuffles[:, position] = shuffles[rows, place]
        shuffles[rows, place] = letters[position]
    return shuffles
