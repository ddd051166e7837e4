"""The share of false discoveries under --fdr, in simulated sets whose unrelated pairs are known."""

import random
import sys
from collections.abc import Iterator
from math import sqrt
from statistics import mean, pstdev
from typing import NamedTuple

from gpualign import cli
from gpualign.model.alphabet import AMINO_ACID_SHARES
from scripts.tools.accuracy.harness import Harness, Row, share
from scripts.tools.accuracy.sequences import named

_LETTERS, _WEIGHTS = zip(*AMINO_ACID_SHARES.items(), strict=True)


class Case(NamedTuple):
    rate: float
    sizes: list[int]  # Of the groups of relatives.
    is_all_against_all: bool  # Else the sequences are paired off in turn.


_PAIRED_OFF = [2] * 40 + [1] * 320
_GROUPED = [4] * 6 + [1] * 16
CASES = {
    "independent": Case(0.05, _PAIRED_OFF, False),
    "independent-20": Case(0.2, _PAIRED_OFF, False),
    "independent-unrelated": Case(0.05, [1] * 400, False),
    "all": Case(0.05, _GROUPED, True),
    "all-20": Case(0.2, _GROUPED, True),
    "all-unrelated": Case(0.05, [1] * 40, True),
}


def false_discoveries(harness: Harness) -> Iterator[Row]:
    """The mean share of false discoveries under --fdr. --queries is the number of simulated sets.

    A set is 200 independent pairs, or all 780 pairs of 40 proteins. Each group of relatives comes from a random founder
    of 40 to 120 residues, and a member keeps 40% to 70% of its letters. A set with no discovery has a share of 0.
    """
    if harness.command[0] != sys.executable:
        raise SystemExit("This table runs gpualign in its own process, so it takes no --gpualign")
    for name, case in harness.chosen(CASES).items():
        rng = harness.rng(name)
        groups = [group for group, size in enumerate(case.sizes) for _ in range(size)]
        false_shares = []
        true_count = 0
        for seed in range(harness.query_count):
            sequences = [member for size in case.sizes for member in _relatives(rng, size)]
            are_true = [groups[query] == groups[target] for query, target in _passing(harness, case, sequences, seed)]
            false_shares.append(are_true.count(False) / max(1, len(are_true)))
            true_count += are_true.count(True)
        related_pairs = sum(size * (size - 1) // 2 for size in case.sizes)
        yield {
            "Row": name,
            "Related pairs in a set": str(related_pairs),
            "`--fdr`": str(case.rate),
            "Mean share of false discoveries": f"{mean(false_shares):.2%}",
            "Its standard error": f"{pstdev(false_shares) / sqrt(len(false_shares)):.2%}",
            "Related pairs found": share(true_count, related_pairs * harness.query_count),
        }


def _relatives(rng: random.Random, count: int) -> Iterator[str]:
    founder = rng.choices(_LETTERS, _WEIGHTS, k=rng.randint(40, 120))
    for _ in range(count):
        kept_share = rng.uniform(0.4, 0.7)
        others = rng.choices(_LETTERS, _WEIGHTS, k=len(founder))
        yield "".join(own if rng.random() < kept_share else other for own, other in zip(founder, others, strict=True))


def _passing(harness: Harness, case: Case, sequences: list[str], seed: int) -> list[tuple[int, ...]]:
    """Returns the places of the sequences of each pair that passes. Starting a process would take longer than this."""
    inputs = [harness.fasta(named("", sequences))]
    if not case.is_all_against_all:
        inputs += ["--pairs", harness.file("".join(f"{k}\t{k + 1}\n" for k in range(0, len(sequences), 2)), ".tsv")]
    output = harness.folder / "passing.tsv"
    options = ["--fdr", case.rate, "--seed", seed, "--threads", 1, "--columns", "query,target", "--output", output]
    if cli.run([str(word) for word in ("significance", *inputs, *options, *harness.extra_options)]):
        raise SystemExit("gpualign significance failed")
    return [tuple(map(int, line.split())) for line in output.read_text().splitlines()[1:]]
