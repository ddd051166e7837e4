"""Many sequences in one array, so that no Python object is made for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Arrays = dict[str, Array]  # Plain data: what workers return, and files hold.
Selection = Array | slice


def distinct_values(values: Array) -> Array:
    """Sorted. Unless it is asked for counts, np.unique imports numpy.ma, which is a tenth of our start-up."""
    return np.unique(values, return_counts=True)[0]


def starts_of(lengths: Array) -> Array:
    """Where pieces of these lengths start when they are laid end to end."""
    return np.cumsum(lengths, dtype=np.int64) - lengths


def ranges(starts: Array, lengths: Array) -> Array:
    """arange(start, start + length) for each pair, concatenated."""
    indices: Array = np.repeat(starts - starts_of(lengths), lengths)
    indices += np.arange(len(indices))
    return indices


def slices_within(costs: Array, budget: float, most: int | None = None) -> Iterator[slice]:
    """Consecutive slices of at most `most` items that cost at most `budget`, or hold one item."""
    spent = np.cumsum(costs, dtype=np.float64)
    start = 0
    while start < len(costs):
        stop = int(np.searchsorted(spent, spent[start] - costs[start] + budget, side="right"))
        stop = max(start + 1, stop if most is None else min(stop, start + most))
        yield slice(start, stop)
        start = stop


@dataclass(frozen=True, eq=False)
class Batch:
    """Spans of one array. They may overlap or repeat, so selections and windows copy no data."""

    data: Array
    starts: Array
    lengths: Array

    @classmethod
    def packed(cls, data: Array, lengths: Array | Sequence[int]) -> Self:
        lengths = np.asarray(lengths, np.int64)
        return cls(data, starts_of(lengths), lengths)

    @classmethod
    def of(cls, pieces: Sequence[bytes]) -> Self:
        return cls.packed(np.frombuffer(b"".join(pieces), np.uint8), [len(piece) for piece in pieces])

    @classmethod
    def from_rows(cls, rows: Array) -> Self:
        return cls.packed(np.ascontiguousarray(rows).reshape(-1), np.full(len(rows), rows.shape[1]))

    @classmethod
    def join(cls, batches: Sequence["Batch"]) -> Self:
        data = np.concatenate([batch.flat() for batch in batches])
        return cls.packed(data, np.concatenate([batch.lengths for batch in batches]))

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str) -> Self:
        return cls(*(arrays[prefix + name] for name in ("data", "starts", "lengths")))

    def to_arrays(self, prefix: str) -> Arrays:
        return {prefix + name: array for name, array in vars(self).items()}

    def __reduce__(self) -> tuple[type, tuple[Array, ...]]:
        """What is sent to a worker holds no letters but its own."""
        own = self.trimmed()
        return Batch, (own.data, own.starts, own.lengths)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: int) -> Array:
        start = self.starts[index]
        return self.data[start : start + self.lengths[index]]

    @property
    def total(self) -> int:
        return int(self.lengths.sum())

    @property
    def longest(self) -> int:
        return int(self.lengths.max(initial=0))

    def longest_first(self) -> Array:
        keys = self.longest - self.lengths
        return np.argsort(
            keys.astype(np.uint16) if self.longest < 2**16 else keys, kind="stable"
        )  # 16 bits sort by radix.

    def take(self, selection: Selection) -> "Batch":
        return Batch(self.data, self.starts[selection], self.lengths[selection])

    def cut(self, starts: Array, ends: Array) -> "Batch":
        """A stretch of each span."""
        return Batch(self.data, self.starts + starts, (ends - starts).astype(np.int64))

    def flat(self) -> Array:
        """The spans laid end to end: a view if they already are."""
        if not len(self):
            return self.data[:0]
        ends = self.starts + self.lengths
        if np.array_equal(ends[:-1], self.starts[1:]):
            return self.data[self.starts[0] : ends[-1]]
        if self.total < 64 * len(self):
            return self.data[ranges(self.starts, self.lengths)]
        spans = zip(self.starts.tolist(), ends.tolist(), strict=True)
        return np.concatenate([self.data[start:end] for start, end in spans])

    def distinct(self) -> tuple["Batch", Array]:
        """Each span once, and where each of the original spans is among those."""
        keys = self.starts * (self.longest + 1) + self.lengths
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        return self.take(first), inverse

    def trimmed(self) -> "Batch":
        """The same spans in an array that holds nothing else, so that a larger one can be freed."""
        spans, inverse = self.distinct()
        if spans.total >= len(self.data):
            return self
        return Batch.packed(np.require(spans.flat(), requirements="O"), spans.lengths).take(inverse)

    def padded(self, filler: int) -> Array:
        """A row for each span."""
        rows = np.full((len(self), self.longest), filler, self.data.dtype)
        rows[np.arange(self.longest) < self.lengths[:, None]] = self.flat()
        return rows

    def sums(self, values: Array) -> Array:
        """The sum over each span of `values`, which run parallel to flat()."""
        sums = np.zeros(len(self), np.int64)
        filled = self.lengths > 0
        sums[filled] = np.add.reduceat(values, starts_of(self.lengths)[filled], dtype=np.int64)
        return sums

    def pieces(self) -> list[bytes]:
        text = self.flat().tobytes()
        ends = np.cumsum(self.lengths).tolist()
        return [text[start:end] for start, end in zip([0, *ends], ends, strict=False)]
