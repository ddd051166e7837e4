"""Under --iterations, searches again with a profile of each query's hits, until a round adds no target."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpualign.evalues.odds import nats_per_unit
from gpualign.evalues.protein import ProteinEvalues
from gpualign.model.alphabet import GAP, LETTERS
from gpualign.model.batch import Array, distinct_values, group_starts, ranges, starts_of
from gpualign.model.cigar import DELETION, INSERTION
from gpualign.model.multiple_alignment import OUTSIDE
from gpualign.model.paths import Detail
from gpualign.searching.hits import Hits
from gpualign.searching.profiles import ProfileBuilder, as_queries
from gpualign.searching.request import MOST_INCLUDED, Cutoffs, Request
from gpualign.searching.stage import HitList, Masked, QueryBatch, Stage, run_through
from gpualign.searching.stages.masking import Masking
from gpualign.searching.stages.rank import ranked
from gpualign.searching.stages.traceback import paths_of

# The end of an alignment enters a profile only if it gains this many nats a column. A weaker one may have run on past
# the homologous part, and would draw in the relatives of whatever lies there.
_LEAST_GAIN = 0.02


class Iterate(Stage[HitList, HitList]):
    def __init__(self, request: Request, one_round: Sequence[Stage[Any, Any]]) -> None:
        super().__init__(request)
        self._one_round = one_round

    def apply(self, batch: HitList) -> HitList:
        options, seen, label = self.request.options, np.zeros(0, np.int64), batch.label
        share_left = batch.share * (options.iterations > 1)
        for number in range(2, options.iterations + 1):
            rated = batch.take(~np.isnan(batch.merits))
            included = ranked(rated, "evalue", Cutoffs(MOST_INCLUDED, options.inclusion_evalue))
            included = included.take(~self._are_copies(included))
            pairs = included.hits.rows["target"] * len(batch.queries) + included.hits.rows["query"]
            active = distinct_values(included.hits.rows["query"][~np.isin(pairs, seen)])
            if not len(active):
                break
            seen = np.append(seen, pairs)
            batch = self._with_profiles(batch, included.take(np.isin(included.hits.rows["query"], active)))
            codes, share = batch.codes.take(active), share_left / min(2, options.iterations + 1 - number)
            share_left -= share
            again = QueryBatch(
                batch.queries.take(active), Masked(codes, codes), batch.scoring, f"{label} round {number}", share, False
            )
            (newer,) = run_through(self._one_round, iter([again]))
            batch = _updated(batch, active, newer)
        if share_left:
            self.request.job.progress(share_left)
        return batch

    def _are_copies(self, batch: HitList) -> Array:
        """A target that is the query itself adds nothing to its profile."""
        queries, targets = batch.hit_queries().sequences, batch.hits.targets.sequences
        same: Array = queries.lengths == targets.lengths
        same[same] = [np.array_equal(queries[row], targets[row]) for row in np.flatnonzero(same).tolist()]
        return same

    def _with_profiles(self, batch: HitList, included: HitList) -> HitList:
        """Returns the batch with new profiles for the queries that have these hits."""
        plain, given, letters = self.request.job.scoring, self.request.profile, batch.queries.sequences
        builder, low_complexity = ProfileBuilder(plain), Masking("low-complexity", False, "protein")
        scores, starts = batch.scoring.table[batch.codes.flat(), : len(LETTERS)], starts_of(letters.lengths)
        unbiased_queries = low_complexity.apply(batch.queries)[1]
        owners = included.hits.rows["query"]
        for own in np.split(np.arange(len(owners)), group_starts(owners)[1:]):
            query = owners[own[0]]
            rows = self._aligned_rows(included.take(own), low_complexity)
            # A biased stretch of the query would gather every protein with the same bias.
            rows[:, unbiased_queries[query] != letters[query]] = OUTSIDE
            seeds = letters[query][None] if given is None or given.rows is None else given.rows
            scores[starts[query] :][: len(letters[query])] = builder.from_alignment(
                letters[query], np.vstack([seeds, rows])
            )
        scoring, codes = as_queries(plain, scores, letters)
        return replace(batch, scoring=scoring, codes=codes)

    def _aligned_rows(self, hits: HitList, low_complexity: Masking) -> Array:
        """Returns the hits of one query as rows of a multiple alignment, without weak ends and biased stretches."""
        scoring, query, paths = hits.scoring, hits.hit_codes()[0], paths_of(self.request, hits, Detail.CIGAR)
        targets, ends = hits.hits.targets, paths.results
        operations, lengths = paths.cigars.end_to_end.operation_per_column(), paths.cigars.columns()
        positions = ranges(ends["query_start"], ends["query_end"] - ends["query_start"])
        aligned = np.full((2, len(operations)), GAP, np.uint8)
        for row, letters in zip(
            aligned,
            (targets.sequences, low_complexity.apply(targets)[1]),
            strict=True,
        ):
            row[operations != INSERTION] = letters.cut(ends["target_start"], ends["target_end"]).flat()
        in_query, owners = operations != DELETION, np.repeat(np.arange(len(lengths)), lengths)
        gains = np.where(np.diff(operations, prepend=0), -scoring.open, -scoring.extend).astype(float)
        gains[operations < INSERTION] = scoring.table[query[positions], aligned[0, in_query]][
            operations[in_query] < INSERTION
        ]
        is_kept = _best_stretches(gains - _LEAST_GAIN / (nats_per_unit(self.request.job.scoring) or 1), lengths)
        rows = np.full((len(lengths), len(query)), OUTSIDE, np.uint8)
        rows[owners[in_query], positions] = np.where(is_kept, aligned[1], OUTSIDE)[in_query]
        return rows


def _best_stretches(gains: Array, lengths: Array) -> Array:
    """Returns which columns lie in the stretch of their alignment that gains most. Alignments lie end to end."""
    places = np.arange(lengths.max() + 1)
    sums = np.zeros((len(lengths), len(places)))
    sums[:, 1:][inside := places[:-1] < lengths[:, None]] = gains
    sums = sums.cumsum(axis=1)
    ends = (sums - np.minimum.accumulate(sums, axis=1)).argmax(axis=1)[:, None]
    starts = np.where(places <= ends, sums, np.inf).argmin(axis=1)[:, None]
    kept: Array = ((starts <= places) & (places < ends))[:, :-1][inside]
    return kept


def _updated(batch: HitList, queries: Array, newer: HitList) -> HitList:
    """Returns the batch with the hits and statistics of `newer`, which is a search with these of its queries."""
    assert isinstance(batch.model, ProteinEvalues) and isinstance(newer.model, ProteinEvalues)
    older = batch.take(~np.isin(batch.hits.rows["query"], queries))
    hits = Hits.join([older.hits, newer.hits])
    hits.rows["query"][len(older.hits) :] = queries[newer.hits.rows["query"]]
    return replace(
        batch, hits=hits, merits=np.append(older.merits, newer.merits), model=batch.model.updated(queries, newer.model)
    )
