import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from gpualign.backends.selection import Engine, Hardware
from scripts.tools import benchmark
from scripts.tools.benchmark import (
    against_peers,
    discoveries,
    families,
    host_ceiling,
    memory,
    nulls,
    scaling,
    searches,
    specialists,
    useful_cells,
)
from scripts.tools.benchmark.harness import race
from scripts.tools.benchmark.inputs import Inputs

GROUPS = {
    group.__name__.replace("_", "-"): group
    for group in (
        against_peers.scan,
        against_peers.search,
        against_peers.heuristics,
        against_peers.shuffles,
        nulls.nulls,
        against_peers.pairs,
        against_peers.reads,
        against_peers.long_pair,
        against_peers.levenshtein,
        against_peers.parsing,
        against_peers.start_up,
        searches.genomes,
        searches.long_queries,
        searches.sites,
        searches.all_against_all,
        searches.amplicons,
        searches.selections,
        searches.sensitivity,
        searches.proteomes,
        families.families,
        memory.memory,
        discoveries.discoveries,
        specialists.similar_pairs,
        specialists.first_calls,
        specialists.short_pairs,
        specialists.single_calls,
        scaling.threads,
        scaling.growth,
        scaling.shapes,
        scaling.workers,
        host_ceiling.host_ceiling,
        useful_cells.useful_cells,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser("scripts/benchmark", description=benchmark.__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a folder as docs/performance.md describes")
    parser.add_argument("--database", type=Path, required=True, help="DB.fasta.gz of mmseqs2-examples")
    parser.add_argument(
        "--swiss-prot", type=Path, help="SP as FASTA, which adds long searches to proteomes and families"
    )
    parser.add_argument(
        "--examples", type=Path, default=Path("/usr/share/doc"), help="where Debian's example packages are"
    )
    parser.add_argument(
        "--only", nargs="+", choices=GROUPS, default=list(GROUPS), metavar="GROUP", help=" ".join(GROUPS)
    )
    parser.add_argument("--backend", choices=["cpu", "cuda"], help="by default cpu, and then cuda if there is a GPU")
    parser.add_argument("--queries", type=int, default=10, help="how many of the benchmark queries (10)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each, of which the median counts (3)")
    options = parser.parse_args()
    for path in (options.data, options.database, options.swiss_prot):
        if path and not path.exists():
            parser.error(f"{path} does not exist")
    subprocess.run([sys.executable, "-m", "gpualign", "doctor"], check=True)
    best = Engine(Hardware()).expect(float("inf")).name
    for backend in [options.backend] if options.backend else dict.fromkeys(["cpu", best]):
        print(f"\n== {backend} ==\n", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            inputs = Inputs(
                options.data,
                options.database,
                options.examples,
                Path(scratch),
                backend,
                options.queries,
                options.swiss_prot,
            )
            for name in options.only:
                for workload in GROUPS[name](inputs):
                    race(workload, options.repeats)


main()
