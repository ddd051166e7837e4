"""Each null model against plain permutations of the same pair."""

from collections.abc import Iterator
from typing import Any

import gpualign
from scripts.tools.benchmark.harness import Contender, Workload
from scripts.tools.benchmark.inputs import Inputs, letters_in


def nulls(inputs: Inputs) -> Iterator[Workload]:
    def test(pair: tuple[str, str], shuffles: int, **options: Any) -> Contender:
        def run() -> None:
            gpualign.significance(*pair, shuffles=shuffles, **options, **inputs.options)

        return run

    def against_permutations(pair: tuple[str, str], shuffles: int, target: float | None, **options: str) -> Workload:
        flags = " ".join(f"--{name} {value}" for name, value in options.items())
        title = f"{shuffles:,} shuffles of {len(pair[0]):,} letters against {len(pair[1]):,}, {flags}"
        peers: dict[str, Contender | None] = {"permutations": test(pair, shuffles)}
        return Workload(title, test(pair, shuffles, **options), peers, target, shuffles * len(pair[0]) * len(pair[1]))

    first, second = inputs.shuffled_pair
    proteins = first[:300], second[:300]
    yield against_permutations(proteins, 100_000, 1 / 2, null="doublet")
    yield against_permutations((first[:25], second[:25]), 1_000_000, 1 / 5, null="doublet")
    yield against_permutations(proteins, 100_000, 1 / 3, shuffle="both")

    (genome,) = letters_in(inputs.data / "dna" / "lambda_virus.fa")
    query, target = genome[1000:1999], genome[30_000:30_999]
    for null in ("doublet", "triplet", "codon", "synonymous"):
        yield against_permutations((query, target), 10_000, None, null=null)
    without_t = target.replace("T", "A")
    for ending, plain in (("N", target), ("T", without_t)):
        ours, unchanged = (test((query, own), 10_000, null="doublet") for own in (plain + ending, plain + "A"))
        yield Workload(f"Doublets of 1 kb that ends in its only {ending}", ours, {"ending in A": unchanged}, 1)
