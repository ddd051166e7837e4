"""Spreads a table of items over threads, and stops them at once on Ctrl-C."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from gpualign.model.batch import Array, distinct_values
from gpualign.model.errors import BackendError

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

_WORTH_A_THREAD = 3e5  # This and all other costs are in processor cycles.
_TOO_LONG_TO_IGNORE_SIGNALS = 2e8
_QUEUED_A_THREAD = 16
_MOST_PYTHON_THREADS = 16  # More would only wait for the GIL, and each holds arrays of its own.

T = TypeVar("T")
Run = Callable[[slice, Array], None]  # Runs some items, until a flag says stop. It must release the GIL.


class Step(NamedTuple):
    """Some items, and the places through which they get values from earlier steps and pass them to later ones."""

    run: Run
    items: slice
    reads: Iterable[int] = ()
    writes: Iterable[int] = ()


class Threads:
    def __init__(self, count: int) -> None:
        self.count = count
        self._stop_flag = np.zeros(1, np.uint8)
        self._pools: dict[int, ThreadPoolExecutor] = {}  # By process, since a fork copies a pool without its threads.

    @property
    def _pool(self) -> "ThreadPoolExecutor":
        if (process := os.getpid()) not in self._pools:
            from concurrent.futures import ThreadPoolExecutor

            self._pools.setdefault(process, ThreadPoolExecutor(self.count, "gpualign"))
        return self._pools[process]

    @property
    def is_stopped(self) -> bool:
        return bool(self._stop_flag[0])

    def abort(self) -> None:
        self._stop_flag[0] = 1

    def spread(self, run: Run, costs: Array) -> None:
        """Runs every item, in any order."""
        total = float(costs.sum())
        alone = self.count == 1 or len(costs) == 1
        if total < (_TOO_LONG_TO_IGNORE_SIGNALS if alone else 2 * _WORTH_A_THREAD):
            run(slice(None), self._stop_flag)
            self._check_not_stopped()
        else:
            self.chain(Step(run, items) for items in ([slice(None)] if alone else self._tapering(costs)))

    def map(self, function: Callable[[int], T], count: int) -> list[T]:
        """Returns the function of each number below `count`. It is for NumPy's work, which mostly releases the GIL.

        The calls get threads of their own, so each may use `spread`.
        """

        def unless_stopped(number: int) -> T:
            self._check_not_stopped()
            return function(number)

        if self.count == 1 or count == 1:
            return [unless_stopped(number) for number in range(count)]
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(min(self.count, _MOST_PYTHON_THREADS), "gpualign") as pool:
            return list(pool.map(unless_stopped, range(count)))

    def chain(self, steps: Iterable[Step]) -> None:
        """Runs each step once those that wrote what it reads are done. What is written is read once."""
        writers: dict[int, Future[None]] = {}
        queued: deque[Future[None]] = deque()
        try:
            for step in steps:
                # Steps start in order, so one that waits can only be waiting for one that is running.
                earlier = {writers.pop(place) for place in step.reads if place in writers}
                queued.append(self._pool.submit(self._run_after, earlier, step))
                writers.update(dict.fromkeys(step.writes, queued[-1]))
                if len(queued) > _QUEUED_A_THREAD * self.count:
                    queued.popleft().result()
            for future in queued:
                future.result()
        except BaseException:
            self.abort()
            raise
        self._check_not_stopped()

    def _run_after(self, earlier: "set[Future[None]]", step: Step) -> None:
        for future in earlier:
            future.result()
        step.run(step.items, self._stop_flag)

    def _tapering(self, costs: Array) -> Iterator[slice]:
        """Each slice is a share of what is left, so there are few, and the threads still finish together."""
        spent = np.cumsum(costs, dtype=np.float64)
        left = spent[-1]
        least = max(_WORTH_A_THREAD, spent[-1] / (128 * self.count))
        marks = []
        while (left := left - max(least, left / (2 * self.count))) > least / 2:
            marks.append(spent[-1] - left)
        cuts = distinct_values(np.concatenate([[0, len(costs)], np.searchsorted(spent, marks) + 1]))
        return (slice(*ends) for ends in pairwise(cuts.tolist()))

    def _check_not_stopped(self) -> None:
        if self.is_stopped:
            raise BackendError("the run was stopped")
