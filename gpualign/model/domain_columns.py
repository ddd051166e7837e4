"""A batch of domains, held by column."""

from typing import Any

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.columns import INDEX_COLUMNS, KnownColumns, at_rows, missing_column
from gpualign.model.frozen import frozen

USUAL_DOMAIN_COLUMNS = (
    *("query", "query_accession", "target", "evalue", "bits"),
    *("target_start", "target_end", "envelope_start", "envelope_end", "target_length"),
    *("query_start", "query_end", "query_length"),
    *("sequence_evalue", "sequence_bits", "query_title"),
)
DOMAIN_COLUMNS = (
    *USUAL_DOMAIN_COLUMNS,
    *("target_title", "conditional_evalue", "bias", "sequence_bias", "accuracy", "domain_number", "domain_count"),
    *INDEX_COLUMNS,
)


@frozen
class DomainColumns:
    """A row for each domain. A protein may be a hit as a whole, and yet have no domain that is good enough."""

    of_domains: KnownColumns
    of_hits: KnownColumns  # A row for each pair of a model and a protein.
    owners: Array  # The hit of each domain.

    def __len__(self) -> int:
        return len(self.owners)

    @property
    def names(self) -> tuple[str, ...]:
        return DOMAIN_COLUMNS

    def column(self, name: str) -> list[Any]:
        known = self.of_domains.known
        if name not in known:
            if name not in self.of_hits.known:
                raise missing_column(name, self.names)
            known[name] = at_rows(self.of_hits.column(name), self.owners)
        return self.of_domains.column(name)

    def take(self, rows: Array) -> "DomainColumns":
        hits, owners = np.unique(self.owners[rows], return_inverse=True)
        return DomainColumns(self.of_domains.take(rows), self.of_hits.take(hits), owners)
