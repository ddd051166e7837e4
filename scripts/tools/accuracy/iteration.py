"""What an iterated search finds in databases that hold many relatives of its query."""

import random
from collections.abc import Iterator
from pathlib import Path

from scripts.tools.accuracy.harness import Harness, Row, Search, Sequences, is_installed, ours, share
from scripts.tools.accuracy.sequences import named, read_plainly_named

_SIGNIFICANT = 1e-3
_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
_SEARCHES = {"plain": ours("--iterations 3"), "sensitive": ours("--sensitive --iterations 3")}
_JACKHMMER = Search("jackhmmer", "-N 3")
# How many copies there are, and the share of each one's residues that are changed. At least one is.
_CROWDS = {
    "none": (0, 0.0),
    "600": (600, 0.0),
    "3000": (3000, 0.0),
    "600-at-90": (600, 0.1),
    "600-at-75": (600, 0.25),
}


def crowds(harness: Harness, database: Path, protein: Path) -> Iterator[Row]:
    """The other targets that three rounds find at E ≤ 0.001, once near copies of the query join the database."""
    query = _only_query(protein)
    (letters,) = query.values()
    targets = read_plainly_named(database, "target")
    for name, (count, changed_share) in harness.chosen(_CROWDS).items():
        rng = harness.rng(name)
        changes = max(1, round(changed_share * len(letters)))
        copies = named("copy", (_changed(rng, letters, changes) for _ in range(count)))
        row = {"Row": name, "Copies": f"{count:,}", "Changes in each": str(changes if count else 0)}
        for search in _SEARCHES.values():
            found = harness.search(search, query, targets | copies, _SIGNIFICANT)
            row[f"`{search.options}`"] = f"{sum(target in targets for _, target in found.evalues):,}"
        yield row


def large_family(harness: Harness, database: Path, protein: Path) -> Iterator[Row]:
    """The targets that three rounds find at E ≤ 0.001, beside those of jackhmmer."""
    searches = harness.searches(_SEARCHES)
    if not is_installed(_JACKHMMER.program):
        return
    query = _only_query(protein)
    targets = read_plainly_named(database, "target")
    theirs = harness.search(_JACKHMMER, query, targets, _SIGNIFICANT).evalues.keys()
    for name, search in searches.items():
        own = harness.search(search, query, targets, _SIGNIFICANT).evalues.keys()
        yield {
            "Row": name,
            "Search": str(search),
            "Targets": f"{len(own):,}",
            str(_JACKHMMER): f"{len(theirs):,}",
            "Both": f"{len(own & theirs):,}",
            "Ours, as a share of jackhmmer's": share(len(own), len(theirs)),
        }


def _only_query(path: Path) -> Sequences:
    queries = read_plainly_named(path, "query")
    if len(queries) != 1:
        raise SystemExit(f"{path} must hold one protein, but holds {len(queries)}")
    return queries


def _changed(rng: random.Random, letters: str, count: int) -> str:
    residues = list(letters)
    for place in rng.sample(range(len(letters)), count):
        residues[place] = rng.choice(_AMINO_ACIDS.replace(letters[place], ""))
    return "".join(residues)
