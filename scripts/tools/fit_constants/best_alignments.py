"""Fits the constants of the E-values of best alignments: the law of each common scoring, and the bias correction."""

import argparse
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product

import numpy as np
from Bio.Data.CodonTable import standard_dna_table
from Bio.Seq import reverse_complement, translate

import gpualign
from gpualign.backends.selection import host_backend
from gpualign.evalues.chance_law import ChanceLaw, name_of, simulated_law
from gpualign.evalues.constants import TABLE, Constants
from gpualign.evalues.local_bias import LocalBias
from gpualign.evalues.odds import nats_per_unit
from gpualign.jobs.scoring_setup import built
from gpualign.jobs.session import Session
from gpualign.model.alphabet import AMINO_ACID_SHARES, codes_of
from gpualign.model.batch import Array, Batch
from gpualign.model.paths import Detail, Paths
from gpualign.model.scoring import FOR_DISTANT_PROTEINS, Scoring, completed
from gpualign.planning.planner import align_pairs
from scripts.tools.accuracy.command import INPUTS, existing, positive
from scripts.tools.accuracy.harness import Row, print_table
from scripts.tools.accuracy.scop import Scop, false_hit_cells, relatives_found
from scripts.tools.accuracy.sequences import drawn, read_fasta
from scripts.tools.fit_constants.table import changed, table_text

_COMMON_SCORINGS = [
    built(completed(scoring, "protein"), None, Session())
    for scoring in (Scoring(), FOR_DISTANT_PROTEINS, Scoring(preset="ssearch"))
]
_USUAL = _COMMON_SCORINGS[0]
_GRID = {
    "penalty_share": (0.875, 1.0),
    "allowance": (1.6, 3.2, 4.8),
    # A lower share would leave too many chance hits in a proteome of skewed composition, which this evidence lacks.
    "wide_penalty_share": (0.45, 0.5),
    "wide_allowance": (-0.3, 0.0),
}
_MOST_FALSE_HITS = 0.01  # For each reversed protein, at E <= 0.001.
_WIDEST_EVALUE = 3


def with_simulated_laws(constants: Constants, rounds: int) -> Constants:
    """Returns the constants with the law of each common scoring, from this many rounds of random proteins."""
    laws = {name_of(scoring): simulated_law(scoring, rounds) for scoring in _COMMON_SCORINGS}
    rounded = {name: {field: round(value, 5) for field, value in law._asdict().items()} for name, law in laws.items()}
    return replace(constants, laws=rounded)


def with_simulated_frames(constants: Constants, query_count: int, seed: int, threads: int) -> Constants:
    """Compares the chance alignments in the six frames of random genes with those in their proteins."""
    rng = random.Random(seed)
    letters = "".join(letter * share for letter, share in AMINO_ACID_SHARES.items())
    queries, proteins = (["".join(rng.choices(letters, k=300)) for _ in range(count)] for count in (query_count, 300))
    codons = defaultdict(list)
    for codon, letter in standard_dna_table.forward_table.items():
        codons[letter].append(codon)
    genes = ["".join(rng.choice(codons[letter]) for letter in protein) for protein in proteins]
    frames = [
        translate(strand[start : start + 897])
        for gene in genes
        for strand in (gene, reverse_complement(gene))
        for start in range(3)
    ]
    in_proteins, in_frames = (
        gpualign.score_matrix(queries, targets, threads=threads) for targets in (proteins, frames)
    )
    rare = np.quantile(in_proteins, 1 - 1 / len(proteins))  # Each query reaches this about once.
    return changed(constants, "protein", frame_share=(in_frames >= rare).mean() / (in_proteins >= rare).mean())


@dataclass(frozen=True)
class TracedHits:
    """The hits of a search with no correction, which can be rated again under any constants."""

    pairs: list[tuple[str, str]]
    queries: Batch
    targets: Batch
    paths: Paths
    query_count: int
    target_count: int

    @classmethod
    def of(cls, queries: dict[str, str], database: dict[str, str], threads: int) -> "TracedHits":
        hits = gpualign.search(
            queries, database, top=1000, evalue=_WIDEST_EVALUE, bias_correction=False, detail="score", threads=threads
        )
        pairs = list(zip(hits.column("query"), hits.column("target"), strict=True))
        own_queries = Batch.of([codes_of(queries[query].upper()).tobytes() for query, _ in pairs])
        own_targets = Batch.of([codes_of(database[target].upper()).tobytes() for _, target in pairs])
        paths = align_pairs(host_backend(threads), own_queries, own_targets, _USUAL, Detail.CIGAR)
        return cls(pairs, own_queries, own_targets, paths, len(queries), len(database))

    def evalues(self, constants: Constants) -> Array:
        bias = LocalBias(nats_per_unit(_USUAL), constants.protein)
        scores = self.paths.scores - bias.discounts(self.queries, self.targets, self.paths, _USUAL, host_backend())
        normalised = ChanceLaw(**constants.laws[name_of(_USUAL)]).normalised(
            scores, self.queries.lengths, self.targets.lengths
        )
        return self.target_count * constants.protein.real_excess * np.exp(-normalised)


@dataclass(frozen=True)
class Evidence:
    """SCOP's domains tell how many relatives are found, and reversed whole proteins how much bias is left."""

    domains: TracedHits
    is_true: Array
    is_false: Array
    decoys: TracedHits

    @classmethod
    def gathered(cls, scop: Scop, proteins: dict[str, str], count: int, seed: int, threads: int) -> "Evidence":
        rng = random.Random(seed)
        domains = TracedHits.of(drawn(rng, scop.domains, count), scop.domains, threads)
        is_true = np.array(list(map(scop.is_true, domains.pairs)), bool)
        is_false = np.array(list(map(scop.is_false, domains.pairs)), bool)
        decoys = {name: letters[::-1] for name, letters in drawn(rng, proteins, count // 3).items()}
        return cls(domains, is_true, is_false, TracedHits.of(decoys, proteins, threads))

    def with_fitted_excess(self, constants: Constants) -> Constants:
        """Makes SCOP's false hits as many as their E-values say, at an E-value of 1."""
        false = np.sort(self.domains.evalues(constants)[self.is_false])
        return changed(
            constants, "protein", real_excess=constants.protein.real_excess / false[self.domains.query_count]
        )

    def false_hits_of_decoys(self, constants: Constants) -> float:
        return float(np.count_nonzero(self.decoys.evalues(constants) <= 1e-3) / self.decoys.query_count)

    def mean_relatives(self, constants: Constants) -> float:
        """The mean over several rates of false hits, which is steadier than the count at one."""
        evalues = self.domains.evalues(constants)
        count = self.domains.query_count
        cutoffs = np.sort(evalues[self.is_false])[count // 20 : 3 * count // 10 + 1]
        return float(np.searchsorted(np.sort(evalues[self.is_true]), cutoffs).mean())

    def best(self, constants: Constants) -> Constants:
        """Returns the correction that finds most relatives, of those that leave the decoys few enough false hits."""
        grid = (dict(zip(_GRID, values, strict=True)) for values in product(*_GRID.values()))
        tried = [changed(constants, "protein", **values) for values in grid]
        tried = list(map(self.with_fitted_excess, tried))
        honest = [each for each in tried if self.false_hits_of_decoys(each) <= _MOST_FALSE_HITS]
        return max(honest, key=self.mean_relatives) if honest else min(tried, key=self.false_hits_of_decoys)

    def effects(self, tables: dict[str, Constants]) -> Iterator[Row]:
        count = self.domains.query_count
        for name, constants in tables.items():
            evalues = self.domains.evalues(constants)
            true, false = evalues[self.is_true], evalues[self.is_false]
            yield {
                "Constants": name,
                "Relatives found": f"{relatives_found(true, false, count):,}",
                **false_hit_cells(false, count),
                "Hits of a decoy at E ≤ 0.001": f"{self.false_hits_of_decoys(constants):.3f}",
            }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("scripts/fit-constants best", description=__doc__)
    for name in ("domains", "classes", "database"):
        parser.add_argument(f"--{name}", **INPUTS[name])
    parser.add_argument(
        "--queries", type=positive, default=3000, metavar="N", help="domains, and a third as many decoys (3000)"
    )
    parser.add_argument("--rounds", type=positive, default=64, metavar="N", help="of random proteins for a law (64)")
    parser.add_argument("--seed", type=positive, default=1, help="draws the queries (1)")
    parser.add_argument("--threads", type=positive, default=1, metavar="N", help="for the searches (1)")
    parser.add_argument("--table", type=existing, default=TABLE, metavar="FILE", help="the table (gpualign's own)")
    parser.add_argument("--write", action="store_true", help="write the new values to the table")
    options = parser.parse_args(arguments)
    scop, proteins = Scop.read(options.domains, options.classes), read_fasta(options.database)
    evidence = Evidence.gathered(scop, proteins, options.queries, options.seed, options.threads)
    old = Constants.parse(options.table.read_text())
    new = evidence.best(with_simulated_laws(old, options.rounds))
    new = with_simulated_frames(new, options.queries, options.seed, options.threads)
    print_table(
        {"Constant": f"`protein.{name}`", "Old": f"{value:g}", "New": f"{getattr(new.protein, name):g}"}
        for name, value in asdict(old.protein).items()
    )
    print()
    print_table(evidence.effects({"Old": old, "New": new}))
    if options.write:
        options.table.write_text(table_text(new))
