"""Each kernel on lengths either side of its lanes, strips, blocks, bands and passes."""

import random
from functools import cache

import numpy as np
import pytest

import gpualign
from tests.support import (
    MODES,
    SCORINGS,
    Oracle,
    batch_of,
    integer_scoring,
    letters_for,
    random_pairs,
    random_sequence,
    relative_of,
)


def around(*boundaries):
    return [boundary + step for boundary in boundaries for step in (-1, 0, 1)]


every_scoring = pytest.mark.parametrize(("mode", "name"), [(mode, name) for mode in MODES for name in SCORINGS])


@cache
def pair_problem(mode, name):
    rng = random.Random(f"{mode}{name}")
    sides = around(1, 4, 8, 16, 32, 64, 96, 128, 256)
    shapes = [*zip(sides, rng.sample(sides, len(sides)), strict=True), (0, 0), (0, 5), (5, 0)]
    for long in around(1024, 2048):  # As targets, for the reference takes a step for each query letter.
        shapes.append((rng.choice(sides[:18]), long))
    shapes.append((1025, 20))
    queries, targets = random_pairs(rng.random(), shapes, letters_for(SCORINGS[name]))
    reference = gpualign.align_many(queries, targets, mode=mode, backend="numpy", **SCORINGS[name])
    oracle = Oracle(mode, **SCORINGS[name])
    for query, target, alignment in zip(queries, targets, reference, strict=True):
        assert alignment.score == oracle.score(query, target) == oracle.rescore(alignment, query, target)
    return queries, targets, reference


@every_scoring
@pytest.mark.one_arithmetic
def test_pairs_equal_biopython_and_the_reference(backend_name, mode, name):
    queries, targets, reference = pair_problem(mode, name)
    for detail in ("score",) if backend_name == "numpy" else ("score", "ends", "cigar"):
        found = gpualign.align_many(queries, targets, mode=mode, backend=backend_name, detail=detail, **SCORINGS[name])
        for column in found.columns:
            np.testing.assert_array_equal(found.column(column), reference.column(column), err_msg=column)


@cache
def scan_problem(mode, name):
    rng, letters = random.Random(f"{name}{mode}"), letters_for(SCORINGS[name])
    queries = [random_sequence(rng, length, letters) for length in (0, 1, 19, 80, 81, 129)]
    lengths = [*range(70), *around(128)] + [60] * 60
    targets = [relative_of(rng, rng.choice(queries), length, letters) for length in lengths]
    oracle = Oracle(mode, **SCORINGS[name])
    return queries, targets, np.array([[oracle.score(query, target) for target in targets] for query in queries])


@every_scoring
def test_scan_equals_biopython_either_way_round(backend, mode, name):
    queries, targets, expected = scan_problem(mode, name)
    scoring = integer_scoring(mode=mode, **SCORINGS[name])
    np.testing.assert_array_equal(
        scoring.unscaled(backend.scan(batch_of(queries), batch_of(targets), scoring)), expected
    )
    if mode == "fit":
        turned = backend.scan(batch_of(targets[-8:]), batch_of(queries * 12), scoring.transposed)
        np.testing.assert_array_equal(scoring.unscaled(turned).T, np.tile(expected[:, -8:], (12, 1)))


@pytest.mark.parametrize("mode", ["local", "global"])
@pytest.mark.parametrize(("match", "limit"), [(1, 255), (11, 255), (16, 2048), (29, 2048), (256, 32767), (1001, 32767)])
def test_scores_either_side_of_each_width(backend, mode, match, limit):
    lengths = np.repeat(np.arange(max(1, limit // match - 20), limit // match + 4), 6)
    scoring = integer_scoring(mode=mode, match=match, mismatch=-3, gap=1)
    scores = backend.scan(batch_of(["A" * lengths[-1]]), batch_of(["A" * length for length in lengths]), scoring)
    np.testing.assert_array_equal(scores[0], match * lengths - (lengths[-1] - lengths) * (mode == "global"))


@pytest.mark.parametrize("gap", [15, 250])
def test_global_scores_either_side_of_each_lower_limit(backend, gap):
    lengths = np.repeat(np.arange(90, 150), 3)
    scoring = integer_scoring(mode="global", match=1, mismatch=-1, gap=gap)
    scores = backend.scan(batch_of(["A"]), batch_of(["C" * length for length in lengths]), scoring)
    np.testing.assert_array_equal(scores[0], -1 - gap * (lengths - 1))


def test_rows_of_an_asymmetric_matrix_are_query_letters(backend_name, write):
    matrix = write("  A C\nA 1 7\nC -5 2\n", "skewed.mat")
    options = {"matrix": matrix, "gap": 20, "mode": "global", "backend": backend_name}
    assert gpualign.score_matrix(["AAA", "CCC"], ["CCC", "AAA"] * 40, **options)[:, :2].tolist() == [[21, 3], [6, -15]]
    assert gpualign.score_matrix(["AAA", "CCC"] * 40, "CCC", **options)[:2, 0].tolist() == [21, 6]
    assert gpualign.align_many(["AAA", "AAAA"], ["CCCC", "CCC"], **options).scores.tolist() == [1, 1]
