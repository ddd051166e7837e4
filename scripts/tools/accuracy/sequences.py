"""Reads the data, and makes queries from it."""

import random
from collections.abc import Iterable
from pathlib import Path

from Bio.SeqIO.FastaIO import SimpleFastaParser
from xopen import xopen

from scripts.tools.accuracy.harness import Harness, Sequences

GLOBINS = Path(__file__).parents[3] / "examples" / "globins.fasta"
GENOMES = {
    "E. coli": "ragout/examples/E.Coli/references/MG1655-K12.fasta.gz",
    "V. cholerae": "ragout/examples/V.Cholerae/references/O395.fasta.gz",
    "S. aureus": "ragout/examples/S.Aureus/references/COL.fasta.gz",
    "S. aureus N315": "ragout/examples/S.Aureus/references/N315.fasta.gz",
    "H. pylori": "ragout/examples/H.Pylori/references/G27.fasta.gz",
}


def read_fasta(path: Path, *, keep_case: bool = False) -> Sequences:
    with xopen(path, threads=0) as stream:
        return {
            title.split()[0]: letters if keep_case else letters.upper() for title, letters in SimpleFastaParser(stream)
        }


def named(prefix: str, sequences: Iterable[str]) -> Sequences:
    return {f"{prefix}{number}": letters for number, letters in enumerate(sequences)}


def read_plainly_named(path: Path, prefix: str) -> Sequences:
    """Each program shortens an id such as sp|P69905|HBA_HUMAN in its own way, so the records get new ones."""
    return named(prefix, read_fasta(path).values())


def genome(examples: Path, species: str) -> Sequences:
    path = examples / GENOMES[species]
    if not path.exists():
        raise SystemExit(f"{path} does not exist: install ragout-examples, or give --examples")
    return read_plainly_named(path, "chromosome")


def chromosome(examples: Path, species: str) -> str:
    return genome(examples, species)["chromosome0"]


def predicted(harness: Harness, dna: Sequences, flag: str) -> list[str]:
    """Returns the genes that Prodigal finds: as proteins if `flag` is -a, and as DNA if it is -d."""
    output = harness.peer("prodigal", "-q", "-i", harness.fasta(dna), flag, "/dev/stdout", "-o", "/dev/null")
    return [letters for _, letters in SimpleFastaParser(iter(output.text.splitlines()))]


def predicted_proteins(harness: Harness, dna: Sequences) -> list[str]:
    return [letters.rstrip("*") for letters in predicted(harness, dna, "-a")]


def drawn(rng: random.Random, sequences: Sequences, count: int) -> Sequences:
    if count > len(sequences):
        raise SystemExit(f"{count} queries are needed, but there are only {len(sequences)} sequences to draw from")
    return dict(rng.sample(list(sequences.items()), count))


def stretch(rng: random.Random, letters: str, length: int) -> str:
    start = rng.randint(0, max(0, len(letters) - length))
    return letters[start : start + length]


def shuffled(rng: random.Random, letters: str) -> str:
    return "".join(rng.sample(letters, len(letters)))
