"""Spreads a table of jobs over threads, and stops them at once on Ctrl-C."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gpualign.model.batch import Array, slices_within
from gpualign.model.errors import BackendError

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_WORTH_A_THREAD = 3e5  # In processor cycles, as costs are.
_TOO_LONG_TO_IGNORE_SIGNALS = 2e8
_SLICES_A_THREAD = 16


class Threads:
    def __init__(self, count: int) -> None:
        self.count = count
        self._stop_flag = np.zeros(1, np.uint8)

    @cached_property
    def _pool(self) -> "ThreadPoolExecutor":
        from concurrent.futures import ThreadPoolExecutor

        return ThreadPoolExecutor(self.count, "gpualign")

    def abort(self) -> None:
        self._stop_flag[0] = 1

    def spread(self, run: Callable[[slice, Array], None], costs: Array) -> None:
        """Calls run(some jobs, stop flag) until every job has run. `run` must release the GIL."""
        total = float(costs.sum())
        alone = self.count == 1 or len(costs) == 1
        if total < (_TOO_LONG_TO_IGNORE_SIGNALS if alone else 2 * _WORTH_A_THREAD):
            run(slice(None), self._stop_flag)
        else:
            budget = total if alone else max(_WORTH_A_THREAD, total / (self.count * _SLICES_A_THREAD))
            try:
                for future in [self._pool.submit(run, jobs, self._stop_flag) for jobs in slices_within(costs, budget)]:
                    future.result()
            except BaseException:
                self.abort()
                raise
        if self._stop_flag[0]:
            raise BackendError("the run was stopped")
