"""A back end for gap models that the fast kernels do not take. It fills a whole table for each pair, on the host."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from gpualign.backends.costs import Sizes
from gpualign.backends.general.optima import Optima
from gpualign.backends.general.tables import fill_table, steps_for
from gpualign.backends.protocol import Backend
from gpualign.backends.threads import Threads
from gpualign.backends.work import PairWork, ShuffleWork, every_pair
from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths

T = TypeVar("T")
_MOST_CELLS_AT_ONCE = 1 << 25


class GeneralBackend(Backend):
    sizes = Sizes(call_cells=1 << 25, lanes=8, pairs_to_saturate=0, long_pair=2**62, whole_trace=2**62, tile=64)

    def __init__(self, host: Backend, threads: int) -> None:
        self.name = host.name
        self._host = host
        self._compiled = host.name != "numpy"
        self.threads = Threads(threads)
        self._alone = Threads(1)

    @property
    def host(self) -> Backend:
        return self._host

    def scan(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        return self._scores(*every_pair(queries, targets), scoring).reshape(len(queries), len(targets))

    def shuffles(self, queries: Batch, work: ShuffleWork, scoring: IntegerScoring) -> Array:
        repeated = queries.take(np.repeat(np.arange(len(queries)), len(work.numbers)))
        return self._scores(repeated, self.shuffled(work), scoring).reshape(len(queries), -1)

    def pairs(self, work: PairWork, waves: Iterable[Array]) -> Paths:
        (items,) = waves  # Its sizes rule out tiles.
        queries = Batch(work.queries, items["query_start"], items["query_length"])
        targets = Batch(work.targets, items["target_start"], items["target_length"])
        if work.detail == Detail.SCORE:
            return Paths.of_scores(self._scores(queries, targets, work.scoring))
        return Paths.join(
            self.each(queries, targets, work.scoring, lambda optima: optima.paths_of(next(optima.walks())))
        )

    def each(self, queries: Batch, targets: Batch, scoring: IntegerScoring, read: Callable[[Optima], T]) -> list[T]:
        """Fills each pair's table, and returns the results of `read` on them."""
        shapes = list(zip(queries.lengths.tolist(), targets.lengths.tolist(), strict=True))
        steps = {shape: steps_for(*shape, scoring, compiled=self._compiled) for shape in set(shapes)}
        scoring.gaps.costs(max(queries.longest, targets.longest))  # A user's function is called from this thread alone.
        found: dict[int, T] = {}

        def run(some: slice, stop_flag: Array) -> None:
            for row in range(len(shapes))[some]:
                states = fill_table(queries[row], targets[row], scoring, stop_flag, compiled=self._compiled)
                if stop_flag[0]:
                    return
                found[row] = read(Optima(queries[row], targets[row], scoring, states))

        if not self._compiled:
            run(slice(None), np.zeros(1, np.uint8))
        else:
            fit = queries.longest * targets.longest * self.threads.count <= _MOST_CELLS_AT_ONCE
            (self.threads if fit else self._alone).spread(run, np.array([2.0 * steps[shape] for shape in shapes]))
        return [found[row] for row in range(len(shapes))]

    def _scores(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        return np.array(self.each(queries, targets, scoring, lambda optima: optima.score), np.int32)
