"""The command line: one sub-command for each table."""

import argparse
import shlex
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from scripts.tools import accuracy
from scripts.tools.accuracy import (
    chance_hits,
    decoys,
    discoveries,
    families,
    iteration,
    null_pairs,
    recall,
    scop,
    shuffles,
    tails,
)
from scripts.tools.accuracy.harness import Harness, Row, print_table


class Table(NamedTuple):
    rows: Callable[..., Iterator[Row]]  # Takes the harness, and the arguments that `inputs` names.
    inputs: tuple[str, ...]
    queries: int  # How many, unless --queries is given.


TABLES = {
    "scop": Table(scop.scop, ("domains", "classes"), 1000),
    "kept": Table(recall.kept, ("database", "query_file"), 100),
    "proteomes": Table(recall.proteomes, ("examples",), 0),
    "genomes": Table(recall.genomes, ("examples",), 200),
    "profiles": Table(recall.profiles, ("database", "alignments"), 0),
    "domains": Table(families.domains, ("library", "database", "examples"), 3000),
    "filter": Table(families.filter_designs, ("library", "database"), 3000),
    "crowds": Table(iteration.crowds, ("database", "protein"), 0),
    "family": Table(iteration.large_family, ("database", "protein"), 0),
    "decoys": Table(decoys.whole_proteins, ("database",), 200),
    "classes": Table(decoys.by_class, ("database",), 50),
    "translated": Table(decoys.translated, ("database", "examples"), 200),
    "agreement": Table(decoys.agreement, ("database", "parts"), 50),
    "dna": Table(chance_hits.dna, ("examples",), 500),
    "probes": Table(chance_hits.probes, ("examples",), 20),
    "copies": Table(chance_hits.copies, ("examples",), 60),
    "shuffles": Table(null_pairs.unrelated_pairs, ("masked_dna",), 2000),
    "fdr": Table(discoveries.false_discoveries, (), 400),
    "genes": Table(null_pairs.unrelated_genes, ("examples",), 2000),
    "lambda": Table(shuffles.gumbel_lambda, ("matrices",), 1),
    "tail": Table(tails.known_tails, (), 20),
    "orthologues": Table(tails.orthologues, ("database",), 20),
}


def existing(text: str) -> Path:
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return Path(text)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is less than 1")
    return int(text)


_FILE = {"type": existing, "required": True, "metavar": "FILE"}
INPUTS: dict[str, dict[str, Any]] = {
    "domains": _FILE | {"help": "SCOP40's domains, as FASTA"},
    "classes": _FILE | {"help": "a line for each domain to use, with its id and its class, such as a.1.1.2"},
    "database": _FILE | {"help": "whole proteins, such as DB.fasta.gz of mmseqs2-examples"},
    "library": _FILE | {"help": "models of HMMER with gathering cut-offs, such as a part of Pfam"},
    "query_file": _FILE | {"help": "other proteins, such as QUERY.fasta.gz of mmseqs2-examples"},
    "protein": _FILE | {"help": "one protein of a large family, such as Era of E. coli (P06616)"},
    "alignments": _FILE | {"nargs": "+", "help": "Stockholm files of one protein family each"},
    "masked_dna": _FILE | {"help": "DNA whose repeats are in lower case, such as a part of UCSC's hg19"},
    "examples": {"type": Path, "default": Path("/usr/share/doc"), "help": "where Debian's example packages are"},
    "matrices": {"type": Path, "default": Path("/usr/share/ncbi/data"), "help": "where BLAST's matrices are"},
    "parts": {"type": positive, "metavar": "N", "help": "search only the first N parts of the database"},
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("scripts/accuracy", description=accuracy.__doc__)
    commands = parser.add_subparsers(dest="table", required=True, metavar="TABLE")
    for name, table in TABLES.items():
        description = table.rows.__doc__ or ""
        command = commands.add_parser(name, help=description.splitlines()[0], description=description)
        for input_name in table.inputs:
            command.add_argument(f"--{input_name.replace('_', '-')}", **INPUTS[input_name])
        command.set_defaults(queries=table.queries)
        if table.queries:
            command.add_argument("--queries", type=positive, metavar="N", help=f"how many ({table.queries})")
        command.add_argument("--seed", type=positive, default=1, help="draws the queries (1)")
        command.add_argument("--rows", nargs="+", default=[], metavar="ROW", help="only these, by the first column")
        command.add_argument("--options", default="", help="more options for gpualign, as --options='--sensitive'")
        command.add_argument("--gpualign", type=existing, metavar="FILE", help="run this gpualign, such as a release")
        command.add_argument("--work", type=Path, metavar="DIR", help="keep the peers' results here for later runs")
    return parser


def _command(other_copy: Path | None) -> list[object]:
    if other_copy is None:
        return [sys.executable, "-m", "gpualign"]
    # This script runs with its own tree on PYTHONPATH, from which the other copy would import gpualign.
    return ["env", "-u", "PYTHONPATH", other_copy.resolve()]


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    table = TABLES[options.table]
    with tempfile.TemporaryDirectory() as scratch:
        harness = Harness(
            folder=options.work or Path(scratch),
            seed=options.seed,
            query_count=options.queries,
            row_names=options.rows,
            command=_command(options.gpualign),
            extra_options=shlex.split(options.options),
        )
        harness.folder.mkdir(parents=True, exist_ok=True)
        print_table(table.rows(harness, **{name: getattr(options, name) for name in table.inputs}))
