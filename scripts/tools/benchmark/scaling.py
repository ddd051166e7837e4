"""gpualign against itself: more threads, more work, and other shapes of work."""

import random
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gpualign
from scripts.tools.benchmark.harness import Workload, peak_megabytes
from scripts.tools.benchmark.inputs import Inputs, letters_in, total


def _jobs(inputs: Inputs, tenths: int) -> dict[str, Callable[..., Any]]:
    """Ten tenths are the same targets ten times, so that lengths do not differ."""
    targets = inputs.targets[: len(inputs.targets) // 10 * 2] * tenths
    database, halves = gpualign.Database(targets), [gpualign.Database(targets[side::2]) for side in (0, 1)]
    return {
        "scan": partial(gpualign.score_matrix, inputs.queries, database),
        "shuffles": partial(gpualign.significance, *inputs.shuffled_pair, shuffles=30_000 * tenths),
        "pairs with CIGARs": partial(gpualign.align_many, *halves),
    }


def _unchecked(job: Callable[..., Any], **options: Any) -> Callable[[], None]:
    def run() -> None:
        job(**options)

    return run


def _long_pair(length: int) -> tuple[str, str]:
    rng = random.Random(0)
    first = "".join(rng.choices("ACGT", k=length))
    return first, "".join(rng.choice(("", "A", "CG")) if rng.random() < 0.1 else letter for letter in first)


def threads(inputs: Inputs) -> Iterator[Workload]:
    jobs = _jobs(inputs, 10) | {"one long pair": partial(gpualign.align, *_long_pair(100_000), mode="global")}
    for name, job in jobs.items():
        two, one = (_unchecked(job, backend="cpu", threads=count) for count in (2, 1))
        yield Workload(f"Two threads: {name}", two, {"one thread": one}, 1.8)


def workers(inputs: Inputs) -> Iterator[Workload]:
    database = inputs.fasta("twentyfold", inputs.targets * 20)  # About a minute for one.
    gpualign.index(database)
    two, one = (
        inputs.gpualign("search", inputs.scan_files[0], database, "--workers", count, read=str) for count in (2, 1)
    )
    yield Workload("Two Dask workers", two, {"one worker": one}, 1.7, 20 * inputs.scan_cells)


def growth(inputs: Inputs) -> Iterator[Workload]:
    for (name, small), large in zip(_jobs(inputs, 1).items(), _jobs(inputs, 10).values(), strict=True):
        peers = {"ten times the work": _unchecked(large, **inputs.options)}
        yield Workload(f"Growth: {name}, at most 11", _unchecked(small, **inputs.options), dict(peers))


def shapes(inputs: Inputs) -> Iterator[Workload]:
    queries, targets = inputs.targets[0:4000:2], inputs.targets[1:4000:2]
    cells = sum(len(query) * len(target) for query, target in zip(queries, targets, strict=True))
    tests = _unchecked(partial(gpualign.significance_many, queries, targets), shuffles=200, **inputs.options)
    yield Workload(f"{len(queries):,} pairs, 200 shuffles each", tests, {}, cells=200 * cells)

    (genome,) = letters_in(inputs.data / "dna" / "lambda_virus.fa")
    chromosomes = [genome * copies for copies in (700, 300, 100)]
    find = partial(gpualign.align_many, genome[1000:1150], gpualign.Database(chromosomes))
    title = f"150 letters against three chromosomes of {total(chromosomes) / 1e6:.0f} Mb, CIGARs"
    yield Workload(title, _unchecked(find, **inputs.options), {}, cells=150 * total(chromosomes))

    files = [inputs.fasta(name, [letters]) for name, letters in zip("xy", _long_pair(100_000), strict=True)]
    arguments = ("align", *files, "--mode", "global", "--columns", "cigar")
    yield Workload(
        "Two sequences of 100 kb, global CIGAR",
        inputs.gpualign(*arguments),
        {},
        cells=1e10,
        notes=lambda: f"peak {peak_megabytes(*arguments):.0f} MB (target 300)",
    )
