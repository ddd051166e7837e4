"""The numpy back end: the readable reference, and the one that is always there."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from gpualign.backends.costs import Sizes
from gpualign.backends.forward import SumWeights, widened_log_sums
from gpualign.backends.preparing import CodonWork, MaskWork
from gpualign.backends.protocol import Backend
from gpualign.backends.reference.edit_distance import edit_distances
from gpualign.backends.reference.forward import forward_sums
from gpualign.backends.reference.gapless import gapless_scores
from gpualign.backends.reference.local_bias import unbiased_score
from gpualign.backends.reference.philox import Draws, shuffle
from gpualign.backends.reference.preparing import masked, translated
from gpualign.backends.reference.recipes import follow_recipe
from gpualign.backends.reference.seeds import seed_scores
from gpualign.backends.reference.sites import site_ends
from gpualign.backends.reference.tables import align_items
from gpualign.backends.reference.tilted import tilted_shuffles
from gpualign.backends.reference.waterman_eggert import disjoint_alignments
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.seeds import SeedRule
from gpualign.backends.sites import SiteRule
from gpualign.backends.threads import Threads
from gpualign.backends.tilted import TiltedShuffles, TiltedWork
from gpualign.backends.work import BiasWork, PairWork, ShuffleWork, every_pair, whole_pairs
from gpualign.model.batch import Array, Batch, distinct_values, slices_within
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths

_ROW_CELLS = 1 << 16  # A batch's row this long hides Python's overhead, and still fits in the cache.
_SHUFFLED_LETTERS = 1 << 21


class NumpyBackend(Backend):
    name = "numpy"
    sizes = Sizes(call_cells=1 << 27, lanes=64, pairs_to_saturate=1, long_pair=1 << 24, whole_trace=1 << 24, tile=4096)

    def __init__(self) -> None:
        self.threads = Threads(1)

    @property
    def host(self) -> Backend:
        return self

    def scan(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        scores = self._whole(*every_pair(queries, targets), scoring, Detail.SCORE).scores
        return scores.reshape(len(queries), len(targets))

    def gapless(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        return np.array([gapless_scores(queries[row], targets, scoring) for row in range(len(queries))])

    def log_sums(self, groups: ScanGroups, scoring: IntegerScoring, weights: SumWeights) -> Array:
        return widened_log_sums(partial(forward_sums, weights), groups, weights)

    def unbiased_scores(self, work: BiasWork, queries: Batch, targets: Batch, paths: Paths) -> Array:
        rows = range(len(queries))
        scores = [unbiased_score(work, queries[k], targets[k], paths.results[k], paths.cigars[k]) for k in rows]
        return np.array(scores, np.int64)

    def similar_pairs(
        self, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail, budgets: Array
    ) -> Paths:
        """The whole table defines what WFA must find, so the reference fills that, and gives up no pair."""
        return self._whole(queries, targets, scoring, detail)

    def disjoint_alignments(
        self, queries: Batch, targets: Batch, scoring: IntegerScoring, least: Array, most: int
    ) -> list[Paths]:
        every = (disjoint_alignments(queries[k], targets[k], scoring, least[k]) for k in range(len(least)))
        return [Paths.join(list(islice(alignments, most or None))) for alignments in every]

    def edit_distances(self, queries: Batch, targets: Batch, scoring: IntegerScoring, highest: int) -> Array:
        distances = np.empty(len(queries), np.int32)
        for rows in _like_shapes(queries.lengths, targets.lengths):
            distances[rows] = edit_distances(queries.take(rows), targets.take(rows))
        return distances

    def edit_distance_table(self, queries: Batch, targets: Batch, scoring: IntegerScoring, highest: int) -> Array:
        distances = self.edit_distances(*every_pair(queries, targets), scoring, highest)
        return distances.reshape(len(queries), len(targets))

    def shuffles(self, queries: Batch, work: ShuffleWork, scoring: IntegerScoring) -> Array:
        scores = np.empty((len(queries), len(work.numbers)), np.int32)
        for rows, columns, piece in work.pieces(_SHUFFLED_LETTERS):
            repeated = queries.take(np.repeat(np.arange(len(queries))[rows], len(piece.numbers)))
            paths = self._whole(repeated, self.shuffled(piece), scoring, Detail.SCORE)
            scores[rows, columns] = paths.scores.reshape(len(piece.keys), -1)
        return scores

    def shuffled(self, work: ShuffleWork) -> Batch:
        blocks = [_shuffles_of(work, row) for row in range(len(work))]
        return Batch.packed(np.concatenate([block.ravel() for block in blocks]), work.lengths())

    def translated(self, work: CodonWork) -> Array:
        return translated(work)

    def masked(self, work: MaskWork) -> Array:
        return masked(work)

    def seed_scores(self, queries: Batch, targets: Batch, rule: SeedRule) -> Array:
        return seed_scores(queries, targets, rule)

    def site_ends(self, queries: Batch, targets: Batch, rule: SiteRule) -> Array:
        return site_ends(queries, targets, rule)

    def tilted_shuffles(self, work: TiltedWork) -> TiltedShuffles:
        return tilted_shuffles(work)

    def pairs(self, work: PairWork, waves: Iterable[Array]) -> Paths:
        return Paths.join([self._run_wave(work, items) for items in waves])

    def _whole(self, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail) -> Paths:
        return self._run_wave(PairWork(queries.data, targets.data, scoring, detail), whole_pairs(queries, targets))

    def _run_wave(self, work: PairWork, items: Array) -> Paths:
        most_cells = self.sizes.whole_trace if work.detail == Detail.CIGAR else None
        batches = _like_shapes(items["query_length"], items["target_length"], most_cells)
        return Paths.gather([(rows, align_items(work, items[rows])) for rows in batches])


def _shuffles_of(work: ShuffleWork, row: int) -> Array:
    """Returns one sequence's shuffles, as [number, position]."""
    letters, key = work.sequences[row], int(work.keys[row])
    if recipes := work.recipes:
        recipe = recipes.places[row], recipes.group_starts[row], recipes.exits[row]
        shuffles = follow_recipe(letters, *recipe, Draws(key, work.numbers))
    else:
        shuffles = shuffle(letters, key, work.numbers, work.window, work.fixed, work.keep_ends)
    return shuffles[:, ::-1] if work.is_reversed else shuffles


def _like_shapes(query_lengths: Array, target_lengths: Array, most_cells: int | None = None) -> Iterator[Array]:
    """Yields batches of pairs whose sides are of like length, since all are padded to the longest."""
    heights, widths = query_lengths + 1, target_lengths + 1
    shapes = np.ceil(2 * np.log2(heights)) * 100 + np.ceil(2 * np.log2(widths))
    for shape in distinct_values(shapes):
        rows = np.flatnonzero(shapes == shape)
        padded_cells = int(heights[rows].max() * widths[rows].max())
        most_pairs = None if most_cells is None else most_cells // padded_cells
        for piece in slices_within(widths[rows], _ROW_CELLS, most_pairs):
            yield rows[piece]
