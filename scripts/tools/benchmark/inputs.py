"""The benchmark's data, and how gpualign is run on it."""

import gzip
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from Bio import SeqIO

from scripts.tools.benchmark.harness import Contender, command

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"


def letters_in(path: Path, kind: str = "fasta") -> list[str]:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as stream:
        return [str(record.seq).upper() for record in SeqIO.parse(stream, kind)]


def total(sequences: list[str]) -> int:
    return sum(map(len, sequences))


@dataclass
class Inputs:
    data: Path
    database: Path
    examples: Path
    scratch: Path
    backend: str
    query_count: int
    swiss_prot: Path | None

    @property
    def options(self) -> dict[str, Any]:
        return {"backend": self.backend, "threads": 1}

    @property
    def hardware(self) -> tuple[object, ...]:
        return "--backend", self.backend, "--threads", 1

    def gpualign(self, *arguments: object, **settings: Any) -> Contender:
        hardware = () if "--help" in arguments else self.hardware
        run = command(sys.executable, "-m", "gpualign", arguments[0], *hardware, *arguments[1:], **settings)
        assert run
        return run

    def index(self, path: Path) -> None:
        subprocess.run([sys.executable, "-m", "gpualign", "index", path], check=True, capture_output=True)

    def example(self, name: str) -> Path | None:
        if (self.examples / name).exists():
            return self.examples / name
        print(f"Skipped the workloads that need {self.examples / name}\n")
        return None

    @cached_property
    def e_coli(self) -> str:
        path = self.example("ragout/examples/E.Coli/references/MG1655-K12.fasta.gz")
        return letters_in(path)[0] if path else ""

    def fasta(self, name: str, sequences: list[str]) -> Path:
        path = self.scratch / f"{name}.fa"
        if not path.exists():
            path.write_text("".join(f">{name}{number}\n{letters}\n" for number, letters in enumerate(sequences)))
        return path

    @cached_property
    def queries(self) -> list[str]:
        return letters_in(self.data / "proteins" / "benchmark_queries.fasta")[: self.query_count]

    @cached_property
    def targets(self) -> list[str]:
        return letters_in(self.database)

    @property
    def scan_cells(self) -> int:
        return total(self.queries) * total(self.targets)

    @property
    def scan_files(self) -> tuple[Path, Path]:
        return self.fasta("query", self.queries), self.fasta("target", self.targets)

    @property
    def shuffled_pair(self) -> tuple[str, str]:
        """306 and 361 residues, from the first two targets that are long enough."""
        first, second = [target for target in self.targets if len(target) >= 361][:2]
        return first[:306], second[:361]

    @property
    def mitochondria(self) -> tuple[Path, Path]:
        return self.data / "dna" / "MT-human.fa", self.data / "dna" / "MT-orang.fa"
