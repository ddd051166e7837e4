"""How near --tail comes to p-values that are known, and whether its stated error is the true one."""

import json
from collections import Counter
from collections.abc import Iterator
from math import comb, factorial, hypot, log, log10, prod, sqrt
from pathlib import Path
from statistics import mean, stdev
from string import ascii_uppercase
from typing import Any, NamedTuple

from gpualign.model.alphabet import AMINO_ACID_SHARES
from scripts.tools.accuracy.harness import Harness, Row
from scripts.tools.accuracy.sequences import GLOBINS, read_fasta, read_plainly_named

_WITHOUT_GAPS = ("--mode", "global", "--match", 1, "--mismatch", 0, "--gap", 1000, "--alphabet", "protein")
_PLAIN_SHUFFLES = 10**8
_TIMED_SHUFFLES = 100_000
_ORTHOLOGUE_LENGTHS = range(300, 601)
_ORTHOLOGUE_QUERIES = 150
# The scores of orthologues of those lengths at which p is about 1e-5 and 1e-300.
_LOWEST_SCORE, _HIGHEST_SCORE = 92, 1750
_SEEDS_A_PAIR = 5


class _Pair(NamedTuple):
    query: str
    target: str
    options: tuple[object, ...] = ()
    log10_p: float | None = None  # If no formula gives it, plain shuffles are counted.


def known_tails(harness: Harness) -> Iterator[Row]:
    """How often --tail comes within two standard errors of the truth. --queries is the number of seeds.

    The truth comes from a formula, or from 100 million plain shuffles, whose own error is then allowed for.
    """
    for name, (description, pair) in harness.chosen(_known_pairs(harness)).items():
        truth, truth_error = pair.log10_p, 0.0
        if truth is None:
            counted = _tests(harness, pair, "p,exceed", "--shuffles", _PLAIN_SHUFFLES)[0]
            truth, truth_error = log10(counted["p"]), 1 / sqrt(counted["exceed"]) / log(10)
        tails = _tails(harness, pair, harness.query_count)[0]
        close = [value for value, error in tails if abs(value - truth) <= 2 * hypot(error, truth_error)]
        yield {
            "Row": name,
            "Pair": description,
            "True log10 p": f"{truth:.2f}, counted" if pair.log10_p is None else f"{truth:.2f}",
            **_spread(tails),
            "Seeds within two standard errors": f"{len(close)} of {len(tails)}",
        }


def orthologues(harness: Harness, database: Path) -> Iterator[Row]:
    """The time of --tail on relatives of 300 to 600 residues, and its spread over five seeds. --queries counts pairs.

    The time is given as the number of plain shuffles of the same pair that take as long.
    """
    proteins = read_plainly_named(database, "p")
    proteins = {name: letters for name, letters in proteins.items() if len(letters) in _ORTHOLOGUE_LENGTHS}
    queries = {name: proteins[name] for name in harness.rng("orthologues").sample(list(proteins), _ORTHOLOGUE_QUERIES)}
    search = ["--method", "gapless", "--format", "jsonl", "--columns", "query,target,score"]
    found = harness.gpualign("search", harness.fasta(queries), harness.fasta(proteins), *search)
    hits = [json.loads(line) for line in found.text.splitlines()]
    for step in range(harness.query_count):
        score = _LOWEST_SCORE * (_HIGHEST_SCORE / _LOWEST_SCORE) ** (step / max(1, harness.query_count - 1))
        hit = min(hits, key=lambda hit: abs(hit["score"] - score))
        hits = [other for other in hits if other["query"] != hit["query"]]
        pair = _Pair(proteins[hit["query"]], proteins[hit["target"]])
        tails, seconds = _tails(harness, pair, _SEEDS_A_PAIR)
        few, many = (_tests(harness, pair, "p", "--shuffles", count)[1] for count in (1, _TIMED_SHUFFLES))
        yield {
            "Lengths": f"{len(pair.query)} and {len(pair.target)}",
            "Score": str(hit["score"]),
            **_spread(tails),
            "Seconds": f"{seconds:.1f}",
            "Time in plain shuffles": f"{seconds / (many - few) * _TIMED_SHUFFLES:,.0f}",
        }


def _known_pairs(harness: Harness) -> dict[str, tuple[str, _Pair]]:
    """Returns each row's description and pair."""
    globins = read_fasta(GLOBINS)
    rng = harness.rng("tails")
    many_letters = (ascii_uppercase.replace("X", "") * 4)[:83]
    first, second = ("".join(rng.choices(*zip(*AMINO_ACID_SHARES.items(), strict=True), k=500)) for _ in range(2))
    halves = "A" * 250 + "C" * 250
    # A shuffle that puts k of its As in the first half scores 2k.
    reaching = sum(comb(250, k) ** 2 for k in range(200, 251))
    log10_of_reaching = log10(reaching) - log10(comb(500, 250))
    mixed_halves = "A" * 200 + "C" * 50 + "A" * 50 + "C" * 200
    weak = globins["HBA_HUMAN"][4:38], globins["MYG_PHYCA"][4:38]
    return {
        "many-letters": (
            "83 letters of 25 kinds against themselves, with no gaps",
            _Pair(many_letters, many_letters, _WITHOUT_GAPS, _log10_of_one_order(many_letters)),
        ),
        "identical-500": (
            "A random protein of 500 against itself",
            _Pair(first, first, (), _log10_of_one_order(first)),
        ),
        "two-letters-500": (
            "500 letters of two kinds, 80% alike, with no gaps",
            _Pair(halves, mixed_halves, _WITHOUT_GAPS, log10_of_reaching),
        ),
        "weak": ("HBA_HUMAN against MYG_PHYCA, residues 5 to 38", _Pair(*weak)),
        "weak-global": ("Those residues in global mode", _Pair(*weak, ("--mode", "global"))),
        "weak-windows": ("Those residues with `--window 17`, by splitting", _Pair(*weak, ("--window", 17))),
        "weak-500": (
            "Random proteins of 500 that share 13 residues",
            _Pair(first, second[:200] + first[100:113] + second[213:]),
        ),
    }


def _log10_of_one_order(letters: str) -> float:
    return -log10(factorial(len(letters)) // prod(map(factorial, Counter(letters).values())))


def _spread(tails: list[tuple[float, float]]) -> Row:
    values, errors = zip(*tails, strict=True)
    return {
        "Mean log10 p": f"{mean(values):.2f}",
        "Spread of seeds": f"{stdev(values):.3f}" if len(values) > 1 else "NA",
        "Stated error": f"{mean(errors):.3f}",
    }


def _tails(harness: Harness, pair: _Pair, seeds: int) -> tuple[list[tuple[float, float]], float]:
    """Returns each seed's estimate with its error, and the CPU seconds of the slowest command."""
    numbers = range(harness.seed, harness.seed + seeds)
    runs = [_tests(harness, pair, "tail_log10_p,tail_log10_se", "--tail", "--seed", seed) for seed in numbers]
    return [(row["tail_log10_p"], row["tail_log10_se"]) for row, _ in runs], max(seconds for _, seconds in runs)


def _tests(harness: Harness, pair: _Pair, columns: str, *options: object) -> tuple[Any, float]:
    sides = f"seq:{pair.query}", f"seq:{pair.target}"
    output = harness.gpualign(
        "significance", *sides, "--format", "jsonl", "--columns", columns, *pair.options, *options
    )
    return json.loads(output.text), output.seconds
