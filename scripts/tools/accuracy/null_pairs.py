"""How often permutation tests call unrelated pairs significant."""

import random
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from math import ceil, sqrt
from pathlib import Path
from typing import NamedTuple

from Bio.Data.CodonTable import standard_dna_table

from gpualign.model.alphabet import AMINO_ACID_SHARES
from scripts.tools.accuracy.harness import Harness, Row, is_installed, share
from scripts.tools.accuracy.sequences import GLOBINS, genome, named, predicted, read_fasta, stretch

Draw = Callable[[random.Random], str]

_SHUFFLES = 199  # So that p can be exactly 0.05 and 0.01.
_EVERY_PAIR = ("--top", 0, "--sort", "score", "--evalue", "inf")


class Side(NamedTuple):
    description: str
    draw: Draw | None  # None stands for the profile of the example globins.


class Case(NamedTuple):
    query: Side
    target: Side
    command: str = "significance"


def bases(length: int) -> Draw:
    return lambda rng: "".join(rng.choices("ACGT", k=length))


def residues(length: int, first: str = "", last: str = "") -> Draw:
    letters, weights = zip(*AMINO_ACID_SHARES.items(), strict=True)
    return lambda rng: first + "".join(rng.choices(letters, weights, k=length)) + last


def gene(codons: int) -> Draw:
    return lambda rng: "".join(rng.choices(sorted(standard_dna_table.forward_table), k=codons))


def recoded(rng: random.Random, letters: str) -> str:
    """Returns a gene with the same protein and the same codons, in a random order."""
    codons = [letters[at : at + 3] for at in range(0, len(letters), 3)]
    amino_acid = standard_dna_table.forward_table.get
    unused = defaultdict(list)
    for codon in rng.sample(codons, len(codons)):
        unused[amino_acid(codon)].append(codon)
    return "".join(unused[amino_acid(codon)].pop() for codon in codons)


def with_run(draw: Draw, run: str) -> Draw:
    def interrupted(rng: random.Random) -> str:
        letters = draw(rng)
        return letters[: len(letters) // 2] + run + letters[len(letters) // 2 :]

    return interrupted


def _cases(soft_masked: str) -> dict[str, Case]:
    def soft_stretch(rng: random.Random) -> str:
        return stretch(rng, soft_masked, 1000)

    def bases_around(count: int) -> Side:
        return Side(f"150 bases around {count} N", with_run(bases(150), "N" * count))

    def residues_around(count: int) -> Side:
        return Side(f"120 residues around {count} X", with_run(residues(120), "X" * count))

    dna = Side("100 bases", bases(100))
    long_dna = Side("300 bases", bases(300))
    codons = Side("100 codons with no stop", gene(100))
    soft = Side("1,000 real bases, repeats in lower case", soft_stretch)
    hard = Side("1,000 real bases, repeats as N", lambda rng: re.sub("[a-z]", "N", soft_stretch(rng)))
    plain = Side("300 real bases", lambda rng: stretch(rng, soft_masked, 300))
    protein = Side("120 residues", residues(120))
    ending = Side("120 residues and `*`", residues(120, last="*"))
    whole = Side("M, 120 residues and `*`", residues(120, first="M", last="*"))
    profile = Side("The example globins", None)
    return {
        "dna": Case(dna, Side("150 bases", bases(150))),
        **{f"N-{count}": Case(dna, bases_around(count)) for count in (15, 50, 150)},
        "masked": Case(dna, hard),
        "masked-doublet": Case(dna, hard, "significance --null doublet"),
        "masked-triplet": Case(dna, hard, "significance --null triplet"),
        "masked-window": Case(dna, hard, "significance --null window"),
        "masked-search": Case(dna, soft, "search --mask lowercase"),
        "protein": Case(protein, protein),
        **{f"X-{count}": Case(protein, residues_around(count)) for count in (20, 60, 120)},
        "translate-query": Case(long_dna, protein, "search --translate query"),
        "translate-target": Case(protein, long_dna, "search --translate target"),
        "translate-both": Case(long_dna, long_dna, "search --translate both"),
        "translate-genes": Case(codons, codons, "search --translate both"),
        "human-masked": Case(dna, soft, "significance --mask lowercase --shuffle both"),
        "human-translated": Case(protein, plain, "significance --translate target"),
        "human-translated-query": Case(plain, protein, "significance --translate query --shuffle query"),
        "human-search-doublet": Case(dna, plain, "search --null doublet"),
        "human-search-window": Case(dna, plain, "search --null window --stop-after 10"),
        "profile": Case(profile, protein, "significance --profile"),
        "profile-human": Case(profile, plain, "significance --profile --translate target --mask low-complexity"),
        "stop": Case(ending, ending, "significance --mode global"),
        "M-and-stop": Case(whole, whole, "significance --mode global"),
        "M-kept": Case(whole, whole, "significance --mode global --keep-ends 1"),
    }


def unrelated_pairs(harness: Harness, masked_dna: Path) -> Iterator[Row]:
    """The share of unrelated pairs that get a small p from 199 shuffles. --queries is the number of pairs.

    A search has as many queries as targets, and tests each against each.
    """
    soft_masked = max(read_fasta(masked_dna, keep_case=True).values(), key=len)
    return _rows(harness, _cases(soft_masked))


def unrelated_genes(harness: Harness, examples: Path) -> Iterator[Row]:
    """The same share for pairs of E. coli's genes, drawn at random from those of up to 900 bases that Prodigal finds.

    A few such pairs are related. The last row pairs copies of one gene whose synonymous codons are dealt anew.
    """
    if not is_installed("prodigal"):
        return iter(())
    genes = [letters for letters in predicted(harness, genome(examples, "E. coli"), "-d") if len(letters) <= 900]
    any_gene = Side("A gene", lambda rng: rng.choice(genes))
    one_gene_recoded = Side("One gene, recoded", lambda rng: recoded(rng, genes[len(genes) // 2]))
    nulls = ("permutation", "doublet", "triplet", "codon", "synonymous")
    cases = {null: Case(any_gene, any_gene, f"significance --null {null}") for null in nulls}
    cases["codon-global"] = Case(any_gene, any_gene, "significance --null codon --mode global")
    cases["codon-global-kept"] = Case(any_gene, any_gene, "significance --null codon --mode global --keep-ends 3")
    cases["recoded"] = Case(one_gene_recoded, one_gene_recoded, "significance --null synonymous")
    return _rows(harness, cases)


def _rows(harness: Harness, cases: dict[str, Case]) -> Iterator[Row]:
    for name, case in harness.chosen(cases).items():
        rng = harness.rng(name)
        command, *options = case.command.split()
        records = pairs = harness.query_count
        if command == "search":
            records = ceil(sqrt(pairs))
            pairs = records**2
            options += map(str, _EVERY_PAIR)
        files = [_file_of(harness, side.draw, rng, records) for side in (case.query, case.target)]
        output = harness.gpualign(
            command, *files, *options, "--shuffles", _SHUFFLES, "--format", "tsv", "--columns", "p"
        )
        p_values = [float(line) for line in output.text.splitlines()[1:]]
        shares = {f"p ≤ {level}": share(sum(p <= level for p in p_values), pairs) for level in (0.05, 0.01)}
        yield {
            "Row": name,
            "Query": case.query.description,
            "Target": case.target.description,
            "Command": f"`{case.command}`",
            "Pairs": f"{pairs:,}",
            **shares,
        }


def _file_of(harness: Harness, draw: Draw | None, rng: random.Random, records: int) -> Path:
    if draw is None:
        alignment = harness.gpualign("search", f"{GLOBINS}:HBA_HUMAN", GLOBINS, "--format", "a3m")
        return harness.file(alignment.text, ".a3m")
    return harness.fasta(named("s", (draw(rng) for _ in range(records))))
