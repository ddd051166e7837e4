"""Searches of genomes and for distant relatives, on the sequences of Debian's example packages."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

from scripts.tools.benchmark.harness import Workload, command, peak_megabytes
from scripts.tools.benchmark.inputs import Inputs, letters_in

_EVERY_COPY = ("--per-target", 0, "--evalue", 1e-10)
_BLAST_TABLE = ("-evalue", 1e-10, "-outfmt", 6)
_GUIDE_LENGTH = 20
_REPEATED_GUIDE = "GCCGGATGCGGCGTAAACGC"  # From the REP elements of E. coli.
_PROTEOME_PAIRS = {
    "V. cholerae's proteome against E. coli's": ("V.Cholerae/references/O395", "E.Coli/references/MG1655-K12"),
    "H. pylori's proteome against S. aureus's": ("H.Pylori/references/G27", "S.Aureus/references/N315"),
}


def _indexed(inputs: Inputs, name: str, sequences: list[str]) -> object:
    path = inputs.fasta(name, sequences)
    inputs.index(path)
    if make := command("makeblastdb", "-in", path, "-dbtype", "nucl"):
        make()
    return path


def genomes(inputs: Inputs) -> Iterator[Workload]:
    cholerae = inputs.example("ragout/examples/V.Cholerae/references/O395.fasta.gz")
    if not inputs.e_coli or not cholerae:
        return
    rng, genome = random.Random(1), _indexed(inputs, "coli", [inputs.e_coli])
    stretches = [inputs.e_coli[start : start + 1000] for start in rng.sample(range(len(inputs.e_coli) - 1000), 200)]
    changed = [
        "".join(rng.choice("ACGT".replace(base, "")) if rng.random() < 0.1 else base for base in stretch)
        for stretch in stretches
    ]
    queries = inputs.fasta("stretch", changed)
    blastn = command("blastn", "-task", "blastn", "-query", queries, "-db", genome, *_BLAST_TABLE)
    ours = inputs.gpualign("search", queries, genome, "--method", "blast", *_EVERY_COPY)
    yield Workload("200 stretches of 1 kb against E. coli", ours, {"blastn": blastn}, 1)

    if not (prodigal := command("prodigal", "-q", "-i", genome, "-a", predicted := inputs.scratch / "predicted.fa")):
        return
    prodigal()
    proteins = inputs.fasta("protein", [protein.rstrip("*") for protein in letters_in(predicted)[::100]])
    genome = _indexed(inputs, "cholerae", letters_in(cholerae))
    tblastn = command("tblastn", "-seg", "no", "-comp_based_stats", 0, "-query", proteins, "-db", genome, *_BLAST_TABLE)
    for method, target in (("exact", 0.5), ("blast", 1)):
        ours = inputs.gpualign("search", proteins, genome, "--translate", "target", "--method", method, *_EVERY_COPY)
        yield Workload(f"44 proteins against V. cholerae, --method {method}", ours, {"tblastn": tblastn}, target)


def long_queries(inputs: Inputs) -> Iterator[Workload]:
    pylori = inputs.example("ragout/examples/H.Pylori/references/G27.fasta.gz")
    aureus = inputs.example("ragout/examples/S.Aureus/references/N315.fasta.gz")
    if not (inputs.e_coli and pylori and aureus):
        return
    coli = _indexed(inputs, "coli", [inputs.e_coli])
    two_genomes = inputs.fasta("pylori", letters_in(pylori)), _indexed(inputs, "aureus", letters_in(aureus))
    for title, (query, genome), target in (
        ("Phage lambda against E. coli", (inputs.data / "dna/lambda_virus.fa", coli), 0.4),
        ("H. pylori's genome against S. aureus's", two_genomes, 1),
    ):
        blastn = command("blastn", "-task", "blastn", "-query", query, "-db", genome, *_BLAST_TABLE)
        ours = inputs.gpualign("search", query, genome, "--method", "blast", *_EVERY_COPY)
        yield Workload(title, ours, {"blastn": blastn}, target)
    on_one, on_two = (
        inputs.gpualign("search", *two_genomes, "--method", "blast", *_EVERY_COPY, "--threads", count)
        for count in (1, 2)
    )
    yield Workload("The same on two threads", on_two, {"one thread": on_one}, 1.7)

    if not (source := inputs.database.with_name("QUERY.fasta.gz")).exists():
        return
    bases = inputs.fasta("bases", [inputs.e_coli[:1_400_000]])
    proteins = inputs.fasta("twenty", letters_in(source)[:20])
    ours = inputs.gpualign("search", bases, proteins, "--translate", "query", "--method", "blast", *_EVERY_COPY)
    swapped = inputs.gpualign("search", proteins, bases, "--translate", "target", "--method", "blast", *_EVERY_COPY)
    yield Workload("1.4 Mb, translated, against 20 proteins", ours, {"the sides swapped": swapped}, 0.5)


def sites(inputs: Inputs) -> Iterator[Workload]:
    if not inputs.e_coli:
        return
    starts = random.Random(1).sample(range(len(inputs.e_coli) - _GUIDE_LENGTH), 20)
    guides = inputs.fasta("guide", [_REPEATED_GUIDE, *(inputs.e_coli[at : at + _GUIDE_LENGTH] for at in starts)])
    genome = inputs.fasta("unindexed", [inputs.e_coli])
    seqkit = command("seqkit", "locate", "-j", 1, "-m", 3, "-f", guides, genome, read=partial(_sites_in, (1, 3, 4, 5)))
    columns = ("--columns", "query,strand,target_start,target_end")
    ours = inputs.gpualign("search", guides, genome, "--max-mismatches", 3, *columns, read=partial(_sites_in, range(4)))
    yield Workload("21 guides against E. coli, within 3 mismatches", ours, {"seqkit locate": seqkit}, 3)


def _sites_in(columns: Sequence[int], table: str) -> list[list[str]]:
    rows = [line.split("\t") for line in table.splitlines()[1:]]
    return sorted([row[column] for column in columns] for row in rows)


def all_against_all(inputs: Inputs) -> Iterator[Workload]:
    if source := inputs.example("vsearch-examples/BioMarKs50k.fsa.gz"):
        path, fields = inputs.fasta("amplicon", letters_in(source)[:300]), ("--userfields", "query+target+id")
        vsearch = command(
            "vsearch", "--allpairs_global", path, "--acceptall", "--threads", 1, "--userout", "-", *fields
        )
        ours = inputs.gpualign("align", path, "--mode", "global", "--format", "matrix")
        yield Workload("The identity matrix of 300 amplicons", ours, {"vsearch": vsearch}, 3)


def sensitivity(inputs: Inputs) -> Iterator[Workload]:
    if not (source := inputs.database.with_name("QUERY.fasta.gz")).exists():
        return
    files = inputs.fasta("hundred", letters_in(source)[:100]), inputs.scan_files[1]
    gapless, exact = (inputs.gpualign("search", *files, "--method", method) for method in ("gapless", "exact"))
    yield Workload("--method gapless, 100 queries", gapless, {"--method exact": exact}, 2.5)
    ours = inputs.gpualign("search", *files, "--method", "gapless", "--sensitive")
    yield Workload(
        "--method gapless --sensitive", ours, {"phmmer": command("phmmer", "--cpu", 0, "--noali", *files)}, 5
    )


def proteome(inputs: Inputs, name: str, example: str) -> Path | None:
    """Returns the proteins that Prodigal finds in a genome of ragout-examples."""
    if not (source := inputs.example(f"ragout/examples/{example}.fasta.gz")):
        return None
    predicted = inputs.scratch / f"{name}.predicted"
    if not (prodigal := command("prodigal", "-q", "-i", inputs.fasta(name, letters_in(source)), "-a", predicted)):
        return None
    prodigal()
    return inputs.fasta(f"{name}_protein", [protein.rstrip("*") for protein in letters_in(predicted)])


def proteomes(inputs: Inputs) -> Iterator[Workload]:
    for title, examples in _PROTEOME_PAIRS.items():
        queries, targets = (proteome(inputs, Path(example).name, example) for example in examples)
        if not (queries and targets):
            return
        yield from _against_diamond(inputs, title, queries, targets, {"seeds": 1, "gapless": None})
        search = ("search", queries, targets, "--method", "seeds", "--evalue", 1e-5, "--top", 0)
        on_one, on_two = (inputs.gpualign(*search, "--threads", count) for count in (1, 2))
        yield Workload("The same with seeds, on two threads", on_two, {"one thread": on_one}, 1.7)
    if inputs.swiss_prot and (queries := proteome(inputs, "N315", "S.Aureus/references/N315")):
        targets = inputs.fasta("swiss_prot", letters_in(inputs.swiss_prot))
        inputs.index(targets)
        for workload in _against_diamond(inputs, "S. aureus's proteome against SP", queries, targets, {"seeds": 1}):
            yield replace(workload, most_repeats=1)


def _against_diamond(
    inputs: Inputs, title: str, queries: Path, targets: Path, goals: dict[str, float | None]
) -> Iterator[Workload]:
    """Yields a workload for each method that `goals` gives a ratio, or None, for."""
    database = targets.with_suffix(".dmnd")
    if make := command("diamond", "makedb", "--in", targets, "--db", database, "--threads", 1):
        make()
    limits = ("--evalue", 1e-5, "--max-target-seqs", 0, "--threads", 1)
    diamond = command("diamond", "blastp", "--very-sensitive", "--query", queries, "--db", database, *limits)
    for method, goal in goals.items():
        options = ("--method", method, "--evalue", 1e-5, "--top", 0, "--format", "blast6")
        ours = inputs.gpualign("search", queries, targets, *options)
        yield Workload(f"{title}, --method {method}", ours, {"diamond": diamond}, goal)


def amplicons(inputs: Inputs) -> Iterator[Workload]:
    if not (source := inputs.example("vsearch-examples/BioMarKs50k.fsa.gz")):
        return
    reads = letters_in(source)
    queries, targets = inputs.fasta("read", reads[1000:3000]), inputs.fasta("reference", reads[:1000])
    vsearch = command(
        "vsearch", "--usearch_global", queries, "--db", targets, "--id", 0.97, "--threads", 1, "--blast6out", "-"
    )
    filters = ("--min-identity", 97, "--min-query-coverage", 90)
    ours = inputs.gpualign("search", queries, targets, "--mode", "overlap", "--strand", "plus", "--top", 1, *filters)
    yield Workload("2,000 amplicons against 1,000, the best hit at 97%", ours, {"vsearch": vsearch}, 0.5)


def selections(inputs: Inputs) -> Iterator[Workload]:
    """Searches with no limit on their hits' count, or with a filter, each against the same with --top 100."""
    if not inputs.e_coli:
        return
    genome = inputs.e_coli
    proteins, database = inputs.scan_files
    reads = inputs.fasta("piece", [genome[start : start + 200] for start in range(0, len(genome), 230_000)])
    windows = inputs.fasta("window", [genome[start : start + 300] for start in range(0, len(genome), 150)])
    searches = {
        "Proteins": (proteins, database),
        "Proteins, --sensitive": (proteins, database, "--sensitive"),
        "Proteins, --iterations 2": (proteins, database, "--iterations", 2),
        "DNA": (reads, windows),
        "Translated queries": (reads, database, "--translate", "query"),
        "Translated targets": (proteins, windows, "--translate", "target"),
    }
    for title, arguments in searches.items():
        method = () if title == "DNA" else ("--method", "gapless")
        usual = ("search", *arguments, *method, "--top", 100)
        for selection in (("--top", 0), ("--top", 100, "--min-identity", 90)):
            yield _against_usual(inputs, title, usual, selection)
    if source := inputs.example("vsearch-examples/BioMarKs50k.fsa.gz"):
        amplicons = letters_in(source)
        files = inputs.fasta("few_reads", amplicons[1000:1128]), inputs.fasta("reference", amplicons[:1000])
        for mode, identity in product(("overlap", "local"), (90, 80)):
            usual = ("search", *files, "--mode", mode, "--top", 100)
            yield _against_usual(inputs, f"Amplicons, --mode {mode}", usual, ("--min-identity", identity))


def _against_usual(inputs: Inputs, title: str, usual: Sequence[object], selection: Sequence[object]) -> Workload:
    """Of two values for --top, the later one counts."""
    selected = (*usual, *selection)
    return Workload(
        f"{title}, with {' '.join(map(str, selection))}",
        inputs.gpualign(*selected),
        {"--top 100": inputs.gpualign(*usual)},
        1 / 1.15,
        notes=partial(_memory_ratio, inputs, selected, usual),
    )


def _memory_ratio(inputs: Inputs, ours: Sequence[object], usual: Sequence[object]) -> str:
    ratio = peak_megabytes(*ours, *inputs.hardware) / peak_megabytes(*usual, *inputs.hardware)
    return f"{ratio:.2f} times the memory (target 1.3)"
