"""The numpy back end: the readable reference, and the one that is always there."""

from collections.abc import Iterable

import numpy as np

from gpualign.backends.protocol import Backend, Sizes
from gpualign.backends.reference.gapless import gapless_scores
from gpualign.backends.reference.philox import shuffle
from gpualign.backends.reference.tables import align_items
from gpualign.backends.threads import Threads
from gpualign.backends.work import PairWork, ShuffleWork, whole_pairs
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

    def scan(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        query_rows, target_rows = np.divmod(np.arange(len(queries) * len(targets)), len(targets))
        scores = self._scores(queries.take(query_rows), targets.take(target_rows), scoring)
        return scores.reshape(len(queries), len(targets))

    def gapless(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        return np.array([gapless_scores(queries[row], targets, scoring) for row in range(len(queries))])

    def shuffles(self, queries: Batch, work: ShuffleWork, scoring: IntegerScoring) -> Array:
        scores = np.empty((len(queries), len(work.numbers)), np.int32)
        for rows, columns, piece in work.pieces(_SHUFFLED_LETTERS):
            repeated = queries.take(np.repeat(np.arange(len(queries))[rows], len(piece.numbers)))
            scores[rows, columns] = self._scores(repeated, self.shuffled(piece), scoring).reshape(len(piece.keys), -1)
        return scores

    def shuffled(self, work: ShuffleWork) -> Batch:
        blocks = [shuffle(work.sequences[k], int(key), work.numbers, work.window) for k, key in enumerate(work.keys)]
        return Batch.packed(np.concatenate([block.ravel() for block in blocks]), work.lengths())

    def pairs(self, work: PairWork, waves: Iterable[Array]) -> Paths:
        return Paths.join([self._run_wave(work, items) for items in waves])

    def abort(self) -> None:
        self.threads.abort()

    def _scores(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        work = PairWork(queries.data, targets.data, scoring, Detail.SCORE)
        return self._run_wave(work, whole_pairs(queries, targets)).scores

    def _run_wave(self, work: PairWork, items: Array) -> Paths:
        """Batches items whose sides are of like length, since all are padded to the longest."""
        heights, widths = items["query_length"] + 1, items["target_length"] + 1
        shapes = np.ceil(2 * np.log2(heights)) * 100 + np.ceil(2 * np.log2(widths))
        parts = []
        for shape in distinct_values(shapes):
            rows = np.flatnonzero(shapes == shape)
            most = self.sizes.whole_trace // int(heights[rows].max() * widths[rows].max())
            for piece in slices_within(widths[rows], _ROW_CELLS, most if work.detail == Detail.CIGAR else None):
                parts.append((rows[piece], align_items(work, items[rows[piece]])))
        return Paths.gather(parts)
