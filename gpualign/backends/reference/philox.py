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


def draws(key: int, numbers: Array, bounds: Array) -> Array:
    """[position, number]: unbiased draws below each position's bound, by Lemire's rejection."""
    blocks = np.arange(ceil_div(len(bounds), 4))[:, None]
    words = np.stack(philox(key, numbers, blocks, 0), axis=1).reshape(-1, len(numbers))[: len(bounds)]
    bounds = bounds.astype(np.uint64)[:, None]
    products = words * bounds
    attempt = 0
    while (biased := products & _WORD < 2**32 % bounds).any():
        attempt += 1
        positions, columns = np.nonzero(biased)
        again = philox(key, numbers[columns], positions // 4, attempt)
        products[positions, columns] = np.choose(positions % 4, again) * bounds[positions, 0]
    places: Array = (products >> 32).astype(np.int64)
    return places


def shuffle(letters: Array, key: int, numbers: range, window: int, fixed: tuple[int, ...]) -> Array:
    """[number, position]: Fisher-Yates within each window, of the letters whose codes are not `fixed`."""
    movable = np.flatnonzero(~np.isin(letters, fixed))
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
