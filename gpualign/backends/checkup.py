"""What `gpualign doctor` finds out about each back end."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cuda import CudaBackend
from gpualign.backends.cuda.device import device_count, load_cupy
from gpualign.backends.jobs import PairWork, ShuffleWork, whole_pairs
from gpualign.backends.protocol import Backend
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.selection import usable_cores
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Mode
from gpualign.model.errors import BackendError
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.model.scoring import Scoring, completed

_TIMED_SECONDS = 0.2


class Finding(NamedTuple):
    backend: str
    text: str
    healthy: bool = True  # An absent back end is no fault.


def examine_all() -> Iterator[Finding]:
    try:
        for number in range(device_count()):
            gpu = CudaBackend(number)
            device = gpu.device
            hardware = f"{device.model}, sm_{device.architecture}, {device.memory / 2**30:.0f} GiB"
            yield _examine(gpu, f"GPU {number}: {hardware}, {gpu.arithmetic}, CuPy {load_cupy().__version__}")
    except BackendError as error:
        yield Finding("cuda", f"unavailable: {error}")
    try:
        cpu = CpuBackend(usable_cores())
        yield _examine(cpu, f"{cpu.instruction_set}, {usable_cores()} threads")
    except BackendError as error:
        yield Finding("cpu", f"unavailable: {error}")
    yield Finding("numpy", f"NumPy {np.__version__}: the reference; {_speed(NumpyBackend()):.3g} GCUPS")


def _examine(backend: Backend, description: str) -> Finding:
    try:
        if all(map(np.array_equal, _answers(backend), _answers(NumpyBackend()))):
            return Finding(backend.name, f"{description}: agrees with NumPy; {_speed(backend):.3g} GCUPS")
        problem = "its results differ from NumPy's; do not use it, and please report this"
    except BackendError as error:
        problem = str(error)
    return Finding(backend.name, f"{description}: FAILED: {problem}", healthy=False)


def _scoring(mode: Mode) -> IntegerScoring:
    return IntegerScoring.build(completed(Scoring(mode=mode, match=5, mismatch=-2), "protein"), None)


def _random_proteins(lengths: Array) -> Batch:
    return Batch.packed(np.random.default_rng(len(lengths)).integers(0, 20, lengths.sum(), np.uint8), lengths)


def _answers(backend: Backend) -> Iterator[Array]:
    targets = _random_proteins(np.arange(60, 130))
    queries = targets.take(slice(-2, None))
    for scoring in (_scoring("local"), _scoring("global")):
        yield backend.scan(queries, targets, scoring)
        yield backend.shuffles(queries, ShuffleWork(targets.take(slice(2)), np.arange(2), range(70)), scoring)
        jobs = whole_pairs(targets, targets.take(slice(None, None, -1)))
        paths = backend.pairs(PairWork(targets.data, targets.data, scoring, Detail.CIGAR), [jobs])
        yield from (paths.scores, paths.runs.flat())


def _speed(backend: Backend) -> float:
    """A local scan of 400-residue proteins, grown until it takes long enough to time."""
    query, count, scoring = _random_proteins(np.array([400])), 16, _scoring("local")
    backend.scan(query, query, scoring)
    while True:
        targets = _random_proteins(np.full(count, 400))
        start = time.perf_counter()
        backend.scan(query, targets, scoring)
        seconds = time.perf_counter() - start
        if (seconds > _TIMED_SECONDS and count > 16) or count >= 1 << 18:
            return query.total * targets.total / seconds / 1e9
        count *= 4
