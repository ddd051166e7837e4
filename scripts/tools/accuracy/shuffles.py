"""The estimates of small p-values that come from shuffles, against values that are known."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from math import factorial, log10, prod
from pathlib import Path
from statistics import mean
from string import ascii_uppercase
from typing import Any

from gpualign.model.alphabet import AMINO_ACID_SHARES
from scripts.tools.accuracy.harness import Harness, Row, is_installed
from scripts.tools.accuracy.sequences import GLOBINS, read_fasta

# BLAST's default costs of a gap's existence and of each of its letters.
_GAP_COSTS = {
    "BLOSUM45": (15, 2),
    "BLOSUM50": (13, 2),
    "BLOSUM62": (11, 1),
    "BLOSUM80": (10, 1),
    "PAM30": (9, 1),
    "dna": (5, 2),
}
_WITHOUT_GAPS = ("--alphabet", "protein", "--mode", "global", "--match", 1, "--mismatch", 0, "--gap", 1000)
_PLAIN_SHUFFLES = 30_000_000


def gumbel_lambda(harness: Harness, matrices: Path) -> Iterator[Row]:
    """The lambda of 4,000 shuffles of random sequences of 1,500 letters, beside the one that BLAST prints.

    The matrices are BLAST's own, since the built-in BLOSUM80 has other units.
    With several queries, our lambda is the mean over that many pairs.
    """
    if not is_installed("blastp"):
        return
    for name, (existence, extension) in harness.chosen(_GAP_COSTS).items():
        if name == "dna":
            shares = dict.fromkeys("ACGT", 1.0)
            scores = ["--match", 2, "--mismatch", -3]
            blast = ["blastn", "-task", "blastn", "-reward", 2, "-penalty", -3]
        else:
            shares = AMINO_ACID_SHARES
            scores = ["--matrix", matrices / name]
            blast = ["blastp", "-matrix", name, "-comp_based_stats", 0]
        gaps = ["--gap-open", existence + extension, "--gap-extend", extension]
        rng = harness.rng(name)
        lambdas = []
        for _ in range(harness.query_count):
            query, target = ("".join(rng.choices(list(shares), list(shares.values()), k=1500)) for _ in range(2))
            test = _test(harness, query, target, "gumbel_lambda", "--shuffles", 4000, *scores, *gaps)
            lambdas.append(test["gumbel_lambda"])
        file = harness.fasta({"random": query})
        report = harness.peer(*blast, "-query", file, "-subject", file, "-gapopen", existence, "-gapextend", extension)
        theirs = float(re.findall(r"Gapped\s+Lambda.*\s+([\d.]+)", report.text)[0])
        yield {
            "Row": name,
            "`gumbel_lambda`": f"{mean(lambdas):.4f}",
            "BLAST's": str(theirs),
            "Difference": f"{mean(lambdas) / theirs - 1:+.1%}",
        }


def tail(harness: Harness) -> Iterator[Row]:
    """How often --tail comes within two standard errors of the truth. --queries is the number of seeds.

    The truth is counted for a sequence against itself without gaps, and comes from 30 million shuffles for a weak pair.
    """
    globins = read_fasta(GLOBINS)
    two_letters = "A" * 50 + "C" * 50
    many_letters = (ascii_uppercase.replace("X", "") * 4)[:83]
    pairs = {
        "two-letters": (two_letters, two_letters),
        "many-letters": (many_letters, many_letters),
        "weak": (globins["HBA_HUMAN"][4:38], globins["MYG_PHYCA"][4:38]),
        "haemoglobins": (globins["HBA_HUMAN"], globins["HBB_HUMAN"]),
    }
    seeds = range(harness.seed, harness.seed + harness.query_count)
    for name, (query, target) in harness.chosen(pairs).items():
        scoring = _WITHOUT_GAPS if query == target else ()
        truth = None
        if query == target:
            truth = -log10(factorial(len(query)) // prod(map(factorial, Counter(query).values())))
        elif name == "weak":
            truth = log10(_test(harness, query, target, "p", "--shuffles", _PLAIN_SHUFFLES)["p"])
        columns = "tail_log10_p,tail_log10_se"
        tests = [_test(harness, query, target, columns, "--tail", "--seed", seed, *scoring) for seed in seeds]
        row = {
            "Row": name,
            "Mean log10 p": f"{mean(test['tail_log10_p'] for test in tests):.2f}",
            "True log10 p": "NA",
            "Seeds within two standard errors": "NA",
        }
        if truth is not None:
            close = [test for test in tests if abs(test["tail_log10_p"] - truth) <= 2 * test["tail_log10_se"]]
            row["True log10 p"] = f"{truth:.2f}"
            row["Seeds within two standard errors"] = f"{len(close)} of {len(tests)}"
        yield row


def _test(harness: Harness, query: str, target: str, columns: str, *options: object) -> Any:
    output = ["--format", "jsonl", "--columns", columns]
    return json.loads(harness.gpualign("significance", f"seq:{query}", f"seq:{target}", *output, *options).text)
