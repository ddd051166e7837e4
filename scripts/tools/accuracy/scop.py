"""True and false hits among protein domains whose structures tell which are related."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from pathlib import Path

import numpy as np

from scripts.tools.accuracy.harness import Harness, Pair, Row, Search, Sequences, ours
from scripts.tools.accuracy.sequences import drawn, read_fasta

METHODS = {method: ours(f"--method {method}") for method in ("exact", "gapless", "blast", "fasta", "seeds")}
SEARCHES = METHODS | {
    "sensitive": ours("--sensitive"),
    "sensitive-gapless": ours("--sensitive --method gapless"),
    "two-rounds": ours("--sensitive --iterations 2"),
    "three-rounds": ours("--sensitive --iterations 3"),
    "three-rounds-gapless": ours("--sensitive --iterations 3 --method gapless"),
    "blastp": Search("blastp"),
    "ssearch36": Search("ssearch36", "-s BP62"),
    "phmmer": Search("phmmer"),
    "jackhmmer": Search("jackhmmer", "-N 3"),
}
FALSE_HIT_LIMITS = (0.01, 0.1, 1)


@dataclass
class Scop:
    domains: Sequences
    superfamilies: dict[str, tuple[str, ...]]  # Class, fold and superfamily, by domain.

    @classmethod
    def read(cls, domains: Path, classes: Path) -> "Scop":
        lines = [line.split() for line in classes.read_text().splitlines() if line.strip()]
        superfamilies = {words[0]: tuple(words[-1].split(".")[:3]) for words in lines}
        classified = {name: letters for name, letters in read_fasta(domains).items() if name in superfamilies}
        if not classified:
            raise SystemExit(f"{classes} names no domain of {domains}")
        return cls(classified, superfamilies)

    def is_true(self, pair: Pair) -> bool:
        query, target = pair
        return query != target and self.superfamilies[query] == self.superfamilies[target]

    def is_false(self, pair: Pair) -> bool:
        query, target = pair
        return self.superfamilies[query][:2] != self.superfamilies[target][:2]


def relatives_found(true_evalues: np.ndarray, false_evalues: np.ndarray, query_count: int) -> int:
    """Counts the true hits that rank above the first false hit beyond one for every ten queries."""
    allowed = query_count // 10
    cutoff = np.sort(false_evalues)[allowed] if allowed < len(false_evalues) else inf
    return int(np.count_nonzero(true_evalues < cutoff))


def false_hit_cells(false_evalues: np.ndarray, query_count: int) -> Row:
    return {
        f"False hits a query at E ≤ {limit}": f"{np.count_nonzero(false_evalues <= limit) / query_count:.3f}"
        for limit in FALSE_HIT_LIMITS
    }


def scop(harness: Harness, domains: Path, classes: Path) -> Iterator[Row]:
    """Relatives found and false hits, for SCOP40's domains.

    A hit is true if it lies in the query's superfamily, and false if it lies in another fold.
    """
    known = Scop.read(domains, classes)
    queries = drawn(random.Random(harness.seed), known.domains, harness.query_count)
    for name, search in harness.searches(SEARCHES).items():
        found = harness.search(search, queries, known.domains, evalue=10)
        true = np.array([evalue for pair, evalue in found.evalues.items() if known.is_true(pair)])
        false = np.array([evalue for pair, evalue in found.evalues.items() if known.is_false(pair)])
        yield {
            "Row": name,
            "Search": str(search),
            "Relatives found": f"{relatives_found(true, false, len(queries)):,}",
            **false_hit_cells(false, len(queries)),
            "CPU time": f"{found.seconds:.1f} s",
        }
