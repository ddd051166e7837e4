"""`log_sums` on a GPU: which kernel takes each pair, and which pairs stay on the host."""

from functools import cached_property

import numpy as np

from gpualign.backends.cuda.costs import MOST_STEPS
from gpualign.backends.cuda.device import Device
from gpualign.backends.cuda.selftest import self_test
from gpualign.backends.cuda.sum_launches import (
    SMALL_GROUP,
    SumInputs,
    forward_steps,
    largest_group,
    launch_forward,
    launch_wide_forward,
)
from gpualign.backends.cuda.variants import FORWARD, WIDE_FORWARD
from gpualign.backends.forward import SumWeights, logs_of
from gpualign.backends.protocol import Backend
from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.alphabet import PADDING
from gpualign.model.batch import Array
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring

_WARP = 32
# A pair of no more steps than these takes a small group, or a large one, however little other work there is.
_ALWAYS_SMALL = 1 << 14
_ALWAYS_ON_DEVICE = 1 << 17
# One thread takes this many cells in doubles within the time of MOST_STEPS, even where doubles are slow.
_MOST_WIDE_CELLS = 1 << 22
_ALWAYS_WIDE_CELLS = 1 << 19
_THREADS_A_CORE = 64  # A core of the host is taken to be as quick as this many threads that sum in doubles.
# Within these bounds no scale is subnormal. A GPU would flush it to zero, in a division or a conversion.
_HIGHEST_ODDS = 2.0**60
_LEAST_FACTOR = 2.0**-90


@frozen
class DeviceSums:
    """One call of `log_sums`. The device must be active. The host works on its share while the kernels run."""

    device: Device
    host: Backend
    warps: int  # The number that keeps the device busy.
    groups: ScanGroups
    scoring: IntegerScoring
    weights: SumWeights

    def logs(self) -> Array:
        """Returns what `Backend.log_sums` does."""
        if not self._suits_kernels():
            return self.host.log_sums(self.groups, self.scoring, self.weights)
        logs = np.full(len(self.groups), np.inf)
        if len(logs) and not self.weights.starts_wide:
            self._sum_in_floats(logs)
        overflowed = np.flatnonzero(~(logs < np.inf))
        if len(overflowed):
            self._sum_in_doubles(logs, overflowed)
        return logs

    @cached_property
    def _inputs(self) -> SumInputs:
        return SumInputs.of(self.device, self.scoring, self.weights, self.groups)

    def _suits_kernels(self) -> bool:
        odds = self.weights.odds
        if self.weights.restarts:  # A column then waits for the whole of an earlier one, which no wavefront allows.
            return False
        if not (odds.max() <= _HIGHEST_ODDS and self.weights.factor >= _LEAST_FACTOR):
            return False
        gaps = odds[:, PADDING + 1 :].reshape(-1, 2)
        suits_wavefront = bool((gaps == gaps[0]).all() and gaps[0].max() <= 1)
        return suits_wavefront or self.weights.starts_wide

    def _sum_in_floats(self, logs: Array) -> None:
        """A pair that would run on long after the others gets a larger group of threads, or else goes to the host."""
        queries, targets = self.groups.as_pairs()
        large_group = largest_group(self.device.architecture)
        small_steps = forward_steps(queries.lengths, targets.lengths, SMALL_GROUP)
        large_steps = forward_steps(queries.lengths, targets.lengths, large_group)
        shared_out = small_steps.sum(dtype=float) * SMALL_GROUP / (_WARP * self.warps)
        is_small = small_steps <= np.clip(shared_out, _ALWAYS_SMALL, MOST_STEPS)
        is_on_device = is_small | (large_steps <= np.clip(shared_out, _ALWAYS_ON_DEVICE, MOST_STEPS))
        started = []
        for group_size, is_taken in ((large_group, is_on_device & ~is_small), (SMALL_GROUP, is_small)):
            if len(places := np.flatnonzero(is_taken)):
                self_test(self.device, FORWARD)
                sums = launch_forward(self.device, self._inputs, self.groups.only(places), group_size)
                started.append((places, sums))
        self._sum_on_host(logs, np.flatnonzero(~is_on_device), self.weights)
        for places, sums in started:
            logs[places] = logs_of(self.device.download(sums).astype(np.float64), np.zeros(len(places), np.int32))

    def _sum_in_doubles(self, logs: Array, places: Array) -> None:
        queries, targets = (side.take(places) for side in self.groups.as_pairs())
        # Each row and column has some cost of its own, and its scratch memory.
        cells = (queries.lengths + 4) * (targets.lengths + 4)
        is_on_device = cells <= _longest_wide_pair(cells, self.host.threads.count)
        pairs = np.flatnonzero(is_on_device)
        # A warp takes the rows of its longest query, for the columns of its longest target.
        height_classes = np.frexp(queries.lengths[pairs] ** 2)[1]
        pairs = pairs[np.lexsort((-targets.lengths[pairs], -height_classes))]
        started = None
        if len(pairs):
            self_test(self.device, WIDE_FORWARD)
            started = launch_wide_forward(self.device, self._inputs, queries.take(pairs), targets.take(pairs))
        self._sum_on_host(logs, places[~is_on_device], self.weights._replace(starts_wide=True))
        if started:
            logs[places[pairs]] = logs_of(*map(self.device.download, started))

    def _sum_on_host(self, logs: Array, places: Array, weights: SumWeights) -> None:
        if len(places):
            logs[places] = self.host.log_sums(self.groups.only(places), self.scoring, weights)


def _longest_wide_pair(cells: Array, cores: int) -> int:
    """Returns the most cells that one thread gets: about as many as it takes while the host does the longer pairs."""
    descending = np.sort(cells)[::-1]
    on_host = np.cumsum(descending, dtype=float) / (_THREADS_A_CORE * cores)
    worth_a_launch = descending[descending <= on_host]
    return int(np.clip(worth_a_launch.max(initial=0), _ALWAYS_WIDE_CELLS, _MOST_WIDE_CELLS))
