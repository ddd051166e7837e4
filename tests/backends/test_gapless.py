"""The best ungapped score, on every back end, against a sum along each diagonal."""

import random

import numpy as np
import pytest

from gpualign.backends.reference import NumpyBackend
from gpualign.backends.work import GAPLESS_CAP, GAPLESS_STRIDE
from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Batch
from tests.support import batch_of, integer_scoring, random_sequence, relative_of


def plain_score(table, query, target):
    best = 0
    for offset in range(1 - len(query), len(target)):
        score = 0
        for i in range(max(0, -offset), min(len(query), len(target) - offset)):
            score = max(0, score + table[query[i]][target[i + offset]])
            if (len(query) - 1 - i) % GAPLESS_STRIDE == 0 or i + offset == len(target) - 1:
                best = max(best, score)
    return min(best, GAPLESS_CAP)


def problem(heights, count, longest):
    rng = random.Random(count)
    queries = [random_sequence(rng, height) for height in heights]
    targets = [relative_of(rng, rng.choice(queries)[-longest:], rng.randint(0, longest)) for _ in range(count)]
    return batch_of(queries), batch_of([*targets, queries[-1][:200]])


def test_the_reference_sums_each_diagonal():
    (queries, targets), scoring = problem([0, 1, 6, 45], 12, 50), integer_scoring()
    table = scoring.table.tolist()
    expected = [[plain_score(table, queries[row], targets[k]) for k in range(13)] for row in range(4)]
    assert NumpyBackend().gapless(queries, targets, scoring.for_gapless(1)).tolist() == expected
    assert expected[-1][-1] == GAPLESS_CAP


@pytest.mark.parametrize("is_profile", [False, True])
def test_every_back_end_equals_the_reference(backend, is_profile):
    (queries, targets), scoring = problem([0, 1, 3, 64, 129, 255, 513, 2100], 70, 40), integer_scoring()
    if is_profile:
        noise = np.random.default_rng(1).integers(-3, 3, (queries.total, len(LETTERS)))
        scoring, codes = scoring.with_profile(scoring.table[queries.data, : len(LETTERS)] + noise, queries.data)
        queries = Batch.packed(codes, queries.lengths)
    sides = queries, targets, scoring.for_gapless(1)
    np.testing.assert_array_equal(backend.gapless(*sides), NumpyBackend().gapless(*sides))
