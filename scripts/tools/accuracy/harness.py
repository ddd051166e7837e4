"""Runs gpualign and its peers on sequences, reads their hits, and prints tables."""

import json
import random
import resource
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, TypeVar

T = TypeVar("T")
Sequences = dict[str, str]  # Letters by id.
Pair = tuple[str, str]  # The ids of a query and a target.
Row = dict[str, str]  # Cells by heading.

_COLUMNS = "query,target,identity,target_start,target_end,evalue,bits"  # They begin and end as BLAST's do.
_HMMER = ("phmmer", "jackhmmer", "hmmsearch")
_BLAST_DATABASE_TYPES = {"blastp": "prot", "blastx": "prot", "blastn": "nucl", "tblastn": "nucl"}


class Search(NamedTuple):
    program: str
    options: str = ""

    def __str__(self) -> str:
        return f"`{self.program} {self.options}`" if self.options else self.program


def ours(options: str = "") -> Search:
    return Search("gpualign", options)


class Hit(NamedTuple):
    query: str
    target: str
    evalue: float
    bits: float
    target_span: tuple[int, int] = (0, 0)  # In blast6, the minus strand runs backwards. HMMER's table has none.


@dataclass
class Found:
    hits: list[Hit]
    seconds: float  # Of CPU time.

    @cached_property
    def evalues(self) -> dict[Pair, float]:
        """The best E-value of each pair."""
        worst_first = sorted(self.hits, key=lambda hit: hit.evalue, reverse=True)
        return {(hit.query, hit.target): hit.evalue for hit in worst_first}

    def pairs_within(self, evalue: float) -> set[Pair]:
        return {pair for pair, own in self.evalues.items() if own <= evalue}


class Output(NamedTuple):
    text: str
    seconds: float


@dataclass
class Harness:
    folder: Path
    seed: int
    query_count: int
    row_names: Sequence[str]  # Empty for all rows.
    command: Sequence[object]  # Starts gpualign.
    extra_options: Sequence[str]

    def rng(self, purpose: str) -> random.Random:
        """Each purpose has a generator of its own, so that a row does not depend on which others are run."""
        return random.Random(f"{self.seed} {purpose}")

    def chosen(self, rows: Mapping[str, T]) -> dict[str, T]:
        """Returns the rows that were asked for."""
        if unknown := [name for name in self.row_names if name not in rows]:
            raise SystemExit(f"There is no row {unknown[0]}: choose from {', '.join(rows)}")
        return {name: row for name, row in rows.items() if not self.row_names or name in self.row_names}

    def searches(self, rows: Mapping[str, Search]) -> dict[str, Search]:
        """Returns the searches that were asked for, and can be run."""
        return {name: search for name, search in self.chosen(rows).items() if is_installed(search.program)}

    def file(self, text: str, suffix: str) -> Path:
        """A file is named by its contents, so a kept result can never be that of other data."""
        path = self.folder / f"{_digest(text)}{suffix}"
        if not path.exists():
            _write_whole(path, text)
        return path

    def fasta(self, sequences: Sequences) -> Path:
        return self.file("".join(f">{name}\n{letters}\n" for name, letters in sequences.items()), ".fa")

    def gpualign(self, command: str, *arguments: object) -> Output:
        return _run([*self.command, command, "--threads", 1, *arguments, *self.extra_options])

    def peer(self, program: str, *arguments: object) -> Output:
        """Runs another program, unless the folder holds its output for these arguments."""
        installed = Path(shutil.which(program) or program).stat()
        identity = [program, installed.st_size, installed.st_mtime, *map(str, arguments)]
        kept = self.folder / f"{_digest(json.dumps(identity))}.json"
        if not kept.exists():
            _write_whole(kept, json.dumps(_run([program, *arguments])))
        return Output(*json.loads(kept.read_text()))

    def search(self, search: Search, queries: Sequences | Path, database: Sequences, evalue: float) -> Found:
        """Returns every hit up to this E-value."""
        query_file = queries if isinstance(queries, Path) else self.fasta(queries)
        database_file = self.fasta(database)
        options = shlex.split(search.options)
        if search.program == "gpualign":
            output = self._own_search(options, query_file, database_file, evalue)
        else:
            output = self._peer_search(search.program, options, query_file, database_file, evalue, len(database))
        parse = _hmmer_hit if search.program in _HMMER else _blast_hit
        lines = [line for line in output.text.splitlines() if line and not line.startswith("#")]
        return Found([parse(line) for line in lines], output.seconds)

    def _own_search(self, options: list[str], queries: Path, database: Path, evalue: float) -> Output:
        arguments = [queries, database, "--top", 0, "--evalue", evalue, *options]
        if "--format" in options:
            return self.gpualign("search", *arguments)
        # blast6 rounds E-values so far that some would cross a limit.
        output = self.gpualign("search", *arguments, "--format", "tsv", "--columns", _COLUMNS)
        _heading, _, rows = output.text.partition("\n")
        return Output(rows, output.seconds)

    def _peer_search(
        self, program: str, options: list[str], queries: Path, database: Path, evalue: float, target_count: int
    ) -> Output:
        if program in _HMMER:
            table = ["--noali", "-o", "/dev/null", "--tblout", "/dev/stdout"]
            return self.peer(program, *options, "--cpu", 0, "-E", evalue, *table, queries, database)
        if program in _BLAST_DATABASE_TYPES:
            # DIAMOND refuses a FASTA file that has a BLAST database of the same name.
            made = database.with_suffix(".blast")
            self.peer("makeblastdb", "-in", database, "-dbtype", _BLAST_DATABASE_TYPES[program], "-out", made)
            limits = ["-evalue", evalue, "-max_target_seqs", max(target_count, 5)]
            return self.peer(program, *options, "-query", queries, "-db", made, *limits, "-outfmt", 6)
        if program == "diamond":
            limits = ["--evalue", evalue, "--max-target-seqs", 0]
            return self.peer(program, *options, "--query", queries, "--db", database, *limits, "--threads", 1)
        return self.peer(program, *options, "-q", "-T", 1, "-m", 8, "-E", evalue, queries, database)


def is_installed(program: str) -> bool:
    if program == "gpualign" or shutil.which(program):
        return True
    print(f"Skipped what needs {program}, which is not installed.", file=sys.stderr)
    return False


def share(part: int, whole: int) -> str:
    return f"{part / whole:.2%}" if whole else "NA"


def print_table(rows: Iterable[Row]) -> None:
    """Prints each row as soon as it is measured."""
    for number, row in enumerate(rows):
        if number == 0:
            print(f"| {' | '.join(row)} |")
            print("|---" * len(row) + "|")
        print(f"| {' | '.join(row.values())} |", flush=True)


def _run(command: Sequence[object]) -> Output:
    words = [str(word) for word in command]
    before = _seconds_of_children()
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{shlex.join(words)} failed:\n{done.stderr}")
    return Output(done.stdout, _seconds_of_children() - before)


def _seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:20]


def _write_whole(path: Path, text: str) -> None:
    """An interrupted run must not leave half a file for the next to trust."""
    draft = path.with_suffix(".draft")
    draft.write_text(text)
    draft.replace(path)


def _blast_hit(line: str) -> Hit:
    query, target, *_, target_start, target_end, evalue, bits = line.split("\t")[:12]
    return Hit(query, target, float(evalue), float(bits), (int(target_start), int(target_end)))


def _hmmer_hit(line: str) -> Hit:
    target, _, query, _, evalue, bits = line.split()[:6]
    return Hit(query, target, float(evalue), float(bits))
