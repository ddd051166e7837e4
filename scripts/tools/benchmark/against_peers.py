"""Workloads that other aligners can do too. A library meets our library, and a command our command."""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import edlib
import numpy as np
import parasail
import pyfaidx
import pyopal
from scoring_matrices import ScoringMatrix

import gpualign
from gpualign.seqio.inputs import open_source
from gpualign.seqio.source import Limits
from scripts.tools.benchmark.harness import Workload, command, peak_megabytes
from scripts.tools.benchmark.inputs import Inputs, letters_in, total

_SHUFFLES = 200_000
_SSEARCH = ("ssearch36", "-q", "-T", 1, "-s", "BP62")


def _blosum62() -> Any:
    """Our matrix, as the B, Z and X rows of parasail's own differ."""
    ours = ScoringMatrix.from_name("BLOSUM62")
    matrix = parasail.matrix_create(ours.alphabet, 0, 0)
    for row, column in np.ndindex(len(ours), len(ours)):
        matrix.set_value(row, column, int(ours[row][column]))
    return matrix


def _nucleotides() -> Any:
    matrix = parasail.matrix_create("ACGTN", 2, -3)
    matrix.set_value(4, 4, -3)
    return matrix


def _parasail_scores(names: list[str], pairs: list[tuple[str, str]], *scoring: Any) -> dict[str, Any]:
    def run(align: Callable[..., Any], traced: bool) -> list[int]:
        results = (align(query, target, *scoring) for query, target in pairs)
        return [(result.score, traced and result.cigar.decode)[0] for result in results]

    return {name: partial(run, getattr(parasail, name), "trace" in name) for name in names}


def with_cigars(queries: Any, targets: Any, **options: Any) -> Any:
    alignments = gpualign.align_many(queries, targets, **options)
    assert len(alignments.column("cigar")) == len(alignments)
    return alignments.scores


def scan(inputs: Inputs) -> Iterator[Workload]:
    queries, targets, matrix = inputs.queries, sorted(inputs.targets, key=len, reverse=True), _blosum62()
    database, opal_database = gpualign.Database(targets), pyopal.Database(targets)
    opal = pyopal.Aligner("BLOSUM62", gap_open=12, gap_extend=1)

    def by_opal(algorithm: Any) -> list[list[int]]:
        return [[hit.score for hit in opal.align(query, opal_database, algorithm=algorithm)] for query in queries]

    def by_parasail(create: Callable[..., Any], align: Callable[..., Any]) -> list[list[int]]:
        profiles = (create(query, matrix) for query in queries)
        return [[align(profile, target, 12, 1).score for target in targets] for profile in profiles]

    local = partial(by_parasail, parasail.profile_create_sat, parasail.sw_striped_profile_sat)
    whole = partial(by_parasail, parasail.profile_create_16, parasail.nw_scan_profile_16)
    for mode, algorithm, other, target in (("local", "sw", local, 2.5), ("global", "nw", whole, 2)):
        ours = partial(gpualign.score_matrix, queries, database, mode=mode, **inputs.options)
        peers = {"pyopal": partial(by_opal, algorithm), "parasail": other}
        yield Workload(f"Scan, {mode}, libraries", ours, peers, target, inputs.scan_cells)


def search(inputs: Inputs) -> Iterator[Workload]:
    queries, database = inputs.scan_files
    if make := command("diamond", "makedb", "--in", database, "-d", inputs.scratch / "diamond"):
        make()
    swipe = ("diamond", "blastp", "--swipe", "-p", 1, "--masking", 0, "--comp-based-stats", 0, "-k", 100)
    peers = {
        "ssearch36": command(*_SSEARCH, "-m", 8, "-b", 100, queries, database),
        "diamond --swipe": command(*swipe, "-e", 10, "-q", queries, "-d", inputs.scratch / "diamond"),
    }
    yield Workload("Search, commands", inputs.gpualign("search", queries, database), peers, 2.5, inputs.scan_cells)


def heuristics(inputs: Inputs) -> Iterator[Workload]:
    queries, database = inputs.scan_files
    if make := command("makeblastdb", "-in", database, "-dbtype", "prot"):
        make()
    blastp = command("blastp", "-query", queries, "-db", database, "-outfmt", 6, "-max_target_seqs", 100)
    fasta36 = command("fasta36", *_SSEARCH[1:], "-m", 8, "-b", 100, queries, database)
    for method, name, peer, target in (("blast", "blastp", blastp, 1), ("fasta", "fasta36", fasta36, 2)):
        yield Workload(
            f"--method {method}", inputs.gpualign("search", queries, database, "--method", method), {name: peer}, target
        )
    tenfold = inputs.fasta("tenfold", inputs.targets * 10)
    blast, fasta, exact = (
        inputs.gpualign("search", queries, tenfold, "--method", name) for name in ("blast", "fasta", "exact")
    )
    yield Workload(
        "--method blast, at ten times the database", blast, {"--method fasta": fasta, "--method exact": exact}
    )


def shuffles(inputs: Inputs) -> Iterator[Workload]:
    files = [inputs.fasta(name, [letters]) for name, letters in zip("ab", inputs.shuffled_pair, strict=True)]
    ours = inputs.gpualign("significance", *files, "--shuffles", _SHUFFLES)
    peers = {"ssearch36 -k": command(*_SSEARCH, "-k", _SHUFFLES, *files)}
    yield Workload(f"{_SHUFFLES:,} shuffles, commands", ours, peers, 3.5, _SHUFFLES * 306 * 361)


def pairs(inputs: Inputs) -> Iterator[Workload]:
    queries, targets = inputs.targets[0::2], inputs.targets[1::2]
    both, scoring = list(zip(queries, targets, strict=True)), (12, 1, _blosum62())
    cells = sum(len(query) * len(target) for query, target in both)
    yield Workload(
        f"{len(both):,} pairs, scores",
        lambda: gpualign.align_many(queries, targets, detail="score", **inputs.options).scores,
        _parasail_scores(["sw_striped_sat", "sw_striped_16", "sw_scan_16"], both, *scoring),
        1.5,
        cells,
    )
    peers = _parasail_scores(["sw_trace_striped_sat", "sw_trace_striped_16", "sw_trace_scan_16"], both, *scoring)
    ours = partial(with_cigars, queries, targets, **inputs.options)
    yield Workload(f"{len(both):,} pairs, CIGARs", ours, peers, 2, cells)


def reads(inputs: Inputs) -> Iterator[Workload]:
    folder = inputs.data / "dna"
    queries, (reference,) = (
        letters_in(folder / "ecoli_1K_1.fastq", "fastq") * 10,
        letters_in(folder / "ecoli_1K_ref.fa"),
    )
    names = ["sw_trace_striped_sat", "sw_trace_striped_16", "sw_trace_scan_16"]
    peers = _parasail_scores(names, [(query, reference) for query in queries], 7, 2, _nucleotides())
    ours = partial(with_cigars, queries, reference, **inputs.options)
    yield Workload(f"{len(queries):,} reads, CIGARs", ours, peers, 2, total(queries) * len(reference))


def long_pair(inputs: Inputs) -> Iterator[Workload]:
    (human,), (orangutan,) = map(letters_in, inputs.mitochondria)
    cells, options = len(human) * len(orangutan), {"mode": "global"} | inputs.options

    def peers(*names: str) -> dict[str, Any]:
        return _parasail_scores(list(names), [(human, orangutan)], 7, 2, _nucleotides())

    yield Workload(
        "Mitochondria, global score",
        lambda: gpualign.align_many(human, orangutan, detail="score", **options).scores,
        peers("nw_striped_32", "nw_scan_32", "nw_striped_sat", "nw_scan_sat"),
        2,
        cells,
    )
    yield Workload(
        "Mitochondria, global CIGAR",
        partial(with_cigars, human, orangutan, **options),
        peers("nw_trace_striped_32", "nw_trace_scan_32"),
        2,
        cells,
        lambda: f"peak {peak_megabytes('align', *inputs.mitochondria, '--mode', 'global'):.0f} MB (target 150)",
    )


def levenshtein(inputs: Inputs) -> Iterator[Workload]:
    (human,), (orangutan,) = map(letters_in, inputs.mitochondria)
    for title, queries, targets in (
        ("Mitochondria", [human], [orangutan]),
        ("10,000 pairs", inputs.targets[::2], inputs.targets[1::2]),
    ):
        pairs = list(zip(queries, targets, strict=True))
        ours = partial(gpualign.distance_many, queries, targets, **inputs.options)
        peer = partial(lambda pairs: [edlib.align(*pair)["editDistance"] for pair in pairs], pairs)
        yield Workload(f"{title}, Levenshtein", ours, {"edlib": peer}, 1)


def parsing(inputs: Inputs) -> Iterator[Workload]:
    path = inputs.scratch / "wrapped.fa"
    records = (
        f">t{k} x\n" + "".join(f"{text[at : at + 60]}\n" for at in range(0, len(text), 60))
        for k, text in enumerate(inputs.targets * 5)
    )
    path.write_text("".join(records))
    indexed, seconds = pyfaidx.Fasta(str(path), as_raw=True), []

    def ours() -> int:
        start = time.perf_counter()
        letters = sum(records.sequences.total for records, _ in open_source(path, "target").batches(Limits()))
        seconds.append(time.perf_counter() - start)
        return letters

    peers = {"pyfaidx": lambda: sum(len(record[:]) for record in indexed)}
    yield Workload(
        "Parsing FASTA",
        ours,
        dict(peers),
        2,
        notes=lambda: f"{path.stat().st_size / np.median(seconds) / 1e6:.0f} MB/s",
    )


def start_up(inputs: Inputs) -> Iterator[Workload]:
    peers = {"import numpy": command(sys.executable, "-c", "import numpy")}
    yield Workload("Start-up: --help", inputs.gpualign("--help"), peers, 1 / 2.5)
    yield Workload("Start-up: a tiny align", inputs.gpualign("align", "seq:HEAGAWGHEE", "seq:PAWHEAE"), peers, 1 / 2.5)
