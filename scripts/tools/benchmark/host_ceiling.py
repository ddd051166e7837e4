"""What the host spends to feed a GPU, on the stubbed H100, and the model of the device's time beside it.

It says nothing of how fast any GPU is.
"""

from collections.abc import Callable
from functools import partial

import gpualign
from scripts.tools.benchmark.harness import Workload
from scripts.tools.benchmark.inputs import Inputs, letters_in, total
from scripts.tools.gpu_model import stubbed_h100
from scripts.tools.gpu_model.ledger import Ledger, Totals

_COPIES, _SHUFFLES = (20, 60), 10**8


def host_ceiling(inputs: Inputs) -> list[Workload]:
    """Prints its own lines and leaves nothing to race, since a race would charge the stub's time to the host."""
    queries = letters_in(inputs.data / "proteins" / "benchmark_queries.fasta")
    with stubbed_h100() as ledger:
        for copies in _COPIES:
            database = gpualign.index(inputs.fasta(f"times{copies}_", inputs.targets * copies))
            aligner = gpualign.Aligner(backend="cuda", threads=1)
            print(
                f"The host beside a model of an H100, not GPU speed: {total(inputs.targets) * copies:,} packed letters"
            )
            ledger.take()
            aligner.search(queries[0], database)
            _report("a first query", [ledger.take()])
            for query in queries[3::4]:
                _report(f"a later one, of {len(query):,}", _repeated(ledger, partial(aligner.search, query, database)))
            _report(f"all {len(queries)}", _repeated(ledger, partial(aligner.search, queries, database)))
        print("The host beside a model of an H100, not GPU speed: shuffles")
        gpualign.significance(*inputs.shuffled_pair, shuffles=_SHUFFLES, backend="cuda")
        _report(f"{_SHUFFLES:,}", [ledger.take()])
    return []


def _repeated(ledger: Ledger, call: Callable[[], object]) -> list[Totals]:
    runs = []
    for _ in range(3):
        call()
        runs.append(ledger.take())
    return runs


def _report(title: str, runs: list[Totals]) -> None:
    middle = sorted(runs, key=lambda run: run.host_seconds)[len(runs) // 2]
    times = f"host {middle.host_seconds:7.3f} s, modelled device {middle.modelled_device_seconds:7.3f} s"
    print(f"  {title:<24}{times}, {middle.launches:4} launches, {middle.uploaded_bytes / 1e6:7.1f} MB up", flush=True)
