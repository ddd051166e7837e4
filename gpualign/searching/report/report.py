"""From rated hits to the rows of the output."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.columns import defined
from gpualign.model.frozen import frozen
from gpualign.model.paths import Detail
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.traceback import Trace, parts_to_trace

SelectionStage = Callable[[Rated], Rated]
ColumnStage = Callable[[Rated, str], dict[str, list[Any]]]  # Takes the hits, and a label for its units of work.


@frozen
class Report:
    selections: tuple[SelectionStage, ...]
    columns: tuple[ColumnStage, ...]
    trace: Trace
    detail: Detail

    def __call__(self, rated: Rated) -> Iterator[AlignmentColumns]:
        return self.rows_of(self.selected(rated))

    def selected(self, rated: Rated) -> Rated:
        for select in self.selections:
            rated = select(rated)
        return rated

    def rows_of(self, rated: Rated) -> Iterator[AlignmentColumns]:
        """Returns the rows of hits that have been selected."""
        owners = rated.hits.rows["query"]
        parts = list(parts_to_trace(rated)) or [slice(0)]
        # A query with no hit goes with the part that holds the hits around it.
        unmatched = np.flatnonzero(rated.count_by_query(slice(None)) == 0)
        cuts = np.searchsorted(unmatched, owners[[part.start for part in parts[1:]]])
        for part, own in zip(parts, np.split(unmatched, cuts), strict=True):
            alignments = self._rows(rated.take(part), f"{rated.queries.label} hits {part.start}")
            yield replace(alignments, unmatched=rated.queries.records.take(own).as_given())

    def _rows(self, rated: Rated, label: str) -> AlignmentColumns:
        known = {name: defined(rated.ratings[name]) for name in ("evalue", "bits")}
        for columns_of in self.columns:
            known |= columns_of(rated, label)
        return replace(self.trace(rated, self.detail, label), known=known)
