"""Random sequences, and Biopython as the outside oracle."""

import random
import re
import shutil
from itertools import combinations
from pathlib import Path

import pytest
from Bio.Align import PairwiseAligner, substitution_matrices

from gpualign import Scoring
from gpualign.model.alphabet import codes_of, letters_of
from gpualign.model.batch import Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.model.scoring import ENDS, completed
from gpualign.seqio.inputs import open_source
from gpualign.seqio.scoring_files.matrices import load_matrix
from gpualign.seqio.source import Limits

ROOT = Path(__file__).parents[1]
GLOBINS, PROTEINS = ROOT / "examples" / "globins.fasta", ROOT / "examples" / "proteins.fasta"
needs_samtools = pytest.mark.skipif(not shutil.which("samtools"), reason="needs samtools")
needs_blast = pytest.mark.skipif(not shutil.which("makeblastdb"), reason="needs BLAST+")
REPORTED = ROOT / "tests" / "cases" / "reported"  # Small stand-ins for what users of other aligners have reported.
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
MODES = ("local", "global", "overlap", "fit")
FREE_ENDS = [ends for count in range(5) for ends in combinations(ENDS, count)]
EVERY_MODE = [{"mode": "local"}, *({"free_ends": ends} for ends in FREE_ENDS)]
SCORINGS = {
    "blosum": {"matrix": "BLOSUM62", "gap_open": 12, "gap_extend": 1},
    "linear": {"match": 2, "mismatch": -3, "gap_open": 2, "gap_extend": 2},
    "cheap-open": {"match": 3, "mismatch": -4, "gap_open": 1, "gap_extend": 4},
    "free-gaps": {"match": 1, "mismatch": 0, "gap_open": 0, "gap_extend": 0},
    "tenths": {"matrix": "PAM250", "gap_open": 9.5, "gap_extend": 0.3},
    "thousandths": {"match": 40.001, "mismatch": -35, "gap_open": 60, "gap_extend": 0.007},
}


def letters_for(options):
    return AMINO_ACIDS if "matrix" in options else "ACGT"


def random_sequence(rng, length, letters=AMINO_ACIDS):
    return "".join(rng.choices(letters, k=length))


def repetitive(rng, length, letters):
    """Homopolymers and short tandem repeats, in which a gap has many equal places."""
    return "".join(random_sequence(rng, rng.randint(1, 3), letters) * rng.randint(1, 8) for _ in range(length))[:length]


def relative_of(rng, sequence, length, letters=AMINO_ACIDS):
    """A copy with substitutions and gaps, cut or padded at random to `length`."""
    pieces, at = [], 0
    while at < len(sequence):
        run = rng.randint(3, 25)
        pieces += [sequence[at : at + run], random_sequence(rng, rng.choice([0, 1, 1, 4, 12]), letters)]
        at += run + rng.choice([0, 1, 1, 5, 14])
    copy = "".join(pieces)
    spare = abs(len(copy) - length)
    before = rng.randint(0, spare)
    if len(copy) >= length:
        return copy[before : before + length]
    return random_sequence(rng, before, letters) + copy + random_sequence(rng, spare - before, letters)


def mutated(rng, sequence, rate, letters):
    """A copy with equal shares of substitutions, insertions and deletions. One gap in ten is long."""
    pieces, at = [], 0
    while at < len(sequence):
        run, length = int(rng.expovariate(rate + 1e-9)), rng.choice([1] * 7 + [2, 3, 30])
        added, dropped = rng.choice([(1, 1), (length, 0), (0, length)]) if at + run < len(sequence) else (0, 0)
        pieces += [sequence[at : at + run], random_sequence(rng, added, letters)]
        at += run + dropped
    return "".join(pieces)


def random_pairs(seed, shapes, letters):
    """Two in three are related."""
    rng = random.Random(seed)
    queries = [random_sequence(rng, height, letters) for height, _ in shapes]
    sources = [query if rng.random() < 2 / 3 else "" for query in queries]
    return queries, [relative_of(rng, source, shape[1], letters) for source, shape in zip(sources, shapes, strict=True)]


def batch_of(sequences):
    return Batch.of([codes_of(sequence).tobytes() for sequence in sequences])


def read(sequences, **options):
    """The id and letters of each record of an input."""
    batches = [records for records, _ in open_source(sequences, "query", **options).batches(Limits())]
    return [(records.id(row), letters_of(records.sequences[row])) for records in batches for row in range(len(records))]


def integer_scoring(**options):
    scoring = completed(Scoring(**options), options.get("alphabet", "protein"))
    return IntegerScoring.build(scoring, scoring.matrix and load_matrix(scoring.matrix))


def summary(paths, detail):
    """What the paths say at this level of detail, as plain values."""
    fields = [["score"], ["score", "query_end", "target_end"], list(paths.results.dtype.names[:5])][detail]
    return paths.results[fields].tolist(), paths.cigars.strings() if detail == Detail.CIGAR else None


def fasta(sequences, prefix="s"):
    return "".join(f">{prefix}{number}\n{sequence}\n" for number, sequence in enumerate(sequences))


class Oracle:
    def __init__(self, mode, gap_open, gap_extend, matrix=None, match=None, mismatch=None):
        self.mode = mode
        self.gap_cost = lambda length: gap_open + (length - 1) * gap_extend if length else 0
        self.aligner = aligner = PairwiseAligner(mode="local" if mode == "local" else "global")
        if matrix:
            aligner.substitution_matrix = table = substitution_matrices.load(matrix)
            self.substitution = lambda a, b: table[a][b]
        else:
            aligner.match_score, aligner.mismatch_score = match, mismatch
            self.substitution = lambda a, b: match if a == b else mismatch
        aligner.open_gap_score, aligner.extend_gap_score = -gap_open, -gap_extend
        if mode == "overlap":
            aligner.end_gap_score = 0
        elif mode == "fit":
            aligner.end_insertion_score = 0  # Our query is Biopython's first sequence.

    def score(self, query, target):
        if query and target:
            return round(self.aligner.score(query, target), 3)
        return -round(
            {"global": self.gap_cost(len(query + target)), "fit": self.gap_cost(len(query))}.get(self.mode, 0), 3
        )

    def rescore(self, alignment, query, target):
        """The score of an alignment's CIGAR, which must fit its coordinates, its letters and the mode."""
        i, j, score = alignment.query_start, alignment.target_start, 0
        runs = re.findall(r"(\d+)([=XID])", alignment.cigar)
        assert not re.search(r"([=XID])\d+\1", alignment.cigar)
        for count, operation in ((int(count), operation) for count, operation in runs):
            if operation in "ID":
                score -= self.gap_cost(count)
            else:
                columns = list(zip(query[i : i + count], target[j : j + count], strict=True))
                assert all((a == b) == (operation == "=") for a, b in columns)
                score += sum(self.substitution(a, b) for a, b in columns)
            i, j = i + count * (operation != "D"), j + count * (operation != "I")
        assert (i, j) == (alignment.query_end, alignment.target_end)
        if self.mode in ("global", "fit"):
            assert (alignment.query_start, i) == (0, len(query))
        if self.mode == "global":
            assert (alignment.target_start, j) == (0, len(target))
        if self.mode == "overlap" and runs:
            assert 0 in (alignment.query_start, alignment.target_start)
            assert i == len(query) or j == len(target)
        return round(score, 3)
