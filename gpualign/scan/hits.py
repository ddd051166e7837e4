"""Candidate hits of a batch of queries, with the records that a traceback will need."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpualign.model.batch import Array, Arrays, Batch, Selection, starts_of
from gpualign.model.records import Records

FASTA_SCORES = ("init1", "initn", "opt")
# `start` and `end` bound the stretch of the target that was aligned. The last three are a heuristic's.
HIT = np.dtype(
    [
        ("serial", "<i8"),
        *((name, "<i4") for name in ("query", "score", "start", "end", "diagonal", "init1", "initn")),
        ("minus", bool),
    ]
)


@dataclass(frozen=True, eq=False)
class Hits:
    rows: Array  # Of HIT. `serial` is the target's place in the database.
    targets: Records  # One for each row.

    @classmethod
    def marked(cls, kept: Array, scores: Array, minus: Array, first_serial: int, chunk: Records) -> "Hits":
        """From arrays of [query, target]."""
        queries, targets = np.divmod(np.flatnonzero(kept), len(chunk))
        rows = np.zeros(len(queries), HIT)
        rows["query"], rows["serial"] = queries, targets + first_serial
        rows["score"], rows["minus"] = scores[queries, targets], minus[queries, targets]
        rows["end"] = chunk.sequences.lengths[targets]
        return cls(rows, chunk.take(targets))

    @classmethod
    def from_arrays(cls, arrays: Arrays, name: str) -> "Hits":
        return cls(arrays[name], Records.from_arrays(arrays, f"{name}."))

    def to_arrays(self, name: str) -> Arrays:
        """Its records are copied, so that their chunk can be freed."""
        targets = Records(self.targets.sequences, self.targets.titles).trimmed()
        return {name: self.rows} | targets.to_arrays(f"{name}.")

    @classmethod
    def join(cls, parts: Sequence["Hits"]) -> "Hits":
        """Holds each target once, however many queries hit it."""
        rows = np.concatenate([part.rows for part in parts])
        _, firsts, places = np.unique(rows["serial"], return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        starts = starts_of(np.array([len(part) for part in parts]))
        by_part = np.split(firsts[order], np.searchsorted(firsts[order], starts[1:]))
        targets = [part.targets.take(own - start) for part, own, start in zip(parts, by_part, starts, strict=True)]
        return cls(rows, Records.join(targets).take(np.argsort(order)[places]))

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, selection: Selection) -> "Hits":
        return Hits(self.rows[selection], self.targets.take(selection))

    def with_misses(self, query_count: int) -> "Hits":
        """With a row against an empty target for each query that has none."""
        missing = np.setdiff1d(np.arange(query_count), self.rows["query"])
        rows = np.zeros(len(missing), HIT)
        rows["query"], rows["serial"] = missing, -1
        nothing = Batch.of([b""] * len(missing))
        both = Hits.join([self, Hits(rows, Records(nothing, nothing))])
        return both.take(np.argsort(both.rows["query"], kind="stable"))

    def ranking(self, groups: Array, top: int, merit: Array | None = None) -> Array:
        """The first `top` rows of each group (all for 0): by `merit`, or else score, and then in database order."""
        merit = self.rows["score"].astype(np.int64) if merit is None else merit
        order = np.lexsort((self.rows["serial"], -merit, groups))
        if not top:
            return order
        sorted_groups = groups[order]
        within: Array = order[np.arange(len(order)) - np.searchsorted(sorted_groups, sorted_groups) < top]
        return within
