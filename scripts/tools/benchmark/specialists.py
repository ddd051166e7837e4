"""Similar pairs, short pairs and single calls, each against the library that is made for them."""

import math
import random
import statistics
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import parasail
import pywfa
from Bio.Align import PairwiseAligner, substitution_matrices
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

import gpualign
from scripts.tools.benchmark import first_call
from scripts.tools.benchmark.against_peers import with_cigars
from scripts.tools.benchmark.harness import Workload, command, peak_megabytes
from scripts.tools.benchmark.inputs import AMINO_ACIDS, Inputs, total

_PYWFA_SCORING = {"mode": "global", "match": 0, "mismatch": -4, "gap_open": 8, "gap_extend": 2}
# Pairs, their length, and the share of it that differs.
_SHAPES = (
    (50_000, 150, 0.02),
    (3000, 1000, 0.01),
    (3000, 1000, 0.05),
    (3000, 1000, 0.15),
    (50, 10_000, 0.01),
    (50, 10_000, 0.1),
    (1, 100_000, 0.01),
    (1, 100_000, 0.05),
    (1, 300_000, 0.002),
)


def _random(rng: random.Random, length: int, letters: str = "ACGT") -> str:
    return "".join(rng.choices(letters, k=length))


def mutated(rng: random.Random, sequence: str, rate: float, *, clustered: bool = False) -> str:
    """Makes equal shares of substitutions, insertions and deletions.

    Clustered differences come in bursts of five on average, and one gap in twenty has 25 to 100 letters.
    """
    pieces, at = [], 0
    while at < len(sequence):
        run = int(rng.expovariate(0.5 if rng.random() < 0.8 else rate / 5) if clustered else rng.expovariate(rate))
        length = rng.randint(25, 100) if clustered and rng.random() < 0.05 else 1
        pieces.append(sequence[at : at + run])
        if (at := at + run) < len(sequence):
            other = rng.choice("ACGT".replace(sequence[at], ""))
            added, dropped = rng.choice([(other, 1), (_random(rng, length), 0), ("", length)])
            pieces.append(added)
            at += dropped
    return "".join(pieces) or "A"


def _by_pywfa(queries: list[str], targets: list[str]) -> list[int]:
    memory = "biwfa" if len(queries[0]) >= 100_000 else "high"
    aligner, scores = pywfa.WavefrontAligner(span="end-to-end", memory_mode=memory), []
    for query, target in zip(queries, targets, strict=True):
        aligner.wavefront_align(target, query)
        scores.append((aligner.score, aligner.cigarstring)[0])
    return scores


def _against_pywfa(inputs: Inputs, kind: str, draw: Callable[[random.Random, int], str]) -> Iterator[Workload]:
    rng, workloads = random.Random(1), []
    for count, length, rate in _SHAPES:
        queries = [draw(rng, length) for _ in range(count)]
        targets = [mutated(rng, query, rate, clustered=kind == "genome") for query in queries]
        ours = partial(with_cigars, queries, targets, **_PYWFA_SCORING, **inputs.options)
        title = f"{count:,} {'pair' if count == 1 else 'pairs'} of {length:,} bases, {kind}, {100 * rate:g}% apart"
        workloads.append(Workload(title, ours, {"pywfa": partial(_by_pywfa, queries, targets)}, 0.7))
        yield workloads[-1]
    mean = math.prod(workload.ratio for workload in workloads) ** (1 / len(workloads))
    print(f"Geometric mean of the {kind} pairs' ratios: {mean:.2f} (target 1.5)\n")


def similar_pairs(inputs: Inputs) -> Iterator[Workload]:
    yield from _against_pywfa(inputs, "random", _random)
    if genome := inputs.e_coli:
        yield from _against_pywfa(
            inputs, "genome", lambda rng, length: genome[(at := rng.randrange(len(genome) - length)) : at + length]
        )
    rng = random.Random(2)
    first = _random(rng, 5_000_000)
    files = inputs.fasta("strain", [first]), inputs.fasta("other_strain", [mutated(rng, first, 0.001)])
    arguments = ("align", *files, "--mode", "global", "--columns", "score,cigar")
    yield Workload(
        "Two sequences of 5 Mb, 0.1% apart",
        inputs.gpualign(*arguments),
        {},
        notes=lambda: f"peak {peak_megabytes(*arguments):.0f} MB (target 1,000)",
    )


def first_calls(inputs: Inputs) -> Iterator[Workload]:
    """The race is of whole processes, with their imports. The note gives the calls alone."""
    rng = random.Random(4)
    for title, count, length, rate in (
        ("20,000 pairs of 250", 20_000, 250, 0.02),
        ("One pair of 150,000", 1, 150_000, 0.003),
    ):
        queries = [_random(rng, length) for _ in range(count)]
        path = inputs.scratch / f"pairs{count}.txt"
        path.write_text("".join(f"{query} {mutated(rng, query, rate)}\n" for query in queries))
        seconds: dict[str, list[float]] = {"gpualign": [], "pywfa": []}
        ours, peer = (
            command(sys.executable, "-P", first_call.__file__, library, path, read=partial(_note_seconds, times))
            for library, times in seconds.items()
        )
        assert ours
        yield Workload(f"{title} bases, in a new process", ours, {"pywfa": peer}, notes=partial(_of_calls, seconds))


def _note_seconds(times: list[float], output: str) -> None:
    times.append(float(output))


def _of_calls(seconds: dict[str, list[float]]) -> str:
    ours, peer = (statistics.median(seconds[library]) for library in ("gpualign", "pywfa"))
    return f"the first call alone takes {ours:.3f} s of CPU time: ratio {peer / ours:.2f} (target 1)"


def _short_sequences(letters: str, shortest: int, longest: int) -> tuple[list[str], list[str]]:
    rng = random.Random(3)
    sequences = [_random(rng, rng.randint(shortest, longest), letters) for _ in range(6000)]
    return sequences[:3000], sequences[3000:]


def short_pairs(inputs: Inputs) -> Iterator[Workload]:
    peptides = _short_sequences(AMINO_ACIDS, 10, 20)
    for kind, sides in (("peptides", peptides), ("barcodes", _short_sequences("ACGT", 20, 30))):
        ours = partial(gpualign.distance_many, *sides, all_pairs=True, **inputs.options)
        peer = partial(process.cdist, *sides, scorer=Levenshtein.distance)
        yield Workload(f"3,000 by 3,000 {kind}, Levenshtein", ours, {"RapidFuzz": peer}, 1)
    for mode in ("global", "local"):
        ours = partial(gpualign.score_matrix, *peptides, mode=mode, **inputs.options)
        yield Workload(
            f"3,000 by 3,000 peptides, {mode} scores", ours, {}, cells=total(peptides[0]) * total(peptides[1])
        )


def single_calls(inputs: Inputs) -> Iterator[Workload]:
    pairs = list(zip(*_short_sequences(AMINO_ACIDS, 10, 20), strict=True))
    aligner = gpualign.Aligner(matrix="BLOSUM62")
    biopython = PairwiseAligner(mode="local", open_gap_score=-12, extend_gap_score=-1)
    biopython.substitution_matrix = substitution_matrices.load("BLOSUM62")

    def each(call: Callable[[str, str], Any]) -> Callable[[], list[Any]]:
        return lambda: [call(query, target) for query, target in pairs]

    def by_parasail(query: str, target: str) -> int:
        result = parasail.sw_trace_striped_16(query, target, 12, 1, parasail.blosum62)
        return int((result.score, result.cigar.decode)[0])

    def traced(align: Callable[[str, str], gpualign.Alignment]) -> Callable[[], list[Any]]:
        return each(lambda query, target: ((found := align(query, target)).score, found.cigar)[0])

    yield Workload("3,000 calls of Aligner.align", traced(aligner.align), {"parasail": each(by_parasail)}, 1 / 2)
    plain = traced(partial(gpualign.align, matrix="BLOSUM62"))
    yield Workload("3,000 calls of gpualign.align", plain, {"parasail": each(by_parasail)}, 1 / 6)
    yield Workload("3,000 calls of Aligner.score", each(aligner.score), {"Biopython": each(biopython.score)}, 1)
