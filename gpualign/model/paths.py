"""Alignments as arrays: scores, coordinates and run-length CIGARs."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gpualign.model.batch import Array, Arrays, Batch, Selection


class Detail(IntEnum):
    """How much of an alignment is computed. Each level includes the ones before it."""

    SCORE = 0
    ENDS = 1
    CIGAR = 2


class Move(IntEnum):
    """A step back through the table, in order of preference."""

    DIAGONAL = 0
    INSERTION = 1
    DELETION = 2
    STOP = 3


OPERATIONS = "=XID"
SAME, OTHER, INSERTED, DELETED = range(4)

_FIELDS = ("score", "query_start", "query_end", "target_start", "target_end", "last_move", "run_count")
PAIR_RESULT = np.dtype([(field, np.int32) for field in _FIELDS])


@dataclass(frozen=True, eq=False)
class Paths:
    results: Array  # Of PAIR_RESULT. Fields beyond the Detail asked for mean nothing.
    runs: Batch  # Each is length << 2 | operation.

    @classmethod
    def of_scores(cls, scores: Array) -> "Paths":
        results = np.zeros(len(scores), PAIR_RESULT)
        results["score"] = scores
        return cls.untraced(results)

    @classmethod
    def untraced(cls, results: Array) -> "Paths":
        return cls(results, Batch.packed(np.zeros(0, np.uint32), np.zeros(len(results), np.int64)))

    @classmethod
    def join(cls, parts: Sequence["Paths"]) -> "Paths":
        if len(parts) < 2:
            return parts[0] if parts else cls.of_scores(np.zeros(0))
        return cls(np.concatenate([part.results for part in parts]), Batch.join([part.runs for part in parts]))

    @classmethod
    def gather(cls, parts: Sequence[tuple[Array, "Paths"]]) -> "Paths":
        """Joins parts, each with the row numbers that it holds, in the order of those numbers."""
        if not parts:
            return cls.join([])
        rows = np.concatenate([rows for rows, _ in parts])
        return cls.join([paths for _, paths in parts]).take(np.argsort(rows, kind="stable"))

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Paths":
        return (
            cls(arrays["results"], Batch.from_arrays(arrays, "runs."))
            if "results" in arrays
            else cls.of_scores(arrays["scores"])
        )

    def to_arrays(self, detail: Detail) -> Arrays:
        if detail == Detail.SCORE:
            return {"scores": self.scores}
        return {"results": self.results} | self.runs.to_arrays("runs.")

    @property
    def scores(self) -> Array:
        return self.results["score"]

    def take(self, selection: Selection) -> "Paths":
        return Paths(self.results[selection], self.runs.take(selection))


def merge_runs(runs: Array) -> Array:
    """Joins neighbouring runs of one operation, and drops empty ones."""
    runs = runs[runs >> 2 > 0]
    firsts = np.flatnonzero(np.diff(runs & 3, prepend=4))
    merged: Array = (np.add.reduceat(runs >> 2, firsts) << 2 | runs[firsts] & 3).astype(np.uint32)
    return merged


def cigar_strings(runs: Batch) -> list[str]:
    flat = runs.flat()
    counts = flat >> 2
    digits = np.ones(len(flat), np.int64)
    places = len(str(counts.max(initial=0)))
    for place in range(1, places):
        digits += counts >= 10**place
    ends = np.cumsum(digits + 1)
    text = np.empty(ends[-1] if len(ends) else 0, np.uint8)
    text[ends - 1] = np.frombuffer(OPERATIONS.encode(), np.uint8)[flat & 3]
    at = ends - 2
    while len(at):
        counts, digit = np.divmod(counts, 10)
        text[at] = digit + ord("0")
        at, counts = at[counts > 0] - 1, counts[counts > 0]
    return [piece.decode() for piece in Batch.packed(text, runs.sums(digits + 1)).pieces()]
