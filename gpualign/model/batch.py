"""Many sequences in one array, so that no Python object is made for each."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from gpualign.model.frozen import frozen
from gpualign.model.gathering import gather

T = TypeVar("T")
Array = NDArray[Any]
Arrays = dict[str, Array]  # Workers return their results in this form, and files store them in it.
Selection = Array | slice

_WORTH_GATHERING = 1 << 14  # Fewer items are quicker with an index for each.
_LONG_SPAN = 1 << 12  # Beside this many items, the cost of a view, or of one spare item, is slight.


def distinct_values(values: Array) -> Array:
    """Returns the distinct values in ascending order.

    It asks for counts because np.unique otherwise imports numpy.ma, which takes a tenth of our start-up time.
    """
    return np.unique(values, return_counts=True)[0]


def starts_of(lengths: Array) -> Array:
    """Returns where pieces of these lengths start when they are laid end to end."""
    return np.cumsum(lengths, dtype=np.int64) - lengths


def ranges(starts: Array, lengths: Array) -> Array:
    """Returns arange(start, start + length) for each start and length, concatenated."""
    indices: Array = np.repeat(starts - starts_of(lengths), lengths)
    indices += np.arange(len(indices))
    return indices


def group_starts(*keys: Array) -> Array:
    """Returns where each run of rows with equal keys starts."""
    return np.flatnonzero(np.any([np.diff(key, prepend=key[:1] - 1) != 0 for key in keys], axis=0))


def group_numbers(starts: Array, count: int) -> Array:
    """Returns the group of each of `count` rows, given where the groups start."""
    return np.repeat(np.arange(len(starts), dtype=np.int64), np.diff(starts, append=count))


def places_in_groups(*keys: Array) -> Array:
    """Returns each row's place in its run of rows with equal keys."""
    starts = group_starts(*keys)
    places: Array = np.arange(len(keys[0])) - np.repeat(starts, np.diff(starts, append=len(keys[0])))
    return places


def slices_within(costs: Array, budget: float, most: int | None = None) -> Iterator[slice]:
    """Yields consecutive slices of at most `most` items, each costing at most `budget`.

    An item that exceeds the budget gets a slice of its own.
    """
    spent = np.cumsum(costs, dtype=np.float64)
    start = 0
    while start < len(costs):
        stop = int(np.searchsorted(spent, spent[start] - costs[start] + budget, side="right"))
        stop = max(start + 1, stop if most is None else min(stop, start + most))
        yield slice(start, stop)
        start = stop


@frozen
class Batch:
    """Sequences held as spans of one array. Spans may overlap or repeat, so selections and windows copy no data."""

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
        data = np.concatenate([part for batch in batches for part in batch._parts()])
        return cls.packed(data, np.concatenate([batch.lengths for batch in batches]))

    @classmethod
    def join_spans(cls, batches: Sequence["Batch"]) -> Self:
        """Joins batches as `join` does, but copies nothing if they are all spans of one array."""
        data = batches[0].data
        if any(batch.data is not data for batch in batches):
            return cls.join(batches)
        starts = np.concatenate([batch.starts for batch in batches])
        return cls(data, starts, np.concatenate([batch.lengths for batch in batches]))

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str) -> Self:
        return cls(*(arrays[prefix + name] for name in ("data", "starts", "lengths")))

    def to_arrays(self, prefix: str) -> Arrays:
        return {prefix + name: array for name, array in vars(self).items()}

    def __reduce__(self) -> tuple[type, tuple[Array, ...]]:
        """Pickles only the letters in these spans, so that a worker is not sent the rest of the array."""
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
        # NumPy sorts 16-bit keys by radix, which is quicker.
        return np.argsort(keys.astype(np.uint16) if self.longest < 2**16 else keys, kind="stable")

    def take(self, selection: Selection) -> "Batch":
        return Batch(self.data, self.starts[selection], self.lengths[selection])

    def cut(self, starts: Array, ends: Array) -> "Batch":
        """Returns the part of each span from `starts` to `ends`, which count from the span's own start."""
        return Batch(self.data, self.starts + starts, (ends - starts).astype(np.int64))

    def reversed(self) -> "Batch":
        own = self.trimmed()
        return Batch(own.data[::-1].copy(), len(own.data) - own.starts - own.lengths, own.lengths)

    def flat(self) -> Array:
        """Returns the spans laid end to end. The result is a view if they already lie so."""
        if not len(self):
            return self.data[:0]
        ends = self.starts + self.lengths
        if np.array_equal(ends[:-1], self.starts[1:]):
            return self.data[self.starts[0] : ends[-1]]
        if self._has_long_spans:
            return np.concatenate(self._parts())
        if self.total < _WORTH_GATHERING or self.data.ndim > 1 or not self.data.flags.c_contiguous:
            return self.data[ranges(self.starts, self.lengths)]
        joined = np.empty(self.total, self.data.dtype)
        gather(self.data, self.starts.astype(np.int64), self.lengths.astype(np.int64), joined)
        return joined

    @property
    def _has_long_spans(self) -> bool:
        return self.total > _LONG_SPAN * len(self)

    def _parts(self) -> list[Array]:
        """Returns arrays that make flat() when joined. Long spans come as views, so that they are copied only once."""
        return [self[row] for row in range(len(self))] if self._has_long_spans else [self.flat()]

    def distinct(self) -> tuple["Batch", Array]:
        """Returns the distinct spans, and the index of each original span among them."""
        keys = self.starts * (self.longest + 1) + self.lengths
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        return self.take(first), inverse

    def trimmed(self) -> "Batch":
        """Returns the same spans in an array that holds little else, so that a larger array can be freed."""
        spans, inverse = self.distinct()
        if spans.total >= len(self.data) - len(self.data) // _LONG_SPAN:
            return self
        return Batch.packed(np.require(spans.flat(), requirements="O"), spans.lengths).take(inverse)

    def padded(self, filler: int) -> Array:
        """Returns a matrix with a row for each span, padded on the right with `filler`."""
        rows = np.full((len(self), self.longest), filler, self.data.dtype)
        rows[np.arange(self.longest) < self.lengths[:, None]] = self.flat()
        return rows

    def sums(self, values: Array) -> Array:
        """Returns the sum of `values` over each span. There is one value for each item of flat()."""
        if self._has_long_spans:  # reduceat would first widen all the values to 8 bytes.
            spans = np.split(values, starts_of(self.lengths)[1:])
            return np.array([span.sum(axis=0, dtype=np.int64) for span in spans])
        sums = np.zeros(len(self), np.int64)
        filled = self.lengths > 0
        sums[filled] = np.add.reduceat(values, starts_of(self.lengths)[filled], dtype=np.int64)
        return sums

    def pieces(self) -> list[bytes]:
        text = self.flat().tobytes()
        ends = np.cumsum(self.lengths).tolist()
        return [text[start:end] for start, end in zip([0, *ends], ends, strict=False)]


_known: WeakKeyDictionary[Batch, dict[Hashable, Any]] = WeakKeyDictionary()


def derived(batch: Batch, key: Hashable, work_out: Callable[[], T]) -> T:
    """Returns what `work_out` gives, which is kept under `key` for as long as the batch lives. A batch never changes.

    The result must not refer to `batch` itself, which would then never be freed.
    """
    known = _known.setdefault(batch, {})
    found: T = known[key] if key in known else known.setdefault(key, work_out())
    return found
