"""How many of one search's hits another search finds."""

import random
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from xopen import xopen

from scripts.tools.accuracy.harness import Found, Harness, Hit, Row, Search, is_installed, ours, share
from scripts.tools.accuracy.scop import METHODS
from scripts.tools.accuracy.sequences import genome, named, predicted_proteins, read_plainly_named

_SIGNIFICANT = 1e-3
_PEERS = {
    "blastp": Search("blastp"),
    "phmmer": Search("phmmer"),
    "diamond": Search("diamond", "blastp --very-sensitive"),
}
_PROTEOME_EVALUE = 1e-5
_PROTEOME_PAIRS = {"cholerae": ("V. cholerae", "E. coli"), "pylori": ("H. pylori", "S. aureus N315")}
_PROTEOME_SEARCHES = (METHODS["seeds"], METHODS["gapless"], _PEERS["diamond"])
_TBLASTN = Search("tblastn", "-seg no -comp_based_stats 0")
_GENOME_SEARCHES = {
    "dna": (ours("--per-target 0 --method blast"), Search("blastn", "-task blastn")),
    "translated": (ours("--per-target 0 --translate target --method blast"), _TBLASTN),
    "translated-exact": (ours("--per-target 0 --translate target --method exact"), _TBLASTN),
}


def kept(harness: Harness, database: Path, query_file: Path) -> Iterator[Row]:
    """The share of the exact search's hits at E ≤ 0.001 that other searches find.

    Seed 1 takes the file's first queries, seed 2 the next as many, and so on.
    """
    searches = harness.searches(METHODS | _PEERS)
    targets = read_plainly_named(database, "target")
    end = harness.seed * harness.query_count
    available = list(read_plainly_named(query_file, "query").items())
    if end > len(available):
        raise SystemExit(f"This seed needs {end} queries, but {query_file} has only {len(available)}")
    queries = dict(available[end - harness.query_count : end])
    exact = harness.search(METHODS["exact"], queries, targets, evalue=10)
    wanted = exact.pairs_within(_SIGNIFICANT)
    for name, search in searches.items():
        found = exact if name == "exact" else harness.search(search, queries, targets, evalue=10)
        yield {
            "Row": name,
            "Search": str(search),
            "Hits of the exact search": f"{len(wanted):,}",
            "Reported": share(len(wanted & found.evalues.keys()), len(wanted)),
            "Also at E ≤ 0.001": share(len(wanted & found.pairs_within(_SIGNIFICANT)), len(wanted)),
        }


def proteomes(harness: Harness, examples: Path) -> Iterator[Row]:
    """The share of the exact search's hits at E ≤ 1e-5 that other searches find, between two bacterial proteomes.

    The proteins are those that Prodigal finds. Every search has the same limit on its own E-values.
    """
    pairs = harness.chosen(_PROTEOME_PAIRS)
    if not is_installed("prodigal"):
        return
    searches = [search for search in _PROTEOME_SEARCHES if is_installed(search.program)]
    for name, (query_species, target_species) in pairs.items():
        queries = named("query", predicted_proteins(harness, genome(examples, query_species)))
        targets = named("target", predicted_proteins(harness, genome(examples, target_species)))
        wanted = harness.search(METHODS["exact"], queries, targets, _PROTEOME_EVALUE).evalues.keys()
        for search in searches:
            found = harness.search(search, queries, targets, _PROTEOME_EVALUE).evalues.keys()
            yield {
                "Row": name,
                "Proteomes": f"{query_species} against {target_species}",
                "Search": str(search),
                "Hits of the exact search": f"{len(wanted):,}",
                "Kept": share(len(wanted & found), len(wanted)),
            }


def genomes(harness: Harness, examples: Path) -> Iterator[Row]:
    """How many of BLAST's hits in a genome at E ≤ 1e-10 are overlapped by one of ours, on the same strand.

    The DNA queries are stretches of 1 kb of E. coli with a tenth of their bases changed, and are searched against it.
    The proteins are every hundredth of E. coli, and are searched against V. cholerae.
    """
    e_coli = genome(examples, "E. coli")
    for name, (search, peer) in harness.chosen(_GENOME_SEARCHES).items():
        if not is_installed(peer.program):
            continue
        if peer.program == "blastn":
            queries = named("stretch", _changed_stretches(harness, e_coli["chromosome0"]))
            targets = e_coli
        elif is_installed("prodigal"):
            queries = named("protein", predicted_proteins(harness, e_coli)[::100][: harness.query_count])
            targets = genome(examples, "V. cholerae")
        else:
            continue
        theirs = harness.search(peer, queries, targets, evalue=1e-10)
        own = harness.search(ours(f"{search.options} --format blast6"), queries, targets, evalue=1e-10)
        yield {
            "Row": name,
            "Search": str(search),
            "Other tool": str(peer),
            "Its hits found": f"{count_overlapped(theirs, own)} of {len(theirs.hits)}",
        }


def profiles(harness: Harness, database: Path, alignments: list[Path]) -> Iterator[Row]:
    """The targets that a family's profile finds at E ≤ 0.001, beside those of hmmbuild and hmmsearch."""
    if not is_installed("hmmsearch"):
        return
    targets = read_plainly_named(database, "target")
    for name, path in harness.chosen({path.name.split(".")[0]: path for path in alignments}).items():
        with xopen(path, threads=0) as stream:
            alignment = harness.file(stream.read(), ".sto")
        model = alignment.with_suffix(".hmm")
        harness.peer("hmmbuild", "--amino", "--cpu", 0, model, alignment)
        by_hmmer = harness.search(Search("hmmsearch"), model, targets, _SIGNIFICANT)
        by_us = harness.search(ours("--profile --sensitive"), alignment, targets, _SIGNIFICANT)
        theirs = {hit.target for hit in by_hmmer.hits}
        own = {hit.target for hit in by_us.hits}
        yield {
            "Row": name,
            "hmmsearch": str(len(theirs)),
            "`--profile --sensitive`": str(len(own)),
            "Both": str(len(own & theirs)),
        }


def count_overlapped(wanted: Found, found: Found) -> int:
    by_pair = defaultdict(list)
    for hit in found.hits:
        by_pair[hit.query, hit.target].append(hit)
    return sum(any(_overlap(hit, other) for other in by_pair[hit.query, hit.target]) for hit in wanted.hits)


def _overlap(first: Hit, second: Hit) -> bool:
    spans = first.target_span, second.target_span
    directions = {start <= end for start, end in spans}
    return len(directions) == 1 and max(map(min, spans)) <= min(map(max, spans))


def _changed_stretches(harness: Harness, letters: str) -> Iterator[str]:
    rng = random.Random(harness.seed)
    for start in rng.sample(range(len(letters) - 1000), harness.query_count):
        bases = letters[start : start + 1000]
        yield "".join(rng.choice("ACGT".replace(base, "")) if rng.random() < 0.1 else base for base in bases)
