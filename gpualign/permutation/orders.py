"""Every distinct order of a short sequence under a null model."""

from collections.abc import Iterator
from math import lgamma

import numpy as np

from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array

_MOST_PREFIXES = 1 << 15


class Orders:
    """The orders that keep the count of each letter in each context.

    A letter's context is its entry in `windows` or, for doublets, the letter before it.
    """

    def __init__(self, letters: Array, windows: Array, *, doublets: bool) -> None:
        self._letters = letters
        self._windows = windows
        self._doublets = doublets and len(letters) > 0
        before = np.append(TABLE_SIDE, letters[:-1].astype(int))
        contexts = before if self._doublets else windows
        tokens, self._counts = np.unique(contexts * TABLE_SIDE + letters, return_counts=True)
        self._token_contexts, self._token_letters = np.divmod(tokens, TABLE_SIDE)

    def log_count(self) -> float:
        totals = np.bincount(self._token_contexts, self._counts)
        arrangements = sum(lgamma(total + 1) for total in totals) - sum(lgamma(count + 1) for count in self._counts)
        if not self._doublets:
            return arrangements
        # An arrangement is a walk only if its last exits form a tree. Whittle's formula counts those.
        shares = np.zeros((TABLE_SIDE + 1, TABLE_SIDE + 1))
        shares[self._token_contexts, self._token_letters] = self._counts / totals[self._token_contexts]
        shares[self._letters[-1]] = 0
        return arrangements + float(np.linalg.slogdet(np.eye(len(shares)) - shares)[1])

    def __iter__(self) -> Iterator[Array]:
        """Yields every order, in blocks indexed [order, position]."""
        waiting = [(np.zeros((1, 0), np.uint8), self._counts[None].astype(np.int16))]
        while waiting:
            prefixes, unused = waiting.pop()
            position = prefixes.shape[1]
            if position == len(self._letters):
                yield prefixes
                continue
            context = (prefixes[:, -1:] if position else TABLE_SIDE) if self._doublets else self._windows[position]
            rows, tokens = np.nonzero((unused > 0) & (self._token_contexts == context))
            for start in range(0, len(rows), _MOST_PREFIXES):
                some, chosen = rows[start : start + _MOST_PREFIXES], tokens[start : start + _MOST_PREFIXES]
                left = unused[some]
                left[np.arange(len(some)), chosen] -= 1
                waiting.append((np.column_stack([prefixes[some], self._token_letters[chosen].astype(np.uint8)]), left))
