"""Tables of barcodes and peptides must equal the reference, and Levenshtein distances must equal Biopython's."""

import random

import numpy as np
import pytest
from Bio.Align import PairwiseAligner

import gpualign
from gpualign.backends.cpu import CpuBackend, short_tables
from gpualign.backends.cpu.library import instruction_sets
from gpualign.backends.reference import NumpyBackend
from tests.support import AMINO_ACIDS, EVERY_MODE, batch_of, fasta, integer_scoring, random_sequence, relative_of

SCORINGS = {
    "protein": ({}, AMINO_ACIDS + "WWWX*"),
    "dna": ({"alphabet": "dna"}, "ACGTACGTN"),
    "free gaps": ({"match": 1, "mismatch": 0, "gap": 0}, "AC"),
    "wide steps": ({"match": 40, "mismatch": -100, "gap_open": 120, "gap_extend": 30}, "AC"),
}


def family(rng, count, longest, letters):
    """Identical and empty sequences are among them, so that scores reach both ends of their range."""
    first = random_sequence(rng, longest, letters)
    return [first, "", *(relative_of(rng, first, rng.randint(1, longest), letters) for _ in range(count - 2))]


def levenshtein(queries, targets):
    aligner = PairwiseAligner(match_score=0, mismatch_score=-1, gap_score=-1)
    return np.array([[-aligner.score(a, b) if a and b else len(a + b) for b in targets] for a in queries])


@pytest.mark.parametrize("name", SCORINGS)
def test_scores_equal_the_reference(name, monkeypatch):
    options, letters = SCORINGS[name]
    rng, real, calls = random.Random(name), short_tables.short_scores, []
    monkeypatch.setattr(short_tables, "short_scores", lambda *given: calls.append(1) or real(*given))
    for mode in EVERY_MODE:
        sequences = family(rng, 70, rng.choice([9, 22, 36, 64]), letters)
        long = [random_sequence(rng, 140, letters)] * (mode is EVERY_MODE[1])
        sides = batch_of(sequences[:9] + long), batch_of(long + sequences), integer_scoring(**options, **mode)
        expected = NumpyBackend().scan(*sides)
        for simd in instruction_sets():
            assert np.array_equal(CpuBackend(1, simd).scan(*sides), expected), (mode, simd)
            assert calls.pop()


@pytest.mark.parametrize("longest", [5, 32, 33, 64, 80])
@pytest.mark.parametrize("simd", instruction_sets())
def test_distances_equal_biopython(longest, simd, monkeypatch):
    monkeypatch.setenv("GPUALIGN_SIMD", simd)
    rng = random.Random(longest)
    targets = family(rng, 37, longest, "ACGT")
    queries = [*targets[:9], random_sequence(rng, 128, "ACGT"), random_sequence(rng, 300, "ACGT")]
    expected = levenshtein(queries, targets)
    assert np.array_equal(gpualign.distance_many(queries, targets, all_pairs=True), expected)
    assert np.array_equal(gpualign.distance_many(targets), levenshtein(targets, targets)[np.triu_indices(37, 1)])
    for limit in (0, 3, 20):
        found = gpualign.distance_many(queries, targets, all_pairs=True, max_distance=limit)
        assert np.array_equal(found, expected.clip(max=limit + 1))


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_a_limit_is_exact_on_long_pairs(backend):
    rng = random.Random(2)
    query = random_sequence(rng, 900, "ACGT")
    targets = [query[:300] + "A" * gap + query[302:] for gap in (0, 5, 40)] + [query[::-1]]
    (expected,) = levenshtein([query], targets)
    for limit in (0, *expected, *(expected - 1), 2.5):
        found = gpualign.distance_many(query, targets, max_distance=limit, backend=backend)
        assert found.tolist() == np.where(expected > limit, limit + 1, expected).tolist()


@pytest.mark.parametrize("metric", ["levenshtein", "hamming", "indel", "weighted"])
def test_the_command_writes_only_the_pairs_within_the_limit(metric, cli, write):
    rng = random.Random(3)
    path = write(fasta([random_sequence(rng, 6, "ACGT") for _ in range(40)]))
    every = cli("distance", path, "--metric", metric).rows
    limit = sorted(float(row["distance"]) for row in every)[30]
    assert cli("distance", path, "--metric", metric, "--max-distance", limit).rows == [
        row for row in every if float(row["distance"]) <= limit
    ]
    matrix = cli("distance", path, "--metric", metric, "--max-distance", limit, "--format", "matrix").rows
    assert len(matrix) == 40
    assert all(
        matrix[int(row["query"][1:])][row["target"]] == (row["distance"] if float(row["distance"]) <= limit else "NA")
        for row in every
    )


def test_no_pair_within_the_limit_leaves_the_header(cli):
    assert cli("distance", "seq:AAAA", "seq:CCCC", "--max-distance", 1).out == "query\ttarget\tdistance\n"


@pytest.mark.parametrize("limit", [-1, float("nan"), "2", True])
def test_a_wrong_limit_is_refused(limit):
    with pytest.raises(gpualign.InputError, match="--max-distance"):
        gpualign.distance("ACGT", "ACGA", max_distance=limit)
