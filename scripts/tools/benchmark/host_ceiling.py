"""How fast one core could feed a GPU: the cuda host path, with kernel launches and copies stubbed out.

This is a ceiling set by the host. It says nothing of how fast any GPU is.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, nullcontext
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

import gpualign
from gpualign.backends import cuda
from gpualign.backends.cuda.device import Device
from scripts.tools.benchmark.harness import Workload
from scripts.tools.benchmark.inputs import Inputs, letters_in, total

_COPIES, _SHUFFLES = (20, 60), 10**8
_CHANCE_SCORES = np.random.default_rng(0).gumbel(35, 3.7, 1 << 23).astype(np.int32)


class _NoDevice(Device):
    """An H100's sizes. What would be read back is made-up scores, so that ranking and fitting have real work."""

    def __init__(self, number: int) -> None:
        self.number, self.architecture, self.multiprocessors, self.scratch_bytes = number, 90, 132, 1 << 31
        self._random = np.random.default_rng(0)

    def active(self) -> Any:
        return nullcontext()

    def empty(self, count: int, dtype: type) -> Any:
        return SimpleNamespace(fetch=lambda: np.zeros(max(1, count), dtype))

    def full(self, count: int, value: int, dtype: type) -> Any:
        start = self._random.integers(len(_CHANCE_SCORES) - count)
        return SimpleNamespace(fetch=_CHANCE_SCORES[start : start + count].copy)

    def upload(self, array: Any) -> Any:
        return SimpleNamespace(fetch=np.ascontiguousarray(array).copy)

    resident = upload

    def download(self, array: Any) -> Any:
        return array.fetch()

    def launch(self, *arguments: Any) -> None:
        pass


def host_ceiling(inputs: Inputs) -> Iterator[Workload]:
    queries = letters_in(inputs.data / "proteins" / "benchmark_queries.fasta")
    databases = {copies: gpualign.index(inputs.fasta(f"times{copies}_", inputs.targets * copies)) for copies in _COPIES}

    def search(database: Path) -> None:
        assert len(gpualign.search(queries, database, backend="cuda", threads=1))

    def shuffle() -> None:
        assert gpualign.significance(*inputs.shuffled_pair, shuffles=_SHUFFLES, backend="cuda").shuffles == _SHUFFLES

    with ExitStack() as stack:
        stack.enter_context(patch.multiple(cuda, Device=_NoDevice, self_test=lambda *_: None))
        if hasattr(os, "sched_setaffinity"):
            cores = os.sched_getaffinity(0)
            os.sched_setaffinity(0, {min(cores)})
            stack.callback(os.sched_setaffinity, 0, cores)
        for copies, database in databases.items():
            letters = total(inputs.targets) * copies
            title = f"Host ceiling, not GPU speed (target 5,000): {len(queries)} queries, {letters:,} packed letters"
            yield Workload(title, partial(search, database), {}, cells=total(queries) * letters)
        yield Workload("Host ceiling, not GPU speed (target 5,000): shuffles", shuffle, {}, cells=_SHUFFLES * 306 * 361)
