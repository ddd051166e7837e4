"""The domains that `gpualign domains` finds, beside those of hmmsearch."""

import io
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from xopen import xopen

from gpualign.families.filter import FilterDesign
from gpualign.families.plan import plan_domains
from gpualign.families.results import DOMAIN_OUTPUT, Domains
from gpualign.options.table import DomainOptions
from scripts.tools.accuracy.harness import Harness, Row, is_installed, share
from scripts.tools.accuracy.sequences import drawn, genome, named, predicted_proteins, read_plainly_named

# Each has our options, and hmmsearch's.
_SELECTIONS: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "`--cutoffs gathering`": ({"cutoffs": "gathering"}, ("--cut_ga",)),
    "`--evalue 1e-5`": ({"evalue": 1e-5}, ("-E", "1e-5")),
    "`--evalue 10`": ({"evalue": 10}, ("-E", "10")),
}
_SPECIES = ("E. coli", "V. cholerae", "S. aureus N315")
_ALTERNATIVES = {
    "gapless_chance": (0.2, 0.02),
    "gap_open": (15, 23),
    "gapped_chance": (0.005, 0.0005),
    "repeat_margin": (0,),
    "sum_margin": (0, 4),
    "shortest_summed": (0,),
}
# One lost hit changes the conditional E-values of its model's others, and so the count of their weak domains.
_COUNTED_AMONG_HITS = slice(9, 12)


def domains(harness: Harness, library: Path, database: Path, examples: Path) -> Iterator[Row]:
    """How many of hmmsearch's domains we give, with all its scores, E-values and coordinates, and how many others.

    The proteins are three proteomes that Prodigal finds, and a random draw from the database.
    """
    if not (is_installed("hmmsearch") and is_installed("prodigal")):
        return
    models = _plain_library(harness, library)
    for name in harness.chosen(dict.fromkeys([*_SPECIES, "drawn"])):
        if name == "drawn":
            proteins = _drawn_proteins(harness, database)
        else:
            proteins = harness.fasta(named("protein", predicted_proteins(harness, genome(examples, name))))
        row = {"Row": name}
        extra = 0
        for heading, (options, flags) in _SELECTIONS.items():
            theirs = _of_hmmsearch(harness, models, proteins, flags)
            arguments = [f"--{option}={value}" for option, value in options.items()]
            own = _domains_in(harness.gpualign("domains", models, proteins, "--format=domtblout", *arguments).text)
            row[heading] = f"{len(own & theirs):,} of {len(theirs):,}"
            extra += len(own - theirs)
        yield row | {"Others": str(extra)}


def filter_designs(harness: Harness, library: Path, database: Path) -> Iterator[Row]:
    """The share of hmmsearch's domains that the filter keeps, with each of its values changed in turn.

    The proteins are a random draw from the database. It always measures the code of this checkout.
    """
    if not is_installed("hmmsearch"):
        return
    models = _plain_library(harness, library)
    proteins = _drawn_proteins(harness, database)
    changes = {f"{name}={value}": {name: value} for name, values in _ALTERNATIVES.items() for value in values}
    for name, change in harness.chosen({"shipped": {}} | changes).items():
        row = {"Row": name}
        seconds = 0.0
        for heading, (options, flags) in _SELECTIONS.items():
            theirs = _of_hmmsearch(harness, models, proteins, flags)
            start = time.process_time()
            plan = plan_domains(models, proteins, DomainOptions(threads=1, **options), FilterDesign(**change))
            Domains(plan.run(), DOMAIN_OUTPUT).write(table := io.StringIO(), "domtblout")
            seconds += time.process_time() - start
            row[heading] = share(len(_domains_in(table.getvalue()) & theirs), len(theirs))
        yield row | {"CPU time of the three": f"{seconds:.1f} s"}


def _plain_library(harness: Harness, library: Path) -> Path:
    """Unpacks a library of text, so that hmmsearch is not charged for that."""
    if library.suffix == ".h3m":
        return library
    with xopen(library, threads=0) as stream:
        return harness.file(stream.read(), ".hmm")


def _drawn_proteins(harness: Harness, database: Path) -> Path:
    return harness.fasta(drawn(harness.rng("proteins"), read_plainly_named(database, "protein"), harness.query_count))


def _of_hmmsearch(harness: Harness, models: Path, proteins: Path, flags: tuple[str, ...]) -> set[tuple[str, ...]]:
    table = ("--noali", "-o", "/dev/null", "--domtblout", "/dev/stdout")
    return _domains_in(harness.peer("hmmsearch", "--cpu", 0, *flags, *table, models, proteins).text)


def _domains_in(table: str) -> set[tuple[str, ...]]:
    lines = [line.split() for line in table.splitlines() if not line.startswith("#")]
    for fields in lines:
        del fields[_COUNTED_AMONG_HITS]
    return set(map(tuple, lines))
