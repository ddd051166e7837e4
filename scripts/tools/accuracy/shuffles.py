"""The Gumbel law that shuffles give, against BLAST's."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

from gpualign.model.alphabet import AMINO_ACID_SHARES
from scripts.tools.accuracy.harness import Harness, Row, is_installed

# BLAST's default costs of a gap's existence and of each of its letters.
_GAP_COSTS = {
    "BLOSUM45": (15, 2),
    "BLOSUM50": (13, 2),
    "BLOSUM62": (11, 1),
    "BLOSUM80": (10, 1),
    "PAM30": (9, 1),
    "dna": (5, 2),
}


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


def _test(harness: Harness, query: str, target: str, columns: str, *options: object) -> Any:
    output = ["--format", "jsonl", "--columns", columns]
    return json.loads(harness.gpualign("significance", f"seq:{query}", f"seq:{target}", *output, *options).text)
