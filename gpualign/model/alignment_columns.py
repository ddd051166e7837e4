"""Every column of a batch of alignments, derived from its paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gpualign.model.alphabet import DECODING, GAP, on_strands
from gpualign.model.batch import Array, Batch
from gpualign.model.paths import DELETED, INSERTED, OTHER, SAME, Detail, Paths, cigar_strings
from gpualign.model.records import Records
from gpualign.model.scheme import Scheme
from gpualign.model.table import defined, missing_column


@dataclass(frozen=True, eq=False)
class AlignmentColumns:
    """Row k aligns query k with target k. On the minus strand, paths follow the query's reverse complement."""

    queries: Records
    targets: Records
    scheme: Scheme
    minus: Array
    paths: Paths
    detail: Detail
    known: dict[str, list[Any]] = field(default_factory=dict)  # Columns from elsewhere, and the cache.

    def __len__(self) -> int:
        return len(self.minus)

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

    @cached_property
    def aligned_codes(self) -> tuple[Batch, Batch]:
        """Both rows of each alignment, with GAP for a gap."""
        runs, results = self.paths.runs.flat(), self.paths.results
        operations = np.repeat((runs & 3).astype(np.uint8), runs >> 2)

        def row(sequences: Batch, side: str, gap_operation: int) -> Batch:
            codes = np.full(len(operations), GAP, np.uint8)
            codes[operations != gap_operation] = sequences.cut(results[f"{side}_start"], results[f"{side}_end"]).flat()
            return Batch.packed(codes, self.lengths)

        queries = on_strands(self.queries.sequences, self.minus)
        return row(queries, "query", DELETED), row(self.targets.sequences, "target", INSERTED)

    @property
    def empty(self) -> Array:
        """The ends are enough to tell: an alignment that ends on a free edge never left it."""
        ends, scheme = self.paths.results, self.scheme
        no_query, no_target = ends["query_end"] == 0, ends["target_end"] == 0
        empty: Array = no_query & (no_target | scheme.free_target_ends) | no_target & scheme.free_query_ends
        return empty

    @cached_property
    def lengths(self) -> Array:
        return self.paths.runs.sums(self._runs >> 2)

    @cached_property
    def _runs(self) -> Array:
        return self.paths.runs.flat()

    def letters_under(self, operation: int) -> Array:
        return self.paths.runs.sums((self._runs >> 2) * (self._runs & 3 == operation))

    def positive_pairs(self) -> Array:
        queries, targets = self.aligned_codes
        return queries.sums((self.scheme.table > 0)[queries.data, targets.data])

    @cached_property
    def full_lengths(self) -> Array:
        """With each letter that the alignment leaves out counted as a column of its own."""
        pairs = self.letters_under(SAME) + self.letters_under(OTHER)
        lengths: Array = self.queries.sequences.lengths + self.targets.sequences.lengths - pairs
        return lengths

    def _percent(self, counts: Array, lengths: Array | None = None) -> list[Any]:
        lengths = self.lengths if lengths is None else lengths
        return defined(100 * counts / np.where(lengths, lengths, np.nan))

    def _query_bound(self, on_plus: str, on_minus: str) -> Array:
        results = self.paths.results
        return np.where(self.minus, self.queries.sequences.lengths - results[on_minus], results[on_plus]) * ~self.empty

    def _aligned_text(self, side: int) -> list[str]:
        codes = self.aligned_codes[side]
        return [piece.decode() for piece in Batch.packed(DECODING[codes.data], codes.lengths).pieces()]


_COLUMNS: dict[str, tuple[Detail, Callable[[AlignmentColumns], Array | list[Any]]]] = {
    "query": (Detail.SCORE, lambda c: c.queries.ids()),
    "target": (Detail.SCORE, lambda c: c.targets.ids()),
    "score": (Detail.SCORE, lambda c: c.scheme.numbers(c.paths.scores)),
    "query_start": (Detail.CIGAR, lambda c: c._query_bound("query_start", "query_end")),
    "query_end": (Detail.ENDS, lambda c: c._query_bound("query_end", "query_start")),
    "target_start": (Detail.CIGAR, lambda c: c.paths.results["target_start"] * ~c.empty),
    "target_end": (Detail.ENDS, lambda c: c.paths.results["target_end"] * ~c.empty),
    "strand": (Detail.SCORE, lambda c: np.where(c.minus, "-", "+")),
    "cigar": (Detail.CIGAR, lambda c: cigar_strings(c.paths.runs)),
    "length": (Detail.CIGAR, lambda c: c.lengths),
    "identity": (Detail.CIGAR, lambda c: c._percent(c.letters_under(SAME))),
    "positives": (Detail.CIGAR, lambda c: c._percent(c.positive_pairs())),
    "mismatches": (Detail.CIGAR, lambda c: c.letters_under(OTHER)),
    "gap_opens": (Detail.CIGAR, lambda c: c.paths.runs.sums(c._runs & 3 >= INSERTED)),
    "query_aligned": (Detail.CIGAR, lambda c: c._aligned_text(0)),
    "target_aligned": (Detail.CIGAR, lambda c: c._aligned_text(1)),
    "query_length": (Detail.SCORE, lambda c: c.queries.sequences.lengths),
    "target_length": (Detail.SCORE, lambda c: c.targets.sequences.lengths),
    "full_length": (Detail.CIGAR, lambda c: c.full_lengths),
    "full_identity": (Detail.CIGAR, lambda c: c._percent(c.letters_under(SAME), c.full_lengths)),
    "_empty": (Detail.ENDS, lambda c: c.empty),
}

ALIGNMENT_COLUMNS = tuple(name for name in _COLUMNS if not name.startswith("_"))


def detail_for(names: Sequence[str]) -> Detail:
    """The least work that gives these columns."""
    return max((_COLUMNS[name][0] for name in names if name in _COLUMNS), default=Detail.SCORE)
