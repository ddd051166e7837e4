"""The alignments of long queries. The scan has traced them, so each hit carries all those of its pair."""

from collections.abc import Sequence

import numpy as np

from gpualign.model.batch import Array, Arrays, Batch, Selection
from gpualign.model.frames import FRAME
from gpualign.model.frozen import frozen
from gpualign.model.paths import PAIR_RESULT, Paths

# `is_crowded` says that the pair holds a tandem repeat, not all of whose alignments were tried.
GROWN = np.dtype([("result", PAIR_RESULT), ("frame", FRAME), ("is_crowded", bool)])


@frozen
class Grown:
    """Each batch has a span for each hit, which is empty if the hit's query is not long."""

    alignments: Batch  # Of GROWN, best first.
    runs: Batch  # Those of their CIGARs, end to end.

    @classmethod
    def of(cls, alignments: Array, runs: Batch, firsts: Array) -> "Grown":
        """There is a span of `runs` for each of the `alignments`, and those of each hit start at `firsts`."""
        by_hit = Batch.packed(alignments, np.diff(firsts, append=len(alignments)))
        return cls(by_hit, Batch.packed(runs.flat(), by_hit.sums(runs.lengths)))

    @classmethod
    def none(cls, hit_count: int) -> "Grown":
        lengths = np.zeros(hit_count, np.int64)
        return cls(Batch.packed(np.zeros(0, GROWN), lengths), Batch.packed(np.zeros(0, np.uint32), lengths))

    @classmethod
    def join(cls, parts: Sequence["Grown"]) -> "Grown":
        return cls(Batch.join([part.alignments for part in parts]), Batch.join([part.runs for part in parts]))

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str) -> "Grown | None":
        if f"{prefix}runs.data" not in arrays:
            return None
        return cls(Batch.from_arrays(arrays, f"{prefix}alignments."), Batch.from_arrays(arrays, f"{prefix}runs."))

    def to_arrays(self, prefix: str) -> Arrays:
        alignments = self.alignments.trimmed().to_arrays(f"{prefix}alignments.")
        return alignments | self.runs.trimmed().to_arrays(f"{prefix}runs.")

    def take(self, selection: Selection) -> "Grown":
        return Grown(self.alignments.take(selection), self.runs.take(selection))

    @property
    def has_any(self) -> Array:
        return self.alignments.lengths > 0

    def best(self) -> Paths:
        """Returns the best path of each hit. Each must have one."""
        results = self.alignments.data["result"][self.alignments.starts]
        return Paths(results, self.runs.cut(np.zeros(len(results), np.int64), results["run_count"]))

    def every(self) -> tuple[Paths, Array, Array]:
        """Returns the path, the hit and the frame of each alignment."""
        alignments = self.alignments.flat()
        results = alignments["result"].copy()
        hits = np.repeat(np.arange(len(self.alignments)), self.alignments.lengths)
        return Paths(results, Batch.packed(self.runs.flat(), results["run_count"])), hits, alignments["frame"]
