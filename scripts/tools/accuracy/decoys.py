"""Whether E-values are honest on whole proteins, with their coiled coils, membrane helices and repeats."""

import random
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from scripts.tools.accuracy.harness import Found, Harness, Pair, Row, Search, Sequences, is_installed, ours, share
from scripts.tools.accuracy.protein_classes import CLASSES
from scripts.tools.accuracy.scop import METHODS
from scripts.tools.accuracy.sequences import chromosome, drawn, named, read_plainly_named, shuffled, stretch

_LONGEST_QUERY = 2500
_WINDOW = 10
_SIGNIFICANT = 1e-3
_SURELY_RELATED = 1e-6
_PART_SIZE = 300
_SEARCHES = METHODS | {
    "sensitive": ours("--sensitive"),
    "sensitive-gapless": ours("--sensitive --method gapless"),
    "three-rounds": ours("--sensitive --iterations 3"),
    "three-rounds-plain": ours("--iterations 3"),
    "blastp": Search("blastp"),
    "phmmer": Search("phmmer"),
}
_PIECE_LENGTHS = {"reads": 150, "contigs": 3000}
_TRANSLATED_BASES = 1_000_000
_TRANSLATED_SEARCHES = {
    "query": (ours("--translate query"), Search("blastx")),
    "target": (ours("--translate target"), Search("tblastn")),
}


def whole_proteins(harness: Harness, database: Path) -> Iterator[Row]:
    """False hits of decoys, and relatives kept, for queries that are drawn from a database of whole proteins.

    A decoy is a query that is reversed, or that is also shuffled within windows of 10. A method that takes one kind as
    its own picture of chance would pass on that kind alone. A relative is a target that both blastp and phmmer rate at
    E ≤ 1e-6. It is kept if the search rates it at E ≤ 0.001.
    """
    searches = harness.searches(_SEARCHES)
    targets = read_plainly_named(database, "protein")
    queries = drawn(random.Random(harness.seed), _possible_queries(targets), harness.query_count)
    relatives = _relatives(harness, queries, targets)
    for name, search in searches.items():
        yield {"Row": name, "Search": str(search), **_judged(harness, search, queries, targets, relatives)}


def by_class(harness: Harness, database: Path) -> Iterator[Row]:
    """The table of decoys for each class of query that misleads E-values, beside blastp.

    scripts/tools/accuracy/protein_classes.py states the rule of each class.
    """
    targets = read_plainly_named(database, "protein")
    searches = [search for search in (ours(), Search("blastp")) if is_installed(search.program)]
    for name, belongs in harness.chosen(CLASSES).items():
        candidates = list(_possible_queries(targets).items())
        harness.rng(name).shuffle(candidates)
        members = ((protein, letters) for protein, letters in candidates if belongs(letters))
        queries = dict(islice(members, harness.query_count))
        if not queries:
            raise SystemExit(f"{database} has no protein of the class {name}: leave it out with --rows")
        relatives = _relatives(harness, queries, targets)
        for search in searches:
            cells = _judged(harness, search, queries, targets, relatives)
            yield {"Row": name, "Queries": str(len(queries)), "Search": str(search), **cells}


def translated(harness: Harness, database: Path, examples: Path) -> Iterator[Row]:
    """False hits of reversed DNA under --translate, beside blastx and tblastn.

    Reads of 150 bases and contigs of 3,000 are cut from E. coli, and reversed without being complemented. As queries,
    they are searched against the proteins. As targets, a million bases of them are searched with some of the proteins.
    """
    proteins = read_plainly_named(database, "protein")
    backwards = chromosome(examples, "E. coli")[::-1]
    rows = {f"{pieces}-as-{side}": (pieces, side) for side in _TRANSLATED_SEARCHES for pieces in _PIECE_LENGTHS}
    for name, (pieces, side) in harness.chosen(rows).items():
        rng = harness.rng(name)
        length = _PIECE_LENGTHS[pieces]
        if side == "query":
            queries = named(pieces, (stretch(rng, backwards, length) for _ in range(harness.query_count)))
            targets = proteins
        else:
            queries = drawn(rng, _possible_queries(proteins), harness.query_count)
            starts = range(0, min(len(backwards), _TRANSLATED_BASES), length)
            targets = named(pieces, (backwards[start : start + length] for start in starts))
        for search in _TRANSLATED_SEARCHES[side]:
            if is_installed(search.program):
                found = harness.search(search, queries, targets, evalue=1)
                yield {"Row": name, "Search": str(search), **_false_hits("False hits", found, len(queries))}


def agreement(harness: Harness, database: Path, parts: int | None) -> Iterator[Row]:
    """How often another method, or a search in parts of 300 sequences, gives the exact search's E-value.

    A hit is compared if both searches report it at E ≤ 100, and either gives it an E-value from 1e-10 to 1.
    """
    targets = read_plainly_named(database, "protein")
    searches = {name: search for name, search in METHODS.items() if name != "exact"}
    searches["parts"] = ours(f"--database-size {len(targets)}")
    searches = harness.chosen(searches)
    queries = drawn(random.Random(harness.seed), _possible_queries(targets), harness.query_count)
    exact = harness.search(METHODS["exact"], queries, targets, evalue=100).evalues
    for name, search in searches.items():
        databases = _parts_of(targets)[:parts] if name == "parts" else [targets]
        evalues: dict[Pair, float] = {}
        for part in databases:
            evalues |= harness.search(search, queries, part, evalue=100).evalues
        searched = {target for part in databases for target in part}
        reference = {pair: evalue for pair, evalue in exact.items() if pair[1] in searched}
        yield {"Row": name, "Search": str(search), **agreement_cells(reference, evalues)}


def agreement_cells(first: dict[Pair, float], second: dict[Pair, float]) -> Row:
    in_range = {pair for evalues in (first, second) for pair, evalue in evalues.items() if 1e-10 <= evalue <= 1}
    compared = [(first[pair], second[pair]) for pair in in_range if pair in first and pair in second]
    agreeing = [evalues for evalues in compared if max(evalues) <= 3 * min(evalues)]
    return {
        "Hits compared": f"{len(compared):,}",
        "Within a factor of 3": share(len(agreeing), len(compared)),
        "Reported by only one": f"{len(in_range) - len(compared):,}",
    }


def shuffled_in_windows(rng: random.Random, letters: str) -> str:
    return "".join(shuffled(rng, letters[start : start + _WINDOW]) for start in range(0, len(letters), _WINDOW))


def _possible_queries(proteins: Sequences) -> Sequences:
    return {name: letters for name, letters in proteins.items() if len(letters) <= _LONGEST_QUERY}


def _parts_of(targets: Sequences) -> list[Sequences]:
    records = list(targets.items())
    return [dict(records[start : start + _PART_SIZE]) for start in range(0, len(records), _PART_SIZE)]


def _relatives(harness: Harness, queries: Sequences, targets: Sequences) -> set[Pair]:
    """Returns no pairs if a judge is not installed."""
    judges = Search("blastp"), Search("phmmer")
    if not all(is_installed(judge.program) for judge in judges):
        return set()
    by_blast, by_hmmer = (harness.search(judge, queries, targets, evalue=1) for judge in judges)
    return by_blast.pairs_within(_SURELY_RELATED) & by_hmmer.pairs_within(_SURELY_RELATED)


def _judged(harness: Harness, search: Search, queries: Sequences, targets: Sequences, relatives: set[Pair]) -> Row:
    rng = harness.rng("windows")
    backwards = {name: letters[::-1] for name, letters in queries.items()}
    # Shuffling alone would leave each window's letters opposite those of the query's relatives.
    in_windows = {name: shuffled_in_windows(rng, letters) for name, letters in backwards.items()}
    cells: Row = {}
    for kind, decoys in (("Reversed", backwards), ("Shuffled", in_windows)):
        cells |= _false_hits(kind, harness.search(search, decoys, targets, evalue=1), len(queries))
    found = harness.search(search, queries, targets, evalue=1).pairs_within(_SIGNIFICANT) if relatives else set()
    return cells | {"Relatives kept": share(len(relatives & found), len(relatives))}


def _false_hits(heading: str, found: Found, query_count: int) -> Row:
    return {
        f"{heading}, a query at E ≤ {limit}": f"{len(found.pairs_within(limit)) / query_count:.3f}"
        for limit in (_SIGNIFICANT, 1)
    }
