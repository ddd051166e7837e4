"""The peak memory of searches that are far larger, or far more repetitive, than usual."""

import random
import time

from scripts.tools.benchmark.harness import Workload, peak_megabytes
from scripts.tools.benchmark.inputs import Inputs


def memory(inputs: Inputs) -> list[Workload]:
    """Prints its own lines, from one run each, and leaves nothing to race."""
    rng = random.Random(1)
    protein = next(target for target in inputs.targets if 250 < len(target) < 350)
    peptide = protein[:60]
    thousand = inputs.fasta("thousand", inputs.targets[:1000])
    tandem = inputs.fasta("tandem", ["".join(rng.choices("ACGT", k=171)) * 1200])
    long_query = inputs.fasta("long_query", [rng.randbytes(10**8).translate(b"ACGT" * 64).decode()])
    phage = inputs.data / "dna" / "lambda_virus.fa"

    def copies(letters: str, count: int) -> object:
        return inputs.fasta(f"copies{len(letters)}x{count}_", [letters] * count)

    seeds = ("--method", "seeds")
    every_copy = ("--method", "blast", "--per-target", 0, "--evalue", 1e-10)
    searches = {
        "1,024 copies of a protein against 1,000": (copies(protein, 1024), thousand, *seeds),
        "10,240 copies of it": (copies(protein, 10_240), thousand, *seeds),
        "128 copies of a peptide against 4,096": (copies(peptide, 128), copies(peptide, 4096), *seeds, "--top", 1),
        "128 against 40,960": (copies(peptide, 128), copies(peptide, 40_960), *seeds, "--top", 1),
        "100 million random bases against lambda": (long_query, phage, *every_copy),
        "1,200 copies of 171 bases against themselves": (tandem, tandem, *every_copy),
    }
    print("Peak memory")
    for title, arguments in searches.items():
        start = time.perf_counter()
        megabytes = peak_megabytes("search", *arguments, *inputs.hardware, "-o", "/dev/null")
        print(f"  {title:<46}{megabytes:5.0f} MB{time.perf_counter() - start:7.1f} s", flush=True)
    print()
    return []
