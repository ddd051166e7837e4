"""The alignment of each site, and its score."""

from dataclasses import replace

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.sites import SiteRule
from gpualign.model.batch import Array, Arrays, Batch
from gpualign.model.cigar import DELETION, INSERTION, MATCH, MISMATCH, Cigars
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail, Paths
from gpualign.planning.planner import align_pairs


def align_sites(queries: Batch, stretches: Batch, rule: SiteRule, scoring: IntegerScoring, backend: Backend) -> Arrays:
    """Aligns all of query k, up to the end of stretch k. The `rule` chooses the path, and `scoring` scores it."""
    if rule.allows_gaps:
        paths = align_pairs(backend, queries, stretches, _counting_edits(rule, scoring, queries.longest), Detail.CIGAR)
    else:
        paths = _without_gaps(queries, stretches, rule.identical)
    results = paths.results.copy()
    results["score"] = _scores(queries, stretches, paths, scoring)
    return Paths(results, paths.runs).to_arrays(Detail.CIGAR)


def _counting_edits(rule: SiteRule, scoring: IntegerScoring, longest_query: int) -> IntegerScoring:
    """Returns a scoring whose best path has the fewest edits, and of those the fewest gaps."""
    substitution = min(rule.most, longest_query) + 1  # All the gaps' surcharges together cost less than this.
    return replace(
        scoring.as_global,
        free_target_start=True,
        table=np.where(rule.identical, 0, -substitution).astype(np.int32),
        open=substitution + 1,
        extend=substitution + 1,
        scale=1,
        rounding_errors=None,
    )


def _without_gaps(queries: Batch, sites: Batch, identical: Array) -> Paths:
    operations = np.where(identical[queries.flat(), sites.flat()], MATCH, MISMATCH)
    runs = Cigars.of_columns(Batch.packed(operations, queries.lengths)).runs
    results = np.zeros(len(queries), PAIR_RESULT)
    results["query_end"] = results["target_end"] = queries.lengths
    results["run_count"] = runs.lengths
    return Paths(results, runs)


def _scores(queries: Batch, stretches: Batch, paths: Paths, scoring: IntegerScoring) -> Array:
    cigars = paths.cigars
    operations = cigars.end_to_end.operation_per_column()
    sites = stretches.cut(paths.results["target_start"], paths.results["target_end"])
    paired_queries = queries.flat()[operations[operations != DELETION] != INSERTION]
    paired_targets = sites.flat()[operations[operations != INSERTION] != DELETION]
    pairs = Batch.packed(scoring.table[paired_queries, paired_targets], queries.lengths - cigars.columns(INSERTION))
    openings = cigars.gap_counts()
    extensions = gap_letters(cigars) - openings
    scores: Array = pairs.sums(pairs.data) - scoring.open * openings - scoring.extend * extensions
    return scores


def gap_letters(cigars: Cigars) -> Array:
    letters: Array = cigars.columns(INSERTION) + cigars.columns(DELETION)
    return letters


def edit_counts(cigars: Cigars) -> Array:
    edits: Array = cigars.columns() - cigars.columns(MATCH)
    return edits
