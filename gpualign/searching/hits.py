"""Hits of a batch of queries, with the records that a traceback will need."""

from collections.abc import Sequence

import numpy as np

from gpualign.model.batch import Array, Arrays, Batch, Selection, places_in_groups, starts_of
from gpualign.model.frames import FRAME
from gpualign.model.frozen import frozen
from gpualign.model.paths import Paths
from gpualign.model.records import Records
from gpualign.planning.further_alignments import STRETCH
from gpualign.searching.grown import Grown

# `query` and `target` are places in the batch and in the database. `start` and `end` bound the stretch of the
# target that is aligned. `diagonal`, `init1` and `initn` describe the segment that a prefilter found.
HIT = np.dtype(
    [
        ("target", "<i8"),
        *((name, "<i4") for name in ("query", "score", "start", "end", "diagonal", "init1", "initn")),
        ("frame", FRAME),
    ]
)
_LISTS = ("stretches", "domains")  # The fields of Hits that hold some rows for each hit.


def hit_rows(queries: Array, targets: Array, target_lengths: Array) -> Array:
    """Returns HIT rows for pairs whose whole target is to be aligned. `target_lengths` is for all targets."""
    rows = np.zeros(len(queries), HIT)
    rows["query"], rows["target"], rows["end"] = queries, targets, target_lengths[targets]
    return rows


def stretches_of(hits: Array, scored: Array) -> Batch:
    """Returns, for each of the HIT rows `hits`, a STRETCH for each of the rows `scored` that is of the same pair."""
    order, starts, ends = _of_same_pairs(hits, scored)
    stretches, shared = np.zeros(len(scored), STRETCH), ["score", "start", "end", "frame"]
    stretches[shared] = scored[order][shared]
    return Batch(stretches, starts, ends - starts)


def grown_of(hits: Array, owners: Array, grown: Grown) -> Grown:
    """Returns the alignments of each of the HIT rows `hits`, given those that are `grown` for the rows `owners`."""
    order, starts, ends = _of_same_pairs(hits, owners)
    places = np.append(order, len(order))[np.where(ends > starts, starts, len(order))]
    return Grown.join([grown, Grown.none(1)]).take(places)


def _of_same_pairs(hits: Array, others: Array) -> tuple[Array, Array, Array]:
    """Returns an order of the `others`, and where those of each hit's pair start and end in it."""
    hit_keys, keys = ((rows["target"] << 32) + rows["query"] for rows in (hits, others))
    order = np.argsort(keys, kind="stable")
    starts, ends = (np.searchsorted(keys[order], hit_keys, side) for side in ("left", "right"))
    return order, starts, ends


@frozen
class Hits:
    rows: Array  # Of HIT.
    targets: Records  # One for each row.
    # The STRETCH rows in which each pair may have further alignments. A pair with none is searched whole.
    stretches: Batch | None = None
    paths: Paths | None = None  # The alignments, once a stage has had to trace them.
    grown: Grown | None = None  # The alignments that the scan has traced, if some query is long.
    domains: Batch | None = None  # The domains that HMMER found in each pair, if the queries are a library.

    @classmethod
    def from_arrays(cls, arrays: Arrays, name: str) -> "Hits":
        lists = {
            field: Batch.from_arrays(arrays, f"{name}.{field}.") for field in _LISTS if f"{name}.{field}.data" in arrays
        }
        grown = Grown.from_arrays(arrays, f"{name}.grown.")
        return cls(arrays[name], Records.from_arrays(arrays, f"{name}."), paths=None, grown=grown, **lists)

    def to_arrays(self, name: str, *, copies: bool = True) -> Arrays:
        """If it `copies` the records, their chunk can be freed."""
        whole = self.targets
        targets = Records(whole.sequences, whole.titles, origins=whole.origins, unmasked=whole.unmasked)
        if copies:
            targets = targets.trimmed()
        arrays = {name: self.rows} | targets.to_arrays(f"{name}.")
        for field, spans in self._lists().items():
            arrays |= spans.trimmed().to_arrays(f"{name}.{field}.")
        return arrays if self.grown is None else arrays | self.grown.to_arrays(f"{name}.grown.")

    def _lists(self) -> dict[str, Batch]:
        return {field: spans for field in _LISTS if (spans := getattr(self, field)) is not None}

    @classmethod
    def join(cls, parts: Sequence["Hits"]) -> "Hits":
        """The result holds each target's letters once, however many queries hit it."""
        rows = np.concatenate([part.rows for part in parts])
        _, firsts, places = np.unique(rows["target"], return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        starts = starts_of(np.array([len(part) for part in parts]))
        by_part = np.split(firsts[order], np.searchsorted(firsts[order], starts[1:]))
        targets = [part.targets.take(own - start) for part, own, start in zip(parts, by_part, starts, strict=True)]
        lists = [part._lists() for part in parts]
        fields = {field for own in lists for field in own}
        paths = [part.paths for part in parts if part.paths is not None]
        grown = None
        if any(part.grown for part in parts):
            grown = Grown.join([part.grown or Grown.none(len(part)) for part in parts])
        return cls(
            rows,
            Records.join(targets).take(np.argsort(order)[places]),
            paths=Paths.join(paths) if len(paths) == len(parts) else None,
            grown=grown,
            **{field: Batch.join([own[field] for own in lists if field in own]) for field in fields},
        )

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def pair_numbers(self) -> Array:
        """A number for each hit that tells its query and its target, each frame apart. They sort query by query."""
        numbers: Array = (self.rows["query"].astype(np.int64) << 48) + self.rows["target"]
        return numbers

    @property
    def are_grown(self) -> Array:
        """Whether each hit carries its pair's alignments."""
        return np.zeros(len(self), bool) if self.grown is None else self.grown.has_any

    def take(self, selection: Selection) -> "Hits":
        lists = {field: spans.take(selection) for field, spans in self._lists().items()}
        if not isinstance(selection, slice):  # Indexing an array of structs is several times slower than `take`.
            selection = np.flatnonzero(selection) if selection.dtype == bool else selection
        rows = self.rows[selection] if isinstance(selection, slice) else self.rows.take(selection)
        paths = None if self.paths is None else self.paths.take(selection)
        grown = None if self.grown is None else self.grown.take(selection)
        return Hits(rows, self.targets.take(selection), paths=paths, grown=grown, **lists)

    def best_of_each(self, groups: Array, top: int) -> Array:
        """Returns the `top` rows of each group that score best, in order. Ties keep the database's order."""
        order = np.lexsort((self.rows["target"], -self.rows["score"].astype(np.int64), groups))
        best: Array = order[places_in_groups(groups[order]) < top]
        return best
