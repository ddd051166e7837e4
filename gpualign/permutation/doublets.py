"""Shuffles that keep the count of every adjacent pair of letters, all equally likely.

Such a shuffle is a walk that uses each adjacent pair once. The last pairs by which it leaves each letter form a tree
towards the final letter. So draw that tree uniformly, by redrawing cycles (Wilson, 1996), shuffle each letter's other
exits, and walk (Altschul and Erickson, 1985; Kandel and others, 1996).
"""

import numpy as np

from gpualign.backends.cpu.library import as_bytes, compiled_kernels
from gpualign.backends.reference.philox import philox
from gpualign.backends.selection import host_backend
from gpualign.backends.work import ShuffleWork
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array, Batch, starts_of


def doublet_shuffles(letters: Array, key: int, numbers: range) -> Array:
    """Returns a row of shuffled letters for each of the shuffle `numbers`."""
    if len(letters) < 4:
        return np.tile(letters, (len(numbers), 1))
    pairs = np.bincount(letters[:-1].astype(int) * TABLE_SIDE + letters[1:], minlength=TABLE_SIDE**2)
    pairs = pairs.reshape(TABLE_SIDE, TABLE_SIDE)  # [letter, the next]
    counts, rows = pairs.sum(axis=1), np.arange(len(numbers))
    counters = np.arange(numbers.start, numbers.stop, dtype=np.uint64)
    last_exits = _tree(pairs, int(letters[-1]), key, counters)
    backend, blocks = host_backend(), []
    for letter in np.flatnonzero(counts).tolist():
        followers = np.repeat(np.arange(TABLE_SIDE, dtype=np.uint8), pairs[letter])
        work = ShuffleWork(Batch.from_rows(followers[None]), np.array([key ^ (letter + 1)]), numbers)
        exits = backend.shuffled(work).data.reshape(len(numbers), -1)
        if letter != letters[-1]:
            # Swapping a copy chosen at random to the end leaves the rest in a uniform order.
            last = last_exits[:, letter]
            copy = _random_below(pairs[letter, last], key, counters, letter, 0)
            place = np.flatnonzero(exits == last[:, None])[starts_of(pairs[letter, last]) + copy] % len(followers)
            exits[rows, place], exits[:, -1] = exits[:, -1].copy(), last
        blocks.append(exits)
    return _walk(np.concatenate(blocks, axis=1), starts_of(counts), int(letters[0]))


def _random_below(bounds: Array, key: int, numbers: Array, letters: Array | int, attempt: int) -> Array:
    """Returns a random integer below each bound. Each uses 64 random bits, so the bias is below one part in 10^10."""
    high, low, *_ = philox(key, numbers, letters, attempt)
    drawn: Array = ((high << 32 | low) % bounds.astype(np.uint64)).astype(np.int64)
    return drawn


def _tree(pairs: Array, root: int, key: int, numbers: Array) -> Array:
    """Draws the tree of last exits. Returns the letter that follows each letter last, as [shuffle, letter]."""
    reach = np.cumsum(pairs * ~np.eye(TABLE_SIDE, dtype=bool), axis=1)
    parents = np.full((len(numbers), TABLE_SIDE), root, np.uint8)
    redrawn = np.tile((reach[:, -1] > 0) & (np.arange(TABLE_SIDE) != root), (len(numbers), 1))
    active, attempt = np.arange(len(numbers)), 0
    while len(active):
        attempt += 1
        places, letters = np.nonzero(redrawn)
        drawn = _random_below(reach[letters, -1], key, numbers[active[places]], letters, attempt)
        parents[active[places], letters] = (reach[letters] <= drawn[:, None]).sum(axis=1)
        # After as many steps as there are letters, every letter has led to the root or into a cycle. The letters so
        # reached cover all the cycles.
        ahead = parents[active]
        for _ in range(TABLE_SIDE.bit_length() - 1):
            ahead = np.take_along_axis(ahead, ahead, axis=1)
        redrawn = np.zeros(ahead.shape, bool)
        np.put_along_axis(redrawn, ahead, True, axis=1)
        redrawn[:, root] = False
        active, redrawn = active[redrawn.any(axis=1)], redrawn[redrawn.any(axis=1)]
    return parents


def _walk(exits: Array, starts: Array, first: int) -> Array:
    """Returns the sequence that each row of `exits` spells, starting from the letter `first`.

    A row lists the followers of every letter in order of use. A letter's list begins at its entry in `starts`.
    """
    walks = np.full((len(exits), exits.shape[1] + 1), first, np.uint8)
    if kernels := compiled_kernels():
        kernels.walk(exits.shape[1], as_bytes(exits), as_bytes(starts), as_bytes(walks))
        return walks
    rows, places = np.arange(len(exits)), np.tile(starts, (len(exits), 1))
    for position in range(exits.shape[1]):
        walks[:, position + 1] = exits[rows, places[rows, walks[:, position]]]
        places[rows, walks[:, position]] += 1
    return walks
