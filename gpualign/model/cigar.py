"""CIGARs. The kernels write each run as one number, and only this module knows how."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpualign.model.batch import Array, Batch, group_starts
from gpualign.model.frozen import frozen

OPERATIONS = "=XID"
MATCH, MISMATCH, INSERTION, DELETION = range(4)


@dataclass(frozen=True, eq=False)
class Cigar:
    runs: Array  # Each is length << 2 | operation.

    @classmethod
    def of(cls, operations: Array | Sequence[int], lengths: Array | Sequence[int] | int = 1) -> "Cigar":
        """Returns the CIGAR of these runs. It merges adjacent runs of one operation, and drops empty runs."""
        operations, lengths = np.broadcast_arrays(np.asarray(operations, np.int64), np.asarray(lengths, np.int64))
        is_filled = lengths > 0
        operations = operations[is_filled]
        lengths = lengths[is_filled]
        firsts = np.flatnonzero(np.diff(operations, prepend=-1))
        return cls((np.add.reduceat(lengths, firsts) << 2 | operations[firsts]).astype(np.uint32))

    @classmethod
    def join(cls, parts: Sequence["Cigar"]) -> "Cigar":
        whole = cls(np.concatenate([np.zeros(0, np.uint32), *(part.runs for part in parts)]))
        return cls.of(whole.operations, whole.lengths)

    def __len__(self) -> int:
        return len(self.runs)

    @property
    def operations(self) -> Array:
        return self.runs & 3

    @property
    def lengths(self) -> Array:
        return self.runs >> 2

    @property
    def is_gap(self) -> Array:
        """Returns whether each run is an insertion or a deletion."""
        return self.operations >= INSERTION

    def take(self, runs: slice) -> "Cigar":
        return Cigar(self.runs[runs])

    def operation_per_column(self) -> Array:
        return np.repeat(self.operations.astype(np.uint8), self.lengths)


@frozen
class Cigars:
    """The CIGARs of many alignments, whose counts are taken all at once."""

    runs: Batch

    @classmethod
    def of(cls, operations: Array, lengths: Array, run_counts: Array) -> "Cigars":
        """Returns the CIGARs whose runs, laid end to end, have these `operations` and `lengths`."""
        return cls(Batch.packed((lengths << 2 | operations).astype(np.uint32), run_counts))

    @classmethod
    def of_columns(cls, operations: Batch) -> "Cigars":
        """Returns the CIGARs of alignments that are given as an operation for each column."""
        flat = operations.flat().astype(np.int64)
        owners = np.repeat(np.arange(len(operations)), operations.lengths)
        firsts = group_starts(owners, flat)
        lengths = np.diff(firsts, append=len(flat))
        return cls.of(flat[firsts], lengths, np.bincount(owners[firsts], minlength=len(operations)))

    def __getitem__(self, index: int) -> Cigar:
        return Cigar(self.runs[index])

    @cached_property
    def end_to_end(self) -> Cigar:
        return Cigar(self.runs.flat())

    def columns(self, operation: int | None = None) -> Array:
        """Returns each alignment's number of columns: all of them, or those of one operation."""
        lengths = self.end_to_end.lengths
        return self.runs.sums(lengths if operation is None else lengths * (self.end_to_end.operations == operation))

    def gap_counts(self) -> Array:
        return self.runs.sums(self.end_to_end.is_gap)

    def strings(self) -> list[str]:
        counts = self.end_to_end.lengths
        has_runs = self.runs.lengths > 0
        places = len(str(counts.max(initial=0)))
        # A run takes one row: its digits, its operation, and a line break if it is a CIGAR's last. Zeros are padding.
        text = np.zeros((len(counts), places + 2), np.uint8)
        for place in reversed(range(places)):
            higher = counts // 10
            text[:, place] = (counts - 10 * higher + ord("0")) * (counts > 0)
            counts = higher
        text[:, -2] = np.frombuffer(OPERATIONS.encode(), np.uint8).take(self.end_to_end.operations)
        text[np.cumsum(self.runs.lengths[has_runs]) - 1, -1] = ord("\n")
        strings = text.tobytes().translate(None, b"\0").decode().splitlines()
        if has_runs.all():
            return strings
        remaining = iter(strings)
        return [next(remaining) if has_some else "" for has_some in has_runs.tolist()]


def cigar_string(runs: bytes) -> str:
    """Returns the text of one CIGAR, without the cost of NumPy's calls."""
    return "".join([f"{run >> 2}{OPERATIONS[run & 3]}" for run in memoryview(runs).cast("I")])
