"""The best ungapped score, on every back end, against a sum along each diagonal."""

import random

import numpy as np
import pytest

from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cuda import CudaBackend, gapless
from gpualign.backends.reduction import GaplessThresholds
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.scan_groups import ScanGroups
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


def test_a_pair_passes_if_it_reaches_its_threshold_or_the_cap(backend):
    queries, targets = problem([5, 40, 70], 90, 60)
    scoring = integer_scoring().for_gapless(1)
    terms = [10, 20.5, 200], [number % 7 / 2 for number in range(len(targets))]
    scores = NumpyBackend().gapless(queries, targets, scoring)
    expected = [
        row * len(targets) + column
        for row, column in np.ndindex(scores.shape)
        if scores[row, column] >= min(terms[0][row] + terms[1][column], GAPLESS_CAP)
    ]
    assert 10 < len(expected) < scores.size - 10
    thresholds = GaplessThresholds(*(np.array(term, np.float32) for term in terms))
    assert backend.gapless_passes(queries, targets, scoring, thresholds).tolist() == expected
    too_high = thresholds._replace(of_queries=np.full(1, 200, np.float32))
    assert backend.gapless_passes(queries.take([0]), targets, scoring, too_high).tolist() == []


def test_groups_of_each_size_and_many_launches_give_the_same_scores(emulate, monkeypatch):
    (gpu,) = emulate((90,))
    monkeypatch.setattr(gapless, "_FEW_CELLS", 0)
    backend = CudaBackend()
    backend._launch_cells = 1 << 21
    backend.device.scratch_bytes = 20_000
    sides = *problem([0, 100, 250, 500, 600, 700, 1000], 70, 40), integer_scoring().for_gapless(1)
    np.testing.assert_array_equal(backend.gapless(*sides), NumpyBackend().gapless(*sides))
    assert sum(name == "gapless" for name, *_ in gpu.launches) > 5


def test_the_cpu_kernel_tells_apart_groups_that_only_start_alike():
    queries, targets = problem([20, 31], 40, 50)
    targets = targets.take(targets.longest_first())
    scoring = integer_scoring().for_gapless(1)
    groups = ScanGroups(queries, targets, np.array([0, 0]), np.array([len(targets), 3]))
    expected = NumpyBackend().gapless(queries, targets, scoring)
    assert CpuBackend(1)._score_gapless(scoring, groups).tolist() == [*expected[0], *expected[1, :3]]
