"""Spreads a table of jobs over threads, and stops them at once on Ctrl-C."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gpualign.model.batch import Array, slices_within

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_WORTH_A_THREAD = 3e5  # In processor cycles, as costs are.
_TOO_LONG_TO_IGNORE_SIGNALS = 2e8
_SLICES_A_THREAD = 16


class Threads:
    def __init__(self, count: int) -> None:
        self.count = count

    @cached_property
    def _pool(self) -> "ThreadPoolExecutor":
        from concurrent.futures import ThreadPoolExecutor

        return ThreadPoolExecutor(self.count, "gpualign")

    def spread(self, run: Callable[[slice, Array], None], costs: Array) -> None:
        """Calls run(some jobs, stop flag) until every job has run. `run` must release the GIL."""
        stop_flag = np.zeros(1, np.uint8)
        total = float(costs.sum())
        alone = self.count == 1 or len(costs) == 1
        if total < (_TOO_LONG_TO_IGNORE_SIGNALS if alone else 2 * _WORTH_A_THREAD):
            run(slice(None), stop_flag)
            return
        budget = total if alone else max(_WORTH_A_THREAD, total / (self.count * _SLICES_A_THREAD))
        futures = []
        try:
            futures = [self._pool.submit(run, jobs, stop_flag) for jobs in slices_within(costs, budget)]
            for future in futures:
                future.result()
        except BaseException:
            stop_flag[0] = 1
            for future in futures:
                future.cancel()
            raise
