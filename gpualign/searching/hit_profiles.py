"""From the hits of a round to the profile of the next, on a worker."""

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.odds import nats_per_unit
from gpualign.model.alphabet import GAP
from gpualign.model.batch import Array, Arrays, Batch, ranges
from gpualign.model.cigar import DELETION, INSERTION
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Paths
from gpualign.model.profile import OUTSIDE
from gpualign.model.records import Records
from gpualign.preparing.masking import Masking
from gpualign.preparing.profiles import ProfileBuilder
from gpualign.searching.hits import Hits

_LOW_COMPLEXITY = Masking("low-complexity", False, "protein")
# The end of an alignment enters a profile only if it gains this many nats a column. A weaker one may have run on past
# the homologous part, and would draw in the relatives of whatever lies there.
LEAST_GAIN = 0.02


def profiles_of_hits(
    plain: IntegerScoring,
    scoring: IntegerScoring,
    queries: Records,
    codes: Batch,
    owners: Array,
    hits: Hits,
    backend: Backend,
) -> Arrays:
    """Returns the new `scores` of the queries laid end to end, as [position, code].

    The queries found the hits as `codes` of `scoring`, and hit k is one of query `owners[k]`. The hits have paths.
    """
    builder = ProfileBuilder(plain)
    least_gain = LEAST_GAIN / (nats_per_unit(plain) or 1)
    _, unbiased = _LOW_COMPLEXITY.apply(queries)

    def profile_of(query: int) -> Array:
        own = hits.take(owners == query)
        assert own.paths is not None
        rows = _aligned_rows(scoring, codes[query], own.targets, own.paths, least_gain)
        letters = queries.sequences[query]
        # A biased stretch of the query would gather every protein with the same bias.
        rows[:, unbiased[query] != letters] = OUTSIDE
        given = None if queries.profiles is None else queries.profiles[query].rows
        return builder.from_hits(letters, letters[None] if given is None else given, rows)

    return {"scores": np.concatenate(backend.threads.map(profile_of, len(queries)))}


def _aligned_rows(scoring: IntegerScoring, query: Array, targets: Records, paths: Paths, least_gain: float) -> Array:
    """Returns the hits of one query as rows of a multiple alignment, without weak ends and biased stretches."""
    ends = paths.results
    operations = paths.cigars.end_to_end.operation_per_column()
    lengths = paths.cigars.columns()
    in_query = operations != DELETION
    is_pair = operations < INSERTION
    positions = ranges(ends["query_start"], ends["query_end"] - ends["query_start"])

    def by_column(letters: Batch) -> Array:
        aligned = np.full(len(operations), GAP, np.uint8)
        aligned[operations != INSERTION] = letters.cut(ends["target_start"], ends["target_end"]).flat()
        return aligned

    gains = np.where(np.diff(operations, prepend=np.uint8(0)), -float(scoring.open), -float(scoring.extend))
    gains[is_pair] = scoring.table[query[positions[is_pair[in_query]]], by_column(targets.sequences)[is_pair]]
    is_kept = _best_stretches(gains - least_gain, lengths)
    _, unbiased = _LOW_COMPLEXITY.apply(targets)
    columns = np.arange(len(query))
    is_spanned = (ends["query_start"][:, None] <= columns) & (columns < ends["query_end"][:, None])
    rows = np.full(is_spanned.shape, OUTSIDE, np.uint8)
    rows[is_spanned] = np.where(is_kept, by_column(unbiased), OUTSIDE)[in_query]
    return rows


def _best_stretches(gains: Array, lengths: Array) -> Array:
    """Returns which columns lie in the stretch of their alignment that gains most. Alignments lie end to end."""
    places = np.arange(lengths.max() + 1)
    sums = np.zeros((len(lengths), len(places)))
    inside = places[:-1] < lengths[:, None]
    sums[:, 1:][inside] = gains
    sums = sums.cumsum(axis=1)
    ends = (sums - np.minimum.accumulate(sums, axis=1)).argmax(axis=1)[:, None]
    starts = np.where(places <= ends, sums, np.inf).argmin(axis=1)[:, None]
    kept: Array = ((starts <= places) & (places < ends))[:, :-1][inside]
    return kept
