"""Many permutation tests at a false discovery rate, against a fixed number of shuffles."""

import random
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from scripts.tools.accuracy.scop import Scop
from scripts.tools.benchmark.harness import Contender, Workload
from scripts.tools.benchmark.inputs import Inputs

_RATE = 0.01


def s200(folder: Path) -> list[str]:
    """Returns five domains of 60 to 300 residues from each of 40 superfamilies of SCOP40."""
    scop = Scop.read(folder / "scop40.fasta", folder / "scop40c_curated.tsv")
    members = defaultdict(list)
    for name, letters in scop.domains.items():
        if 60 <= len(letters) <= 300:
            members[scop.superfamilies[name]].append(letters)
    rng = random.Random(1)
    large = sorted(superfamily for superfamily, own in members.items() if len(own) >= 5)
    return [letters for superfamily in rng.sample(large, 40) for letters in rng.sample(members[superfamily], 5)]


def discoveries(inputs: Inputs) -> Iterator[Workload]:
    if not (folder := inputs.data / "scop40").exists():
        print(f"Skipped the workload that needs {folder}\n")
        return
    domains = inputs.fasta("domain", s200(folder))
    passing: dict[str, set[tuple[str, str]]] = {}

    def contender(name: str, *options: object) -> Contender:
        def keep_passing(text: str) -> None:
            rows = map(str.split, text.splitlines()[1:])
            passing[name] = {(query, target) for query, target, q in rows if float(q) <= _RATE}

        return inputs.gpualign("significance", domains, "--columns", "query,target,qvalue", *options, read=keep_passing)

    def notes() -> str:
        ours, fixed = passing["fdr"], passing["fixed"]
        return f"--fdr passes {len(ours & fixed)} of the other's {len(fixed)} pairs, and {len(ours - fixed)} more"

    ours = contender("fdr", "--fdr", _RATE)
    fixed = contender("fixed", "--shuffles", 10**6, "--stop-after", 10)
    yield Workload("S200 at a false discovery rate of 1%", ours, {"a million shuffles": fixed}, 10, notes=notes)
