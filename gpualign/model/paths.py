"""Alignments as arrays: scores, coordinates and run-length CIGARs."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property

import numpy as np

from gpualign.model.batch import Array, Arrays, Batch, Selection
from gpualign.model.choices import DetailName, check_choice
from gpualign.model.cigar import Cigar, Cigars
from gpualign.model.frozen import frozen


class Detail(IntEnum):
    """How much of an alignment is computed. Each level includes the ones before it."""

    SCORE = 0
    ENDS = 1
    CIGAR = 2

    @classmethod
    def named(cls, name: DetailName) -> "Detail":
        check_choice("detail", name, DetailName)
        return cls[name.upper()]

    @property
    def on_either_strand(self) -> "Detail":
        """What must be computed to report this. On the minus strand, the query's end is where the path starts."""
        return Detail.CIGAR if self == Detail.ENDS else self


class Move(IntEnum):
    """A step back through the table, in order of preference."""

    DIAGONAL = 0
    INSERTION = 1
    DELETION = 2
    STOP = 3


_FIELDS = ("score", "query_start", "query_end", "target_start", "target_end", "last_move", "run_count")
PAIR_RESULT = np.dtype([(field, np.int32) for field in _FIELDS])


@frozen
class Paths:
    results: Array  # Has the dtype PAIR_RESULT. Fields beyond the Detail asked for mean nothing.
    runs: Batch  # The runs of each alignment's CIGAR.

    @classmethod
    def of_scores(cls, scores: Array) -> "Paths":
        results = np.zeros(len(scores), PAIR_RESULT)
        results["score"] = scores
        return cls.untraced(results)

    @classmethod
    def untraced(cls, results: Array) -> "Paths":
        return cls(results, Batch.packed(np.zeros(0, np.uint32), np.zeros(len(results), np.int64)))

    @classmethod
    def of_one(cls, result: Array, cigar: Cigar) -> "Paths":
        result["run_count"] = len(cigar)
        return cls(result, Batch.packed(cigar.runs, [len(cigar)]))

    @classmethod
    def join(cls, parts: Sequence["Paths"]) -> "Paths":
        if len(parts) < 2:
            return parts[0] if parts else cls.of_scores(np.zeros(0))
        return cls(np.concatenate([part.results for part in parts]), Batch.join([part.runs for part in parts]))

    @classmethod
    def gather(cls, parts: Sequence[tuple[Array, "Paths"]]) -> "Paths":
        """Joins the parts, and sorts their rows by the row numbers that come with each part."""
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

    @cached_property
    def cigars(self) -> Cigars:
        return Cigars(self.runs)

    def take(self, selection: Selection) -> "Paths":
        return Paths(self.results[selection], self.runs.take(selection))

    def trimmed(self) -> "Paths":
        """Returns the same paths without the runs of any others, so that those can be freed."""
        return Paths(self.results, self.runs.trimmed())

    def shifted(self, offsets: Array) -> "Paths":
        """Returns paths in whole targets, given these in stretches that start at `offsets`."""
        results = self.results.copy()
        results["target_start"] += offsets
        results["target_end"] += offsets
        return Paths(results, self.runs)

    def mirrored(self, query_ends: Array, target_ends: Array) -> "Paths":
        """Returns paths in the sequences as they are, given these in stretches read backwards from those ends."""
        results = self.results.copy()
        for side, ends in (("query", query_ends), ("target", target_ends)):
            results[f"{side}_start"] = ends - self.results[f"{side}_end"]
            results[f"{side}_end"] = ends - self.results[f"{side}_start"]
        return Paths(results, self.runs.reversed())
