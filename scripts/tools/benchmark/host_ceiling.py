"""How fast one core could feed a GPU: the cuda host path, with kernel launches and copies stubbed out.

This is a ceiling set by the host. It says nothing of how fast any GPU is.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import gpualign
from scripts.tools.benchmark.harness import Workload
from scripts.tools.benchmark.inputs import Inputs, letters_in, total
from scripts.tools.gpu_model import stubbed_h100

_COPIES, _SHUFFLES = (20, 60), 10**8


def host_ceiling(inputs: Inputs) -> Iterator[Workload]:
    queries = letters_in(inputs.data / "proteins" / "benchmark_queries.fasta")
    databases = {copies: gpualign.index(inputs.fasta(f"times{copies}_", inputs.targets * copies)) for copies in _COPIES}

    def search(database: Path) -> None:
        assert len(gpualign.search(queries, database, backend="cuda", threads=1))

    def shuffle() -> None:
        assert gpualign.significance(*inputs.shuffled_pair, shuffles=_SHUFFLES, backend="cuda").shuffles == _SHUFFLES

    with ExitStack() as stack:
        stack.enter_context(stubbed_h100())
        if hasattr(os, "sched_setaffinity"):
            cores = os.sched_getaffinity(0)
            os.sched_setaffinity(0, {min(cores)})
            stack.callback(os.sched_setaffinity, 0, cores)
        for copies, database in databases.items():
            letters = total(inputs.targets) * copies
            title = f"Host ceiling, not GPU speed (target 5,000): {len(queries)} queries, {letters:,} packed letters"
            yield Workload(title, partial(search, database), {}, cells=total(queries) * letters)
        yield Workload("Host ceiling, not GPU speed (target 5,000): shuffles", shuffle, {}, cells=_SHUFFLES * 306 * 361)
