"""What a back end does. Every back end gives the same results, to the last bit.

An operation with a body here goes to the host by default, so a back end needs a kernel for it only where that pays.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Protocol

import numpy as np

from gpualign.backends.costs import Costs, Sizes, ThreadCosts
from gpualign.backends.threads import Threads
from gpualign.backends.work import BiasWork, PairedShuffles, PairWork, ShuffleWork, whole_pairs
from gpualign.model.batch import Array, Batch
from gpualign.model.frames import Frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths

if TYPE_CHECKING:
    from gpualign.backends.forward import SumWeights
    from gpualign.backends.preparing import CodonWork, MaskWork
    from gpualign.backends.reduction import GaplessThresholds, HitFilter, ScanHits
    from gpualign.backends.scan_groups import ScanGroups
    from gpualign.backends.seeds import SeedRule
    from gpualign.backends.sites import SiteRule
    from gpualign.backends.tilted import TiltedShuffles, TiltedWork

_PAIRED_LETTERS = 1 << 21  # The shuffled letters that are held at once.


class Backend(Protocol):
    name: str
    sizes: Sizes
    threads: Threads  # These run the host's share of a job.

    @property
    def host(self) -> "Backend":
        """The back end that takes the operations for which this one has no kernel. cpu and numpy have them all."""
        ...

    @property
    def costs(self) -> Costs:
        """What the planner needs to know of its speed."""
        # NumPy's `similar_pairs` fills whole tables, so trying it first would gain nothing.
        return ThreadCosts(self.sizes, self.threads.count, has_quick_wfa=self.host.name != "numpy")

    def scan(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        """Every query's score against every target: [query, target]."""
        ...

    def scan_for_hits(
        self, queries: Batch, frames: Frames, targets: Batch, scoring: IntegerScoring, hit_filter: "HitFilter"
    ) -> "ScanHits":
        """Scans queries that are in the order of in_every_frame, and returns only what a search needs."""
        from gpualign.backends.reduction import reduce_on_host

        return reduce_on_host(self.scan(queries, targets, scoring), frames, targets.lengths, hit_filter)

    def grouped_scan(self, groups: "ScanGroups", scoring: IntegerScoring) -> Array:
        """Returns each query's scores against its own targets, group by group. No group is empty."""
        queries, targets = groups.as_pairs()
        work = PairWork(queries.data, targets.data, scoring, Detail.SCORE)
        return self.pairs(work, [whole_pairs(queries, targets)]).scores

    def gapless(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        """Returns the best ungapped local scores as [query, target], in bytes that stop at GAPLESS_CAP.

        An alignment must end in either side's last letter, or a multiple of GAPLESS_STRIDE before the query's. The
        scoring is one from `IntegerScoring.for_gapless`.
        """
        return self.host.gapless(queries, targets, scoring)

    def gapless_passes(
        self, queries: Batch, targets: Batch, scoring: IntegerScoring, thresholds: "GaplessThresholds"
    ) -> Array:
        """Returns the ascending places, in the flattened result of `gapless`, of the scores that reach `thresholds`."""
        return thresholds.passed_by(self.gapless(queries, targets, scoring))

    def seed_scores(self, queries: Batch, targets: Batch, rule: "SeedRule") -> Array:
        """Returns each pair's best score around a seed under the `rule`, or 0, as bytes in [query, target]."""
        return self.host.seed_scores(queries, targets, rule)

    def log_sums(self, groups: "ScanGroups", scoring: IntegerScoring, weights: "SumWeights") -> Array:
        """Returns the log of the sum over all local alignments of each pair, group by group, under `weights`."""
        return self.host.log_sums(groups, scoring, weights)

    def unbiased_scores(self, work: BiasWork, queries: Batch, targets: Batch, paths: Paths) -> Array:
        """Returns the best score of any stretch of each path, as `work` scores it. Path k is that of pair k."""
        return self.host.unbiased_scores(work, queries, targets, paths)

    def similar_pairs(
        self, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail, budgets: Array
    ) -> Paths:
        """Aligns query k with target k as their whole table would, by WFA. The scoring must have `match_classes`.

        A pair that needs more than `budgets[k]` cells of fronts may be left UNSCORED.
        """
        return self.host.similar_pairs(queries, targets, scoring, detail, budgets)

    def disjoint_alignments(
        self, queries: Batch, targets: Batch, scoring: IntegerScoring, least: Array, most: int
    ) -> list[Paths]:
        """Returns Waterman and Eggert's local alignments of query k with target k, best first.

        Each scores `least[k]` or more. There are at most `most` for each pair, or any number if that is 0.
        """
        return self.host.disjoint_alignments(queries, targets, scoring, least, most)

    def edit_distances(self, queries: Batch, targets: Batch, scoring: IntegerScoring, highest: int) -> Array:
        """Returns the Levenshtein distance of query k from target k. Two letters match only if their codes are equal.

        A distance above `highest` may be given as any number above it.
        """
        return self.host.edit_distances(queries, targets, scoring, highest)

    def edit_distance_table(self, queries: Batch, targets: Batch, scoring: IntegerScoring, highest: int) -> Array:
        """Returns what edit_distances would for every query and every target, as [query, target]."""
        return self.host.edit_distance_table(queries, targets, scoring, highest)

    def site_ends(self, queries: Batch, targets: Batch, rule: "SiteRule") -> Array:
        """Returns a SITE_END for each letter of a target at which a whole query can end within the `rule`.

        Each has the fewest differences that are possible there. They are sorted by query, target and end. An empty
        query has none.
        """
        return self.host.site_ends(queries, targets, rule)

    def shuffles(self, queries: Batch, work: ShuffleWork, scoring: IntegerScoring) -> Array:
        """Query k's scores against the shuffles of sequence k: [k, shuffle]."""
        ...

    def paired_shuffles(self, work: PairedShuffles, scoring: IntegerScoring) -> Array:
        """The scores of the shuffles of query k against those of target k: [k, shuffle]."""
        scores = np.empty((len(work), len(work.numbers)), np.int32)
        for rows, columns, piece in work.pieces(_PAIRED_LETTERS):
            queries, targets = self.shuffled(piece.queries), self.shuffled(piece.targets)
            pair_work = PairWork(queries.data, targets.data, scoring, Detail.SCORE)
            paths = self.pairs(pair_work, [whole_pairs(queries, targets)])
            scores[rows, columns] = paths.scores.reshape(len(piece), -1)
        return scores

    def shuffled(self, work: ShuffleWork) -> Batch:
        """The shuffles themselves, sequence by sequence."""
        return self.host.shuffled(work)

    def tilted_shuffles(self, work: "TiltedWork") -> "TiltedShuffles":
        """Returns shuffles that are likely to align well, with their weights."""
        return self.host.tilted_shuffles(work)

    def translated(self, work: "CodonWork") -> Array:
        """Returns the readings of the bases, laid out as `work` says. A GPU keeps its copy while the result lives."""
        return self.host.translated(work)

    def masked(self, work: "MaskWork") -> Array:
        """Returns the letters of `work`, with its wildcard for those that it hides. A GPU keeps its copy likewise."""
        return self.host.masked(work)

    def abort(self) -> None:
        """Makes the current work, and all later work, fail soon. Another thread calls it."""
        self.threads.abort()

    def pairs(self, work: PairWork, waves: Iterable[Array]) -> Paths:
        """Runs arrays of PAIR_ITEM in turn; a tile needs only the earlier ones that wrote its top and left."""
        ...
