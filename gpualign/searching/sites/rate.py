"""From the candidates of the scan to sites, each with its alignment and its E-value."""

from dataclasses import replace
from functools import partial
from math import log
from typing import Any

import numpy as np

from gpualign.backends.sites import SiteRule
from gpualign.evalues.karlin_altschul import background
from gpualign.evalues.model import ratings_of
from gpualign.evalues.sites import log_chances
from gpualign.model.batch import Array, group_starts
from gpualign.model.frames import in_own_frames
from gpualign.model.frozen import frozen
from gpualign.model.paths import Paths
from gpualign.planning.planner import TRACED_LETTERS
from gpualign.runners.runner import Runner
from gpualign.runners.units import Task
from gpualign.searching.hits import Hits
from gpualign.searching.queries import Queries
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.rank import Ranking
from gpualign.searching.scan.database import Scanned
from gpualign.searching.sites.align import align_sites, edit_counts
from gpualign.searching.sites.merge import distinct_sites


@frozen
class RateSites:
    rule: SiteRule
    places_a_letter: float  # How many places a site may have for each letter of the database, as with two strands.
    database_letters: int | None  # In place of those that the scan has seen.
    runner: Runner

    def __call__(self, scanned: Scanned) -> Rated:
        queries, hits, census = scanned
        rows = hits.rows
        hits = hits.take(np.lexsort((rows["end"], rows["frame"], rows["target"], rows["query"])))
        paths = self._paths(queries, hits)
        rows = hits.rows.copy()
        rows["score"] = paths.scores
        hits = replace(hits, rows=rows, paths=paths)
        log_chance = self._log_chances(queries, rows["query"], edit_counts(paths.cigars))
        places = self.places_a_letter * (self.database_letters or census.letters)
        log_expected = log_chance + log(max(1, places))
        bits = (0.0 - log_chance) / log(2)
        ratings = ratings_of(np.exp(log_expected), log_expected, bits, paths.scores, tie_breaks=np.zeros(len(rows)))
        rated = Rated(queries, census, None, hits, ratings, np.zeros(len(rows)))
        if self.rule.allows_gaps:
            rated = rated.take(distinct_sites(rows, paths))
        # Sites that rank alike stay in this order.
        return rated.take(np.lexsort((-rated.hits.rows["frame"], rated.hits.rows["end"])))

    def _paths(self, queries: Queries, hits: Hits) -> Paths:
        rows = hits.rows
        stretches = hits.targets.sequences.cut(rows["start"], rows["end"])
        codes = queries.codes.for_scoring.take(rows["query"])

        def task_for(some: slice) -> Task:
            own = in_own_frames(codes.take(some), rows["frame"][some])
            return partial(align_sites, own, stretches.take(some).trimmed(), self.rule, queries.scoring)

        cells = codes.lengths * (stretches.lengths + 1.0 if self.rule.allows_gaps else 1.0)
        most = max(1, TRACED_LETTERS // (codes.longest + 64))
        parts = self.runner.in_slices(f"{queries.label} sites", cells, task_for, most, gain=0) if len(rows) else ()
        return Paths.join([Paths.from_arrays(arrays) for _, arrays in parts]).shifted(rows["start"])

    def _log_chances(self, queries: Queries, owners: Array, edits: Array) -> Array:
        """`owners` are the sites' queries, in ascending order."""
        shares = background(queries.scoring)
        match_chances = self.rule.identical[:, : len(shares)] @ shares
        log_chance = np.zeros(len(owners))
        firsts = group_starts(owners).tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(owners)], strict=False):
            of_letters = match_chances[queries.codes.for_scoring[owners[first]]]
            own = edits[first:stop]
            log_chance[first:stop] = log_chances(of_letters, int(own.max()), allows_gaps=self.rule.allows_gaps)[own]
        return log_chance


@frozen
class FirstSites:
    """Keeps the best sites in each target, whatever order the report takes."""

    ranking: Ranking
    most: int

    def __call__(self, rated: Rated) -> Rated:
        return self.ranking.first_of_each_pair(self.ranking.ordered(rated), self.most)


def edits_column(rated: Rated, label: str) -> dict[str, list[Any]]:
    assert rated.hits.paths is not None
    return {"edits": edit_counts(rated.hits.paths.cigars).tolist()}
