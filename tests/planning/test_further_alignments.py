"""--per-target, against Waterman and Eggert's method with a table that is filled anew for each alignment."""

import random
from functools import cache
from itertools import product

import numpy as np
import pytest
from Bio.Seq import reverse_complement

import gpualign
from gpualign.backends.cpu import waterman_eggert
from gpualign.backends.reference import NumpyBackend
from gpualign.model.alphabet import codes_of
from gpualign.model.batch import Batch
from gpualign.planning.cropping import reached_columns
from tests.support import SCORINGS, integer_scoring, letters_for, random_sequence, relative_of

NEVER = -(10**12)


def best_avoiding(query, target, scoring, taken):
    """Returns the score, the span and the aligned pairs of the best local alignment that has no pair in `taken`."""
    table, opening, extension = scoring.table.tolist(), scoring.open, scoring.extend
    costs = [(0, 0, 0), (opening, extension, opening), (opening, opening, extension)]
    states = dict.fromkeys(product(range(len(query) + 1), range(len(target) + 1)), (NEVER,) * 3)

    def into(move, i, j):
        return [score - cost for score, cost in zip(states[i, j], costs[move], strict=True)]

    for i, j in product(range(1, len(query) + 1), range(1, len(target) + 1)):
        paired = NEVER if (i, j) in taken else max(0, *states[i - 1, j - 1]) + table[query[i - 1]][target[j - 1]]
        states[i, j] = paired, max(into(1, i - 1, j)), max(into(2, i, j - 1))
    ends = i, j = min(states, key=lambda cell: (-max(states[cell]), cell[::-1]))
    move, pairs = 0, set()
    while move or max(states[i, j]) > 0:
        move = int(np.argmax(into(move, i, j)))
        pairs |= set() if move else {(i, j)}
        i, j = i - (move != 2), j - (move != 1)
    return max(states[ends]), (i, ends[0], j, ends[1]), pairs


@cache
def case(name):
    """Returns a query with a repeat, a target with three copies of it, and their six best alignments."""
    rng, letters, scoring = random.Random(name), letters_for(SCORINGS[name]), integer_scoring(**SCORINGS[name])
    unit = random_sequence(rng, 14, letters)
    query = unit + relative_of(rng, unit, 17, letters)
    target = "".join(relative_of(rng, query, length, letters) for length in (50, 35, 55))
    taken, expected = set(), []
    for _ in range(6):
        score, span, pairs = best_avoiding(codes_of(query).tolist(), codes_of(target).tolist(), scoring, taken)
        taken |= pairs
        expected.append((score / scoring.scale, *span))
    return query, target, expected


def spans(alignments):
    return [(one.score, one.query_start, one.query_end, one.target_start, one.target_end) for one in alignments]


@pytest.mark.one_arithmetic
@pytest.mark.parametrize("tile", [(5, 64), (64, 256)])
def test_every_back_end_equals_the_plain_method(backend_name, monkeypatch, tile):
    monkeypatch.setattr(waterman_eggert, "_SMALLEST_TILE", tile)
    for name, options in SCORINGS.items():
        query, target, expected = case(name)
        found = gpualign.align_many(query, target, per_target=6, backend=backend_name, **options)
        assert spans(found) == expected, name
        assert found[0].cigar == gpualign.align(query, target, backend="numpy", **options).cigar


def test_tiles_that_disturb_each_other_give_the_cigars_of_the_whole_table(monkeypatch):
    monkeypatch.setattr(waterman_eggert, "_SMALLEST_TILE", (16, 64))
    for name, options in SCORINGS.items():
        rng, letters = random.Random(name), letters_for(options)
        query = random_sequence(rng, 40, letters) * 4
        target = relative_of(rng, query * 2, 400, letters)
        compiled, reference = (
            gpualign.align_many(query, target, per_target=12, backend=backend, **options)
            for backend in ("cpu", "numpy")
        )
        assert [one.to_dict() for one in compiled] == [one.to_dict() for one in reference], name


@pytest.fixture(autouse=True)
def short_chromosomes(monkeypatch):
    monkeypatch.setattr("gpualign.searching.scan.chromosomes._LEAST_LENGTH", 5000)
    monkeypatch.setattr("gpualign.searching.scan.chromosomes._MOST_STRETCHES", 2)


@cache
def genome():
    """Returns a probe, and a chromosome with copies of it on both strands, some of them in tandem."""
    rng = random.Random(1)
    probe = random_sequence(rng, 30, "ACGT")
    copies = [probe, reverse_complement(probe), probe * 3, relative_of(rng, probe, 30, "ACGT"), probe[:20]]
    return probe, "".join(random_sequence(rng, 2000, "ACGT") + copy for copy in copies)


@cache
def from_whole_tables(most):
    probe, chromosome = genome()
    scoring, target = integer_scoring(alphabet="dna"), Batch.of([codes_of(chromosome).tobytes()])
    found = []
    for strand, letters in (("+", probe), ("-", reverse_complement(probe))):
        query = Batch.of([codes_of(letters).tobytes()])
        (paths,) = NumpyBackend().disjoint_alignments(query, target, scoring, np.ones(1), most)
        found += [(-score, strand, end) for score, end in paths.results[["score", "target_end"]].tolist()]
    return [(-score, strand, end) for score, strand, end in sorted(found)[:most]]


@pytest.mark.one_arithmetic
def test_windows_of_a_chromosome_give_what_its_whole_table_does(backend_name):
    for found in (
        gpualign.search(*genome(), per_target=9, evalue=np.inf, backend=backend_name),
        gpualign.align_many(*genome(), per_target=9, strand="both", backend=backend_name),
    ):
        assert [(one.score, one.strand, one.target_end) for one in found] == from_whole_tables(9)


def test_the_best_hit_in_a_chromosome_is_the_pairs_alignment():
    (hit,), alone = gpualign.search(*genome(), backend="cpu"), gpualign.align(*genome(), strand="both", backend="cpu")
    assert spans([hit]) == spans([alone]) == [(60, 0, 30, 2000, 2030)]


def test_a_pair_with_no_alignment_keeps_its_row():
    found = gpualign.align_many(["AAAA", "ACGTTGCA"], ["CCCC", "ACGTTGCAAAACGTTGCA"], per_target=2)
    assert [(one.query_index, one.score) for one in found] == [(0, 0), (1, 16), (1, 16)]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--mode", "global"], "--mode local"),
        (["--gap-log"], "affine"),
        (["--optimal", "2"], "--optimal"),
        (["--all", "--format", "matrix"], "one cell"),
        (["--gap", "0", "--evalue", "1"], "no E-values"),
    ],
)
def test_what_per_target_cannot_go_with(cli, arguments, named):
    result = cli("align", "seq:HEAGAWGHEE", "seq:PAWHEAE", "--per-target", 2, *arguments)
    assert result.status == 2
    assert named in result.err


@pytest.mark.one_arithmetic
def test_cropping_leaves_every_alignment_as_it_is(backend, monkeypatch):
    for name, options in SCORINGS.items():
        rng, letters, scoring = random.Random(name), letters_for(options), integer_scoring(**options)
        units = [random_sequence(rng, length, letters) for length in (40, 25, 33)]
        flanks = [random_sequence(rng, 150, letters) for _ in range(3)]
        texts = [flanks[0] + units[0] + flanks[1], units[1] + flanks[2] + units[1][:-2] + flanks[0], flanks[1]]
        queries, targets = (Batch.of([codes_of(text).tobytes() for text in side]) for side in (units, texts))
        least = scoring.perfect_scores(queries) * 4 // 5
        starts, ends = reached_columns(backend, queries, targets, scoring, least)
        whole = NumpyBackend().disjoint_alignments(queries, targets, scoring, least, 0)
        for start, end, paths in zip(starts, ends, whole, strict=True):
            assert (paths.results["target_start"] >= start).all(), name
            assert (paths.results["target_end"] <= end).all(), name


def test_a_cropped_target_keeps_only_the_tiles_of_its_alignments():
    queries = Batch.of([codes_of("ACCA" * 5).tobytes()] * 2)
    targets = Batch.of([codes_of(text).tobytes() for text in ("T" * 290 + "ACCA" * 5 + "T" * 300, "T" * 300)])
    scoring = integer_scoring(match=2, mismatch=-3)
    starts, ends = reached_columns(NumpyBackend(), queries, targets, scoring, np.array([40, 40]))
    assert (starts.tolist(), ends.tolist()) == ([256, 0], [320, 0])


@pytest.mark.one_arithmetic
def test_a_search_that_crops_finds_the_same(backend, monkeypatch):
    rng = random.Random(0)
    query = random_sequence(rng, 60, "ACGT")
    copies = [relative_of(rng, query, 60, "ACGT"), reverse_complement(query), query[:25]]
    target = "".join(random_sequence(rng, 200, "ACGT") + copy for copy in copies)
    expected = gpualign.search(query, target, per_target=0, backend="cpu")
    monkeypatch.setattr("gpualign.planning.further_alignments._LEAST_CROPPED_CELLS", 1)
    monkeypatch.setattr(type(backend.costs), "least_cells_to_crop", 1)
    found = gpualign.search(query, target, per_target=0, backend=backend.name)
    assert len(expected) >= 3
    assert [hit.to_dict() for hit in found] == [hit.to_dict() for hit in expected]
