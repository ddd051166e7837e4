"""Distances, rescoring and dot plots."""

import random
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import reverse_complement

import gpualign
from gpualign.backends.cpu.library import instruction_sets
from tests.support import GLOBINS, MODES, SCORINGS, Oracle, letters_for, random_pairs, random_sequence
from tests.toolbox.test_optimal import every_path


@pytest.mark.parametrize(("metric", "mismatch"), [("levenshtein", -1), ("indel", -2)])
def test_edit_distances_equal_biopython(backend_name, metric, mismatch):
    queries, targets = random_pairs(metric, [(0, 0), (0, 3), (4, 0), *product((63, 64, 65, 129), (20, 128))], "ACGTN")
    oracle = Oracle("global", 1, 1, match=0, mismatch=mismatch)
    found = gpualign.distance_many(queries, targets, metric=metric, backend=backend_name)
    assert found.tolist() == [-oracle.score(*pair) for pair in zip(queries, targets, strict=True)]


@pytest.mark.parametrize("instruction_set", instruction_sets())
def test_banded_levenshtein_equals_the_full_table(monkeypatch, instruction_set):
    monkeypatch.setenv("GPUALIGN_SIMD", instruction_set)
    rng = random.Random(0)
    shapes = [*product((255, 256, 257, 513, 1500, 4000), (1, 300, 1400, 4100))] * 3
    queries, targets = random_pairs(0, shapes, "ACGT")
    for _ in range(30):  # Long gaps that take the path far from the diagonal, and back.
        core, before, after = (random_sequence(rng, rng.randint(0, most), "ACGT") for most in (3000, 900, 900))
        queries.append(before + core)
        targets.append(core + after)
    for sides in ((queries, targets), (targets, queries)):
        scores = gpualign.align_many(*sides, mode="global", match=0, mismatch=-1, gap=1, detail="score").scores
        np.testing.assert_array_equal(gpualign.distance_many(*sides), -scores)


def test_hamming_and_lcs():
    assert gpualign.distance("ACGUN", "ACCTN", metric="hamming") == 1
    with pytest.raises(gpualign.InputError, match="equal lengths"):
        gpualign.distance("ACG", "AC", metric="hamming")
    assert gpualign.align("ABCBDAB", "BDCABA", preset="lcs").score == 4


def test_the_square_matrix(cli):
    lines = [
        line.split("\t") for line in cli("distance", GLOBINS, GLOBINS, "--all", "--format", "matrix").out.splitlines()
    ]
    assert lines[0][1:] == [line[0] for line in lines[1:]] == gpualign.Database(GLOBINS).ids
    assert [list(map(int, line[1:])) for line in lines[1:]] == gpualign.distance_many(
        GLOBINS, GLOBINS, all_pairs=True
    ).tolist()


def rows_of(path, query, target):
    letters = iter(query), iter(target)
    return tuple(
        "".join("-" if move == gap else next(side) for move in path) for side, gap in zip(letters, "DI", strict=True)
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_best_similarity_alignments_are_the_least_weighted_distance_ones(seed):
    rng, options = random.Random(seed), {"matrix": "BLOSUM62", "gap_open": 3, "gap_extend": 1}
    query, target = (random_sequence(rng, rng.randint(1, 4), "AWSL") for _ in range(2))
    oracle = Oracle("global", **options)

    def cost(path):
        pairs = sum(
            11 - oracle.substitution(*pair)
            for pair in zip(*rows_of(path, query, target), strict=True)
            if "-" not in pair
        )
        gaps = path.replace("ID", "IMD").replace("DI", "DMI").split("M")
        return pairs + sum(5.5 * len(gap) + oracle.gap_cost(len(gap)) for gap in gaps)

    costs = {rows_of(path, query, target): cost(path) for path in every_path(len(query), len(target))}
    least = gpualign.distance(query, target, metric="weighted", **options)
    best = {
        (one.query_aligned, one.target_aligned)
        for one in gpualign.optimal_alignments(query, target, mode="global", **options)
    }
    assert (least, best) == (min(costs.values()), {rows for rows in costs if costs[rows] == least})


@pytest.mark.parametrize("name", ["blosum", "cheap-open", "tenths"])
def test_an_optimal_alignment_rescores_to_the_optimum(name):
    options = SCORINGS[name]
    for mode in ("local", "global"):
        found = gpualign.align_many(*random_pairs(name, [(40, 50)] * 5, letters_for(options)), mode=mode, **options)
        rescored = gpualign.rescore(
            [row for one in found for row in (one.query_aligned, one.target_aligned)], mode=mode, **options
        )
        assert [(one.score, one.optimum) for one in rescored] == [(one.score, one.score) for one in found]


@pytest.mark.parametrize(("mode", "gap_score"), list(zip(MODES, (-23, -23, -7, -14), strict=True)))
def test_rescore_charges_the_end_gaps_that_the_mode_does(cli, write, mode, gap_score):
    path = write(">a\n--AC-GT.AA\n>b\nTTACCGA.A-\n")
    (row,) = cli("rescore", path, "--mode", mode, "--columns", "substitution_score,gap_score").rows
    assert row == {"substitution_score": "5", "gap_score": str(gap_score)}
    assert "above this alignment" in cli("rescore", path, "--mode", mode).out


def test_rescore_keeps_the_gaps_of_a_file_in_a_list(write):
    (found,) = gpualign.rescore([Path(write(">a\nAC-GT\n>b\nACCGT\n"))])
    assert (found.substitution_score, found.gap_score) == (8, -7)


@pytest.mark.parametrize(("window", "count"), [(1, 50), (3, 10)])
def test_the_textbook_dot_plot(cli, window, count):
    arguments = ["dotplot", "seq:MYMISSISAHIPPIE", "seq:IMISSMISSISSIPPI", "--window", window, "--stringency", window]
    assert len(cli(*arguments, "--format", "tsv").rows) == cli(*arguments).out.count("*") == count


@pytest.mark.parametrize(("window", "stringency"), [(1, 1), (4, 2), (7, 4), (99, 9), (301, 8)])
def test_dots_follow_their_definition(window, stringency):
    (query,), (target,) = random_pairs(window, [(30, 41)], "ACGT")
    plot = gpualign.dotplot(query, target, window=window, stringency=stringency, strand="both")
    expected = set()
    for strand, letters in ((1, query), (-1, reverse_complement(query))):
        for i, j in product(range(30), range(41)):
            offsets = (
                k for k in range(window // 2 + 1 - window, window // 2 + 1) if 0 <= i + k < 30 and 0 <= j + k < 41
            )
            if sum(letters[i + k] == target[j + k] for k in offsets) >= stringency:
                expected.add((i if strand == 1 else 29 - i, j, strand))
    assert set(map(tuple, plot.dots().tolist())) == expected
    pixels = np.zeros((7, 9), int)
    for i, j, strand in expected:
        pixels[i * 7 // 30, j * 9 // 41] |= 1 if strand == 1 else 2
    np.testing.assert_array_equal(plot.picture(7, 9), pixels)


def test_windows_scored_by_a_matrix_and_a_picture(cli, tmp_path):
    assert gpualign.dotplot("AWI", "CWV", matrix="BLOSUM62", window=3, stringency=14).dots().tolist() == [
        [1, 1, 1],
        [2, 2, 1],
    ]
    result = cli("dotplot", f"{GLOBINS}:HBA_HUMAN", f"{GLOBINS}:HBB_HUMAN", "--path", "-o", tmp_path / "dots.svg")
    assert (result.status, result.out) == (0, "")
    assert "optimal path, score 285" in (tmp_path / "dots.svg").read_text()
