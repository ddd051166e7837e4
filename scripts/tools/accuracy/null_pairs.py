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


class Case(NamedTuple):
    query: Draw | None  # None stands for the profile of the example globins.
    target: Draw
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
    def soft(rng: random.Random) -> str:
        return stretch(rng, soft_masked, 1000)

    def hard(rng: random.Random) -> str:
        return re.sub("[a-z]", "N", soft(rng))

    def plain(rng: random.Random) -> str:
        return stretch(rng, soft_masked, 300)

    ending = residues(120, last="*")
    whole = residues(120, first="M", last="*")
    return {
        "dna": Case(bases(100), bases(150)),
        **{f"N-{count}": Case(bases(100), with_run(bases(150), "N" * count)) for count in (15, 50, 150)},
        "masked": Case(bases(100), hard),
        "masked-doublet": Case(bases(100), hard, "significance --null doublet"),
        "masked-triplet": Case(bases(100), hard, "significance --null triplet"),
        "masked-window": Case(bases(100), hard, "significance --null window"),
        "masked-search": Case(bases(100), soft, "search --mask lowercase"),
        "protein": Case(residues(120), residues(120)),
        **{f"X-{count}": Case(residues(120), with_run(residues(120), "X" * count)) for count in (20, 60, 120)},
        "translate-query": Case(bases(300), residues(120), "search --translate query"),
        "translate-target": Case(residues(120), bases(300), "search --translate target"),
        "translate-both": Case(bases(300), bases(300), "search --translate both"),
        "translate-genes": Case(gene(100), gene(100), "search --translate both"),
        "human-masked": Case(bases(100), soft, "significance --mask lowercase --shuffle both"),
        "human-translated": Case(residues(120), plain, "significance --translate target"),
        "human-translated-query": Case(plain, residues(120), "significance --translate query --shuffle query"),
        "human-search-doublet": Case(bases(100), plain, "search --null doublet"),
        "human-search-window": Case(bases(100), plain, "search --null window --stop-after 10"),
        "profile": Case(None, residues(120), "significance --profile"),
        "profile-human": Case(None, plain, "significance --profile --translate target --mask low-complexity"),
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

    def any_gene(rng: random.Random) -> str:
        return rng.choice(genes)

    def one_gene_recoded(rng: random.Random) -> str:
        return recoded(rng, genes[len(genes) // 2])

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
        files = [_file_of(harness, draw, rng, records) for draw in (case.query, case.target)]
        output = harness.gpualign(
            command, *files, *options, "--shuffles", _SHUFFLES, "--format", "tsv", "--columns", "p"
        )
        p_values = [float(line) for line in output.text.splitlines()[1:]]
        shares = {f"p ≤ {level}": share(sum(p <= level for p in p_values), pairs) for level in (0.05, 0.01)}
        yield {"Row": name, "Pairs": f"{pairs:,}", **shares}


def _file_of(harness: Harness, draw: Draw | None, rng: random.Random, records: int) -> Path:
    if draw is None:
        alignment = harness.gpualign("search", f"{GLOBINS}:HBA_HUMAN", GLOBINS, "--format", "a3m")
        return harness.file(alignment.text, ".a3m")
    return harness.fasta(named("s", (draw(rng) for _ in range(records))))
