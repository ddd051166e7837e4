"""Gives the hits of a pass their E-values for the whole database, and selects and orders them as hmmsearch does."""

from typing import Any

import numpy as np

from gpualign.families.hmmer import DOMAIN, SPANS, SPLITTING
from gpualign.families.selection import Selection
from gpualign.model.batch import Array, Batch, places_in_groups
from gpualign.model.columns import KnownColumns, at_rows
from gpualign.model.domain_columns import DomainColumns
from gpualign.model.frozen import frozen
from gpualign.model.records import Records
from gpualign.searching.hits import Hits
from gpualign.searching.scan.database import Scanned

# HMMER's defaults. They apply where no cut-off does.
_DOMAIN_EVALUE = 10.0  # The highest conditional E-value of a domain that is reported.
_INCLUSION_EVALUE = 0.01  # tblout counts the domains within it, in the proteins within it.


@frozen
class ReportDomains:
    selection: Selection

    def __call__(self, scanned: Scanned) -> DomainColumns:
        size = self.selection.database_size or scanned.census.records
        hits = self._ranked(scanned.hits, size)
        by_hit = _domains_of(hits)
        domains = by_hit.flat()
        owners = np.repeat(np.arange(len(hits)), by_hit.lengths)
        models = hits.rows["query"][owners]
        # Given that a protein is a hit, a domain competes only with those of the model's other hits.
        conditional_evalues = domains["p"] * np.bincount(hits.rows["query"])[models]

        is_reported = is_included = domains["is_eligible"]
        if not self.selection.cutoffs:
            is_reported = is_reported & (conditional_evalues <= _DOMAIN_EVALUE)
            worse_evalues = np.maximum(conditional_evalues, domains["sequence_p"] * size)
            is_included = is_included & (worse_evalues <= _INCLUSION_EVALUE)
        counts = {
            "_domains_found": by_hit.lengths,
            "domain_count": np.bincount(owners[is_reported], minlength=len(hits)),
            "_domains_included": np.bincount(owners[is_included], minlength=len(hits)),
        }
        best_domains = domains[np.lexsort((-domains["bits"], owners))[places_in_groups(owners) == 0]]
        of_hits = _sides(scanned.queries.records, hits) | _as_lists(counts | _of_sequences(best_domains, size))

        reported = domains[is_reported]
        owners = owners[is_reported]
        of_domains = {name: reported[name] for name in ("bits", "bias", "accuracy", *SPANS)} | {
            "evalue": reported["p"] * size,
            "conditional_evalue": conditional_evalues[is_reported],
            "domain_number": places_in_groups(owners) + 1,
            "_empty": np.zeros(len(owners), bool),
        }
        return DomainColumns(KnownColumns(_as_lists(of_domains), len(owners)), KnownColumns(of_hits, len(hits)), owners)

    def _ranked(self, hits: Hits, size: int) -> Hits:
        """Returns the hits that are reported, model by model and best first. As in HMMER, ties go by name."""
        by_hit = _domains_of(hits)
        sequences = by_hit.data[by_hit.starts]
        names = np.unique(np.array(hits.targets.ids(), object), return_inverse=True)[1]
        order = np.lexsort((hits.rows["target"], names, -sequences["sequence_bits"], hits.rows["query"]))
        if not self.selection.cutoffs:
            order = order[sequences["sequence_p"][order] * size <= self.selection.evalue]
        return hits.take(order)


def _domains_of(hits: Hits) -> Batch:
    assert hits.domains is not None and hits.domains.data.dtype == DOMAIN
    return hits.domains


def _of_sequences(best_domains: Array, size: int) -> dict[str, Array]:
    return {
        "sequence_evalue": best_domains["sequence_p"] * size,
        "sequence_bits": best_domains["sequence_bits"],
        "sequence_bias": best_domains["sequence_bias"],
        "_best_evalue": best_domains["p"] * size,
        "_best_bits": best_domains["bits"],
        "_best_bias": best_domains["bias"],
        **{f"_{name}": best_domains[name] for name in ("expected_domains", *SPLITTING)},
    }


def _sides(models: Records, hits: Hits) -> dict[str, Any]:
    """Returns the columns that name each hit's model and protein."""
    assert models.profiles is not None
    hmms = [profile.hmm for profile in models.profiles]
    of_models = {
        "query": [hmm.name for hmm in hmms],
        "query_accession": [hmm.accession or None for hmm in hmms],
        "query_title": [f"{hmm.name} {hmm.description or ''}".strip() for hmm in hmms],
        "query_length": [hmm.M for hmm in hmms],
        "query_index": models.indices(),
    }
    return {name: at_rows(values, hits.rows["query"]) for name, values in of_models.items()} | {
        "target": hits.targets.ids(),
        "target_title": hits.targets.headers(),
        "target_length": hits.targets.sequences.lengths.tolist(),
        "target_index": hits.rows["target"].tolist(),
    }


def _as_lists(arrays: dict[str, Array]) -> dict[str, Any]:
    return {name: values.tolist() for name, values in arrays.items()}
