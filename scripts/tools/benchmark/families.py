"""A library of families against proteomes, beside hmmsearch."""

import gzip
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from scripts.tools.benchmark.harness import Workload, command, peak_megabytes
from scripts.tools.benchmark.inputs import Inputs, letters_in
from scripts.tools.benchmark.searches import proteome

_GENOMES = {
    "E. coli": "E.Coli/references/MG1655-K12",
    "V. cholerae": "V.Cholerae/references/O395",
    "S. aureus": "S.Aureus/references/N315",
}
# Our flags, and those of hmmsearch.
_GATHERING = ("--cutoffs", "gathering"), ("--cut_ga",)
_SIGNIFICANT = ("--evalue", "1e-5"), ("-E", "1e-5")


def families(inputs: Inputs) -> Iterator[Workload]:
    if not (source := inputs.data / "families" / "pfam198.hmm.gz").exists():
        print(f"Skipped the workloads that need {source}\n")
        return
    library = inputs.scratch / "library.hmm"
    library.write_bytes(gzip.decompress(source.read_bytes()))
    for species, example in _GENOMES.items():
        if not (proteins := proteome(inputs, Path(example).name, example)):
            return
        for flags in (_GATHERING, _SIGNIFICANT):
            yield _against_hmmsearch(inputs, species, library, proteins, flags)
    _report_memory(inputs, library, proteins)
    if inputs.swiss_prot:
        proteins = inputs.fasta("swiss_prot", letters_in(inputs.swiss_prot))
        workload = _against_hmmsearch(inputs, "SP", library, proteins, _GATHERING)
        workload.most_repeats = 1
        yield workload


def _against_hmmsearch(
    inputs: Inputs, name: str, library: Path, proteins: Path, flags: tuple[tuple[str, ...], tuple[str, ...]]
) -> Workload:
    own_flags, its_flags = flags
    tables: dict[str, set[tuple[str, ...]]] = {}

    def keep(tool: str, text: str) -> None:
        lines = (line.split() for line in text.splitlines() if not line.startswith("#"))
        tables[tool] = {(fields[0], fields[3], fields[13], *fields[19:21]) for fields in lines}

    def notes() -> str:
        ours, theirs = tables["ours"], tables.get("hmmsearch", set())
        return (
            f"the scores and envelopes of {len(ours & theirs):,} of its {len(theirs):,}, and {len(ours - theirs)} more"
        )

    table = ("--noali", "-o", "/dev/null", "--domtblout", "/dev/stdout")
    peer = command("hmmsearch", "--cpu", 0, *its_flags, *table, library, proteins, read=partial(keep, "hmmsearch"))
    ours = inputs.gpualign(
        "domains", library, proteins, *own_flags, "--format", "domtblout", read=partial(keep, "ours")
    )
    return Workload(f"198 families against {name}, {' '.join(own_flags)}", ours, {"hmmsearch": peer}, 2, notes=notes)


def _report_memory(inputs: Inputs, library: Path, proteins: Path) -> None:
    larger_library = inputs.scratch / "tenfold.hmm"
    larger_library.write_bytes(library.read_bytes() * 10)
    more_proteins = inputs.fasta("tenfold_proteome", letters_in(proteins) * 10)
    print("The peak memory of domains, against the last of those proteomes")
    for title, files in (
        ("as it is", (library, proteins)),
        ("ten times the library", (larger_library, proteins)),
        ("ten times the proteins", (library, more_proteins)),
    ):
        print(f"  {title:<24}{peak_megabytes('domains', *files, *_GATHERING[0], *inputs.hardware):5.0f} MB")
    print(flush=True)
