"""Every column of a batch of alignments, derived from its paths."""

from collections.abc import Callable, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpualign.model.alphabet import DECODING, GAP
from gpualign.model.batch import Array, Batch, derived
from gpualign.model.cigar import DELETION, INSERTION, MATCH, MISMATCH
from gpualign.model.columns import at_rows, defined, missing_column
from gpualign.model.frames import in_own_frames, is_minus, span_as_given
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.model.records import Records
from gpualign.model.translation import CODON, origins_of, span_in_bases


@frozen
class AlignmentColumns:
    """Row k aligns query k with target k. A path's query coordinates are those of the query's frame."""

    queries: Records
    targets: Records
    scoring: IntegerScoring
    frames: Array
    paths: Paths
    detail: Detail
    known: dict[str, list[Any]] = field(default_factory=dict)  # Holds given columns, and caches computed ones.
    unmatched: Records | None = None  # The queries of a search that have no row, which SAM lists.

    def __len__(self) -> int:
        return len(self.frames)

    @cached_property
    def names(self) -> list[str]:
        own = [name for name in _COLUMNS if self._has(name)]
        return [name for name in dict.fromkeys([*own, *self.known]) if not name.startswith("_")]

    def _has(self, name: str) -> bool:
        return name in _COLUMNS and _COLUMNS[name][0] <= self.detail

    def column(self, name: str) -> list[Any]:
        if name not in self.known:
            if not self._has(name):
                raise missing_column(name, self.names)
            values = _COLUMNS[name][1](self)
            self.known[name] = values if isinstance(values, list) else values.tolist()
        return self.known[name]

    def take(self, rows: Array) -> "AlignmentColumns":
        known = {name: at_rows(values, rows) for name, values in self.known.items()}
        queries, targets = (_records_at(side, rows) for side in (self.queries, self.targets))
        paths = self.paths.take(rows)
        return replace(
            self, queries=queries, targets=targets, frames=self.frames[rows], paths=paths, known=known, unmatched=None
        )

    @cached_property
    def aligned_queries(self) -> Batch:
        """Returns each whole query, in the frame in which it is aligned."""
        return in_own_frames(self.queries.sequences, self.frames)

    @cached_property
    def aligned_codes(self) -> tuple[Batch, Batch]:
        """Returns the query rows and the target rows of the alignments, with GAP for a gap."""
        operations = self.paths.cigars.end_to_end.operation_per_column()
        results = self.paths.results

        def row(sequences: Batch, side: str, gap_operation: int) -> Batch:
            codes = np.full(len(operations), GAP, np.uint8)
            codes[operations != gap_operation] = sequences.cut(results[f"{side}_start"], results[f"{side}_end"]).flat()
            return Batch.packed(codes, self.lengths)

        return row(self.aligned_queries, "query", DELETION), row(self.targets.sequences, "target", INSERTION)

    @property
    def empty(self) -> Array:
        """Returns whether each alignment is empty.

        The end positions are enough to tell, because an alignment that ends on a free edge of the table never left it.
        """
        ends = self.paths.results
        scoring = self.scoring
        no_query = ends["query_end"] == 0
        no_target = ends["target_end"] == 0
        empty: Array = no_query & (no_target | scoring.free_target_start) | no_target & scoring.free_query_start
        return empty

    @cached_property
    def lengths(self) -> Array:
        return self.paths.cigars.columns()

    @cached_property
    def matches(self) -> Array:
        return self.paths.cigars.columns(MATCH)

    @cached_property
    def paired_letters(self) -> Array:
        """Returns each alignment's number of columns that hold no gap."""
        paired: Array = self.matches + self.paths.cigars.columns(MISMATCH)
        return paired

    def positive_pairs(self) -> Array:
        queries, targets = self.aligned_codes
        return queries.sums((self.scoring.table > 0)[queries.data, targets.data])

    @cached_property
    def full_lengths(self) -> Array:
        """Returns each alignment's length, counting each letter that it leaves out as one more column."""
        lengths: Array = self.queries.sequences.lengths + self.targets.sequences.lengths - self.paired_letters
        return lengths

    def _percent(self, counts: Array, lengths: Array | None = None) -> list[Any]:
        lengths = self.lengths if lengths is None else lengths
        return defined(100 * counts / np.where(lengths, lengths, np.nan))

    @cached_property
    def steps(self) -> dict[str, Array]:
        """Returns how far each row's coordinates move with a letter of each side. On the minus strand they fall."""
        steps = {"query": np.where(is_minus(self.frames), -1, 1), "target": np.ones(len(self), int)}
        for side in steps:
            if (origins := origins_of(self._records(side))) is not None:
                steps[side] = CODON * np.sign(origins["frame"])
        return steps

    def reading(self, side: str, index: int) -> str:
        """Says how a row's query or target was read, unless it was read as it is given."""
        step = self.steps[side][index]
        return {1: "", -1: "minus strand"}[step] if abs(step) == 1 else f"frame {self.column(f'{side}_frame')[index]:+}"

    def _records(self, side: str) -> Records:
        return self.queries if side == "query" else self.targets

    def _span(self, side: str) -> tuple[Array, Array]:
        starts = self.paths.results[f"{side}_start"]
        ends = self.paths.results[f"{side}_end"]
        if (origins := origins_of(self._records(side))) is not None:
            return span_in_bases(starts, ends, origins)
        return span_as_given(starts, ends, self._records(side).sequences.lengths, self.steps[side])

    def _given_lengths(self, side: str) -> Array:
        origins = origins_of(records := self._records(side))
        return records.sequences.lengths if origins is None else origins["bases"]

    def _frames(self, side: str) -> Array | list[Any]:
        if (origins := origins_of(self._records(side))) is not None:
            return origins["frame"]
        return self.steps[side] if self.scoring.alphabet == "dna" else [None] * len(self)

    def _coverage(self, side: str) -> list[Any]:
        start, end, length = (np.array(self.column(f"{side}_{name}")) for name in ("start", "end", "length"))
        return self._percent(end - start, length)

    def _aligned_text(self, side: int) -> list[str]:
        codes = self.aligned_codes[side]
        return [piece.decode() for piece in Batch.packed(DECODING[codes.data], codes.lengths).pieces()]


def _records_at(records: Records, rows: Array) -> Records:
    """Single rows of one sequence share its Batch, so that a pickled list of them holds a chromosome only once."""
    taken = records.take(rows)
    if len(rows) != 1:
        return taken
    letters = taken.sequences[0]
    span = ("alone", int(taken.sequences.starts[0]), len(letters))
    return replace(taken, sequences=derived(records.sequences, span, lambda: Batch.packed(letters, [len(letters)])))


_COLUMNS: dict[str, tuple[Detail, Callable[[AlignmentColumns], Array | list[Any]]]] = {
    "query": (Detail.SCORE, lambda c: c.queries.ids()),
    "target": (Detail.SCORE, lambda c: c.targets.ids()),
    "score": (Detail.SCORE, lambda c: c.scoring.numbers(c.paths.scores)),
    "query_start": (Detail.CIGAR, lambda c: np.where(c.empty, 0, c._span("query")[0])),
    "query_end": (Detail.ENDS, lambda c: np.where(c.empty, 0, c._span("query")[1])),
    "target_start": (Detail.CIGAR, lambda c: np.where(c.empty, 0, c._span("target")[0])),
    "target_end": (Detail.ENDS, lambda c: np.where(c.empty, 0, c._span("target")[1])),
    "strand": (Detail.SCORE, lambda c: np.where(c.steps["query"] * c.steps["target"] < 0, "-", "+")),
    "cigar": (Detail.CIGAR, lambda c: c.paths.cigars.strings()),
    "length": (Detail.CIGAR, lambda c: c.lengths),
    "identity": (Detail.CIGAR, lambda c: c._percent(c.matches)),
    "positives": (Detail.CIGAR, lambda c: c._percent(c.positive_pairs())),
    "mismatches": (Detail.CIGAR, lambda c: c.paths.cigars.columns(MISMATCH)),
    "gap_opens": (Detail.CIGAR, lambda c: c.paths.cigars.gap_counts()),
    "query_aligned": (Detail.CIGAR, lambda c: c._aligned_text(0)),
    "target_aligned": (Detail.CIGAR, lambda c: c._aligned_text(1)),
    "query_length": (Detail.SCORE, lambda c: c._given_lengths("query")),
    "target_length": (Detail.SCORE, lambda c: c._given_lengths("target")),
    "full_length": (Detail.CIGAR, lambda c: c.full_lengths),
    "full_identity": (Detail.CIGAR, lambda c: c._percent(c.matches, c.full_lengths)),
    "query_title": (Detail.SCORE, lambda c: c.queries.headers()),
    "target_title": (Detail.SCORE, lambda c: c.targets.headers()),
    "query_coverage": (Detail.CIGAR, lambda c: c._coverage("query")),
    "target_coverage": (Detail.CIGAR, lambda c: c._coverage("target")),
    "gaps": (Detail.CIGAR, lambda c: c.lengths - c.paired_letters),
    "query_frame": (Detail.SCORE, lambda c: c._frames("query")),
    "target_frame": (Detail.SCORE, lambda c: c._frames("target")),
    "query_index": (Detail.SCORE, lambda c: c.queries.indices()),
    "target_index": (Detail.SCORE, lambda c: c.targets.indices()),
    "_empty": (Detail.ENDS, lambda c: c.empty),
}

ALIGNMENT_COLUMNS = tuple(name for name in _COLUMNS if not name.startswith("_"))


def detail_for(names: Sequence[str]) -> Detail:
    """Returns the lowest level of detail that gives all these columns."""
    return max((_COLUMNS[name][0] for name in names if name in _COLUMNS), default=Detail.SCORE)
