"""The E-values of DNA, of every copy and of translated searches."""

import random
from collections.abc import Callable, Iterator
from math import exp, log
from pathlib import Path

from scripts.tools.accuracy.harness import Found, Harness, Hit, Row, Search, Sequences, is_installed, ours
from scripts.tools.accuracy.sequences import chromosome, genome, named, predicted_proteins, shuffled, stretch


def _random_dna(rng: random.Random, weights: tuple[float, ...] = (1, 1, 1, 1)) -> str:
    length = round(exp(rng.uniform(log(18), log(500))))
    return "".join(rng.choices("ACGT", weights, k=length))


def _at_rich_dna(rng: random.Random) -> str:
    return _random_dna(rng, (67, 33, 33, 67))


def _primer(rng: random.Random) -> str:
    bases = rng.choices("ACGT", k=rng.randint(18, 30))
    for place in rng.sample(range(len(bases)), rng.randint(1, 4)):
        bases[place] = rng.choice("RYSWKMBDHVN")
    return "".join(bases)


# The database, what makes a query, and the options.
_DNA_ROWS: dict[str, tuple[str, Callable[[random.Random], str], str]] = {
    "assembly": ("assembly", _random_dna, ""),
    "blast": ("assembly", _random_dna, "--method blast"),
    "fasta": ("assembly", _random_dna, "--method fasta"),
    "scores": ("assembly", _random_dna, "--match 1 --mismatch -2"),
    "ssearch": ("assembly", _random_dna, "--preset ssearch"),
    "primers": ("assembly", _primer, ""),
    "primers-ednafull": ("assembly", _primer, "--matrix EDNAFULL --gap-open 16 --gap-extend 4"),
    "genome": ("E. coli", _random_dna, ""),
    "at-rich": ("S. aureus", _at_rich_dna, ""),
    "at-rich-ssearch": ("S. aureus", _at_rich_dna, "--preset ssearch"),
    "reads": ("reads", _random_dna, ""),
    "reads-minus": ("reads", _random_dna, "--strand minus"),
    "reads-masked": ("reads", _random_dna, "--mask low-complexity"),
    "reads-adjusted": ("reads", _random_dna, "--adjust-composition"),
}
_BLASTN = Search("blastn", "-task blastn")
_PROBE_ROWS = {
    **{method: (ours(f"--method {method}"), _BLASTN) for method in ("exact", "gapless", "blast", "fasta")},
    "short": (ours("--match 1 --mismatch -3"), Search("blastn", "-task blastn-short")),
    "cheap-gaps": (
        ours("--match 5 --mismatch -4 --gap-open 16 --gap-extend 6"),
        Search("blastn", "-task blastn -reward 5 -penalty -4 -gapopen 10 -gapextend 6"),
    ),
}
# The queries, the database, and the options.
_COPY_ROWS = {
    "dna": ("DNA", "1 Mb of E. coli", "--per-target 0"),
    "protein": ("protein", "1,500 proteins of E. coli", "--per-target 0"),
    "translated-query": ("DNA", "1,500 proteins of E. coli", "--translate query"),
    "translated-cholerae": ("protein", "1 Mb of V. cholerae", "--translate target --per-target 0"),
    "translated-coli": ("protein", "0.7 Mb of E. coli", "--translate target --per-target 0"),
}


def dna(harness: Harness, examples: Path) -> Iterator[Row]:
    """Chance hits of random DNA of 18 to 500 bases, and of degenerate primers."""
    for name, (database, make_query, options) in harness.chosen(_DNA_ROWS).items():
        rng = harness.rng("queries")
        queries = named("query", (make_query(rng) for _ in range(harness.query_count)))
        search = ours(f"--alphabet dna {options}".strip())
        found = harness.search(search, queries, _dna_database(harness, examples, database), evalue=1)
        yield {
            "Row": name,
            "Database": database,
            "Search": str(search),
            "Hits a query at E ≤ 0.1": f"{len(found.pairs_within(0.1)) / len(queries):.3f}",
            "At E ≤ 1": f"{len(found.pairs_within(1)) / len(queries):.2f}",
        }


def probes(harness: Harness, examples: Path) -> Iterator[Row]:
    """The E-values of exact probes of 18 to 20 bases from E. coli in the assembly, beside those of blastn."""
    if not is_installed("blastn"):
        return
    rng = harness.rng("probes")
    assembly = _dna_database(harness, examples, "assembly")
    source = "chromosome0"
    queries = named("probe", (stretch(rng, assembly[source], rng.randint(18, 20)) for _ in range(harness.query_count)))
    for name, (search, peer) in harness.chosen(_PROBE_ROWS).items():
        own = _first_hits(harness.search(search, queries, assembly, evalue=10))
        theirs = _first_hits(harness.search(peer, queries, assembly, evalue=10))
        both = own.keys() & theirs.keys()
        ratios = [own[probe].evalue / theirs[probe].evalue for probe in both]
        more_bits = [own[probe].bits - theirs[probe].bits for probe in both]
        yield {
            "Row": name,
            "Search": str(search),
            "Other tool": str(peer),
            "Source comes first": f"{sum(hit.target == source for hit in own.values())} of {len(queries)}",
            "Our E-value over its": f"{min(ratios):.2g} to {max(ratios):.2g}" if both else "NA",
            "Our bits less its, at most": f"{max(more_bits):.1f}" if both else "NA",
        }


def copies(harness: Harness, examples: Path) -> Iterator[Row]:
    """Chance alignments of shuffled queries, under --per-target 0 and --translate.

    The queries are E. coli's proteins, and stretches of 600 bases of its genome.
    """
    rows = harness.chosen(_COPY_ROWS)
    if not is_installed("prodigal"):
        return
    e_coli = chromosome(examples, "E. coli")
    proteins = predicted_proteins(harness, genome(examples, "E. coli"))
    databases = {
        "1 Mb of E. coli": [e_coli[:1_000_000]],
        "0.7 Mb of E. coli": [e_coli[:700_000]],
        "1 Mb of V. cholerae": [chromosome(examples, "V. cholerae")[:1_000_000]],
        "1,500 proteins of E. coli": proteins[:1500],
    }
    for name, (kind, database, options) in rows.items():
        rng = harness.rng(name)
        if kind == "DNA":
            originals = [stretch(rng, e_coli, 600) for _ in range(harness.query_count)]
        else:
            originals = rng.choices(proteins, k=harness.query_count)
        queries = named("query", (shuffled(rng, letters) for letters in originals))
        found = harness.search(ours(options), queries, named("target", databases[database]), evalue=1)
        yield {
            "Row": name,
            "Search": str(ours(options)),
            "Database": database,
            "Alignments a query at E ≤ 1": f"{len(found.hits) / len(queries):.2f}",
        }


def _dna_database(harness: Harness, examples: Path, name: str) -> Sequences:
    rng = harness.rng(name)
    if name == "assembly":
        cholerae = chromosome(examples, "V. cholerae")
        contigs = (stretch(rng, cholerae, rng.randint(200, 800)) for _ in range(2000))
        return genome(examples, "E. coli") | named("contig", contigs)
    if name == "reads":
        e_coli = chromosome(examples, "E. coli")
        return named("read", (stretch(rng, e_coli, 36) for _ in range(40_000)))
    return genome(examples, name)


def _first_hits(found: Found) -> dict[str, Hit]:
    return {hit.query: hit for hit in reversed(found.hits)}
