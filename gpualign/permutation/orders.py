"""Every distinct order of a short sequence under a null model."""

from collections.abc import Iterator
from math import lgamma

import numpy as np

from gpualign.backends.recipes import Codons, Steps
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array
from gpualign.model.frozen import frozen

_MOST_PREFIXES = 1 << 15


class Orders:
    """The orders that keep the count of each symbol in each context. A symbol is a number below 256.

    A symbol's context is its entry in `groups`. If there are none, it is the symbol before, so the orders are walks.
    """

    def __init__(self, symbols: Array, groups: Array | None) -> None:
        self._symbols = symbols
        self._groups = groups
        self._start = int(symbols.max(initial=0)) + 1  # The context of a walk's first symbol.
        contexts = np.append(self._start, symbols.astype(int))[:-1] if groups is None else groups.astype(int)
        tokens, self._counts = np.unique(contexts * self._start + symbols, return_counts=True)
        self._token_contexts, self._token_symbols = np.divmod(tokens, self._start)

    def log_count(self) -> float:
        totals = np.bincount(self._token_contexts, self._counts)
        arrangements = sum(lgamma(total + 1) for total in totals) - sum(lgamma(count + 1) for count in self._counts)
        if self._groups is not None or not len(self._symbols):
            return arrangements
        # An arrangement is a walk only if its last exits form a tree. Whittle's formula counts those.
        shares = np.zeros((self._start + 1, self._start + 1))
        shares[self._token_contexts, self._token_symbols] = self._counts / totals[self._token_contexts]
        shares[self._symbols[-1]] = 0
        return arrangements + float(np.linalg.slogdet(np.eye(len(shares)) - shares)[1])

    def __iter__(self) -> Iterator[Array]:
        """Yields every order, in blocks indexed [order, position]."""
        waiting = [(np.zeros((1, 0), np.uint8), self._counts[None].astype(np.int16))]
        while waiting:
            prefixes, unused = waiting.pop()
            if prefixes.shape[1] == len(self._symbols):
                yield prefixes
                continue
            rows, tokens = np.nonzero((unused > 0) & (self._token_contexts == self._context_after(prefixes)))
            for start in range(0, len(rows), _MOST_PREFIXES):
                some, chosen = rows[start : start + _MOST_PREFIXES], tokens[start : start + _MOST_PREFIXES]
                left = unused[some]
                left[np.arange(len(some)), chosen] -= 1
                waiting.append((np.column_stack([prefixes[some], self._token_symbols[chosen].astype(np.uint8)]), left))

    def _context_after(self, prefixes: Array) -> Array | int:
        position = prefixes.shape[1]
        if self._groups is not None:
            return int(self._groups[position])
        return prefixes[:, -1:] if position else self._start


@frozen
class SequenceOrders:
    """Orders of symbols, spelled out as whole sequences."""

    sequence: Array
    orders: Orders
    spellings: Array  # [symbol, letter]
    places: Array  # Where the letters of an order's symbols go, as [position, letter]. A walk's first symbol has none.

    @classmethod
    def of_letters(cls, sequence: Array, places: Array, window: int) -> "SequenceOrders":
        return cls(
            sequence, Orders(sequence[places], places // window), np.arange(TABLE_SIDE)[:, None], places[:, None]
        )

    @classmethod
    def of_codons(cls, sequence: Array, codons: Codons) -> "SequenceOrders":
        places = codons.places[:, None] + np.arange(3)
        spellings, symbols = np.unique(sequence[places], axis=0, return_inverse=True)
        return cls(sequence, Orders(symbols.ravel(), codons.groups), spellings, places)

    @classmethod
    def of_steps(cls, sequence: Array, steps: Steps) -> "SequenceOrders":
        words, symbols = np.unique(np.append(steps.tails[:1], steps.heads), return_inverse=True)
        return cls(sequence, Orders(symbols, None), words[:, None] % TABLE_SIDE, steps.places[:, None])

    def __iter__(self) -> Iterator[Array]:
        """Yields every order, in blocks indexed [order, position]."""
        for block in self.orders:
            sequences = np.tile(self.sequence, (len(block), 1))
            placed = block[:, block.shape[1] - len(self.places) :]
            sequences[:, self.places] = self.spellings.astype(np.uint8)[placed]
            yield sequences
