"""Searches again with a profile of each query's hits, until a round adds no target."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gpualign.evalues.odds import nats_per_unit
from gpualign.evalues.protein import ProteinEvalues
from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Array, distinct_values, ranges, starts_of
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.runners.runner import Runner
from gpualign.runners.units import Task
from gpualign.searching.hit_profiles import LEAST_GAIN, profiles_of_hits
from gpualign.searching.hits import Hits
from gpualign.searching.queries import Queries
from gpualign.searching.rate.rated import Need, Rated
from gpualign.searching.report.traceback import paths_of
from gpualign.seqio.formats.pssm import pssm_text
from gpualign.writers.output import write_text

_COST_OF_A_CELL = 24  # Grouping a hit and counting its letters, in cells of a scan.
_USUAL_COLUMNS = 150  # Most chance alignments of proteins are shorter, and the law of chance scores holds for those.


@frozen
class Iteration:
    rounds: int
    included: Need
    scoring: IntegerScoring  # That of plain letters.
    runner: Runner

    def __call__(self, rated: Rated, one_round: Callable[[Queries], Rated]) -> Rated:
        """Returns each query's hits of its last round, given those of the first."""
        seen = np.zeros(0, np.int64)
        share_left = rated.queries.share
        for number in range(2, self.rounds + 1):
            label = rated.queries.label._replace(round=number)
            included = self._included(rated, seen, str(label))
            if not len(included):
                break
            seen = distinct_values(np.append(seen, included.hits.pair_numbers))
            active = distinct_values(included.hits.rows["query"])
            queries = self._with_profiles(included, active, str(label))
            share = share_left if number == self.rounds else share_left / 2
            share_left -= share
            # In a large family, the last round's hits would take as much memory as the next one's.
            del included
            rated = _without_hits_of(replace(rated, queries=queries), active)
            rated = _updated(rated, active, one_round(replace(queries.take(active), label=label, share=share)))
        if share_left:
            self.runner.progress(share_left)
        return rated

    def _included(self, rated: Rated, seen: Array, label: str) -> Rated:
        """Returns the hits that enter a profile, for the queries that gain a pair which is not among those `seen`."""
        candidates = _of_queries_with_news(self._candidates(rated), seen)
        return _of_queries_with_news(self._without_thin(candidates, label), seen)

    def _candidates(self, rated: Rated) -> Rated:
        """A target that is the query itself adds nothing to its profile."""
        rated = rated.take(rated.has_evalue)
        best = rated.take(rated.rows_for(self.included))
        queries, targets = best.hit_queries().sequences, best.hits.targets.sequences
        is_copy = queries.lengths == targets.lengths
        is_copy[is_copy] = [np.array_equal(queries[row], targets[row]) for row in np.flatnonzero(is_copy).tolist()]
        return best.take(~is_copy)

    def _without_thin(self, rated: Rated, label: str) -> Rated:
        """Returns, with their paths, the hits that stay within the limit once each unusual column has paid a toll.

        Unrelated proteins of the same build, such as bundles of helices, gain a little in every column. That adds up to
        a significant score over hundreds of columns, and one such hit would draw in its whole family.
        """
        paths = paths_of(rated, Detail.CIGAR, self.runner, f"{label} candidates")
        tolls = LEAST_GAIN * (paths.cigars.columns() - _USUAL_COLUMNS).clip(0)
        traced = replace(rated, hits=replace(rated.hits, paths=paths))
        return traced.take(traced.within(self.included.evalue * np.exp(-tolls)))

    def _with_profiles(self, included: Rated, active: Array, label: str) -> Queries:
        """Returns the whole batch, with new profiles for the `active` queries, whose hits these are."""
        queries, rows = included.queries, included.hits.rows
        bounds = np.append(np.searchsorted(rows["query"], active), len(rows))

        def task_for(some: slice) -> Task:
            scoring, codes = queries.for_worker(active[some])
            hits = included.hits.take(slice(bounds[some.start], bounds[some.stop]))
            owners = np.searchsorted(active[some], hits.rows["query"])
            records = queries.records.take(active[some])
            return partial(profiles_of_hits, self.scoring, scoring, records, codes, owners, hits)

        lengths = queries.records.sequences.lengths
        cells = (
            _COST_OF_A_CELL * lengths[active] * np.add.reduceat(rows["end"] - rows["start"], bounds[:-1], dtype=float)
        )
        built = self.runner.in_slices(f"{label} profiles", cells, task_for, gain=0)  # This is the host's work.
        parts = [arrays["scores"] for _, arrays in built]
        scores = queries.scoring.table[queries.codes.for_scoring.flat(), : len(LETTERS)]
        scores[ranges(starts_of(lengths)[active], lengths[active])] = np.concatenate(parts)
        return queries.with_scores(self.scoring, scores)


def _of_queries_with_news(rated: Rated, seen: Array) -> Rated:
    """Returns all hits of the queries that have a hit whose pair's number is not among those `seen`."""
    owners = rated.hits.rows["query"]
    return rated.take(np.isin(owners, owners[~np.isin(rated.hits.pair_numbers, seen)]))


def _without_hits_of(rated: Rated, queries: Array) -> Rated:
    others = rated.take(~np.isin(rated.hits.rows["query"], queries))
    return replace(others, hits=Hits.join([others.hits]))  # Joining copies, so the larger arrays can be freed.


def _updated(older: Rated, active: Array, newer: Rated) -> Rated:
    """Returns the batch with the hits and statistics of `newer`, which is a search with its `active` queries."""
    assert isinstance(older.model, ProteinEvalues) and isinstance(newer.model, ProteinEvalues)
    hits = Hits.join([older.hits, newer.hits])
    hits.rows["query"][len(older) :] = active[newer.hits.rows["query"]]
    return replace(
        older,
        queries=replace(older.queries, label=newer.queries.label._replace(round=1)),
        model=older.model.updated(active, newer.model),
        hits=hits,
        ratings=np.append(older.ratings, newer.ratings),
        carried=np.append(older.carried, newer.carried),
    )


@frozen
class SaveProfile:
    """Writes the one query's scores of the last round as a PSSM."""

    path: Path
    scoring: IntegerScoring  # That of plain letters.
    input_files: Sequence[Path]

    def __call__(self, queries: Queries) -> None:
        scores = queries.scoring.table[queries.codes.for_scoring[0]]
        text = pssm_text(queries.records.sequences[0], scores, nats_per_unit(self.scoring) or 0.0)
        write_text(self.path, text, self.input_files)
