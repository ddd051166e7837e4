"""Hits of a batch of queries, with the records that a traceback will need."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpualign.model.batch import Array, Arrays, Selection, starts_of
from gpualign.model.frames import FRAME
from gpualign.model.records import Records

# `query` and `target` are places in the batch and in the database. `start` and `end` bound the stretch of the
# target that is aligned. `diagonal`, `init1` and `initn` describe the segment that a prefilter found.
HIT = np.dtype(
    [
        ("target", "<i8"),
        *((name, "<i4") for name in ("query", "score", "start", "end", "diagonal", "init1", "initn")),
        ("frame", FRAME),
    ]
)


def hit_rows(queries: Array, targets: Array, target_lengths: Array) -> Array:
    """Returns HIT rows for pairs whose whole target is to be aligned. `target_lengths` is for all targets."""
    rows = np.zeros(len(queries), HIT)
    rows["query"], rows["target"], rows["end"] = queries, targets, target_lengths[targets]
    return rows


def group_starts(*keys: Array) -> Array:
    """Returns where each run of rows with equal keys starts."""
    return np.flatnonzero(np.any([np.diff(key, prepend=key[:1] - 1) != 0 for key in keys], axis=0))


@dataclass(frozen=True, eq=False)
class Hits:
    rows: Array  # Of HIT.
    targets: Records  # One for each row.

    @classmethod
    def from_arrays(cls, arrays: Arrays, name: str) -> "Hits":
        return cls(arrays[name], Records.from_arrays(arrays, f"{name}."))

    def to_arrays(self, name: str) -> Arrays:
        """The records are copied, so that their chunk can be freed."""
        targets = Records(self.targets.sequences, self.targets.titles).trimmed()
        return {name: self.rows} | targets.to_arrays(f"{name}.")

    @classmethod
    def join(cls, parts: Sequence["Hits"]) -> "Hits":
        """The result holds each target's letters once, however many queries hit it."""
        rows = np.concatenate([part.rows for part in parts])
        _, firsts, places = np.unique(rows["target"], return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        starts = starts_of(np.array([len(part) for part in parts]))
        by_part = np.split(firsts[order], np.searchsorted(firsts[order], starts[1:]))
        targets = [part.targets.take(own - start) for part, own, start in zip(parts, by_part, starts, strict=True)]
        return cls(rows, Records.join(targets).take(np.argsort(order)[places]))

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, selection: Selection) -> "Hits":
        return Hits(self.rows[selection], self.targets.take(selection))

    def best_of_each(self, groups: Array, top: int, merits: Array | None = None) -> Array:
        """Returns the best `top` rows of each group in order, or all for 0. Ties keep the database's order."""
        merits = self.rows["score"].astype(np.int64) if merits is None else merits
        order = np.lexsort((self.rows["target"], -merits, groups))
        if not top:
            return order
        sorted_groups = groups[order]
        best: Array = order[np.arange(len(order)) - np.searchsorted(sorted_groups, sorted_groups) < top]
        return best
