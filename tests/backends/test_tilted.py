"""Tilted shuffles: every back end draws the same ones, and their weights give back the uniform law."""

from collections import Counter
from math import factorial, prod

import numpy as np
import pytest

from gpualign.backends.reference import NumpyBackend
from gpualign.backends.selection import host_backend
from gpualign.checkup.workloads import protein_scoring
from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.batch import Batch
from gpualign.permutation.tail.tilt import Problem, Tilt, TiltedSampler


def sampler_for(query, target, fixed, tilt, mode="local"):
    moves = ~np.isin(np.arange(len(target)), fixed)
    pattern = np.where(moves, PADDING, target).astype(np.uint8)
    counts = np.bincount(target[moves], minlength=TABLE_SIDE)
    queries = Batch.packed(query, [len(query)])
    problem = Problem(queries, queries.take(slice(0)), pattern, counts, protein_scoring(mode), 0, -(2**40))
    return TiltedSampler(problem, tilt, np.full(len(query), 0.5 * min(1, len(target) / len(query))))


@pytest.mark.parametrize(("height", "width", "beta"), [(1, 1, 0.3), (40, 9, 0.2), (33, 70, 0.5), (90, 90, 3.0)])
@pytest.mark.parametrize("mode", ["local", "fit"])
def test_every_back_end_draws_the_same_shuffles(backend, height, width, beta, mode):
    random = np.random.default_rng(height)
    query, target = (random.integers(0, 20, length, np.uint8) for length in (height, width))
    sampler = sampler_for(query, target, [3, 4, 20], Tilt(beta, 0.1, 0, 0), mode)
    last_cells = sampler.last_cells(random.random(70))
    found, expected = (sampler.draw(own, 2**32 - 5, last_cells) for own in (backend, NumpyBackend()))
    np.testing.assert_array_equal(found.letters, expected.letters)
    np.testing.assert_array_equal(found.paths, expected.paths)
    assert (np.sort(found.letters) == np.sort(target)).all()
    assert (found.letters[:, 3:5] == target[3:5]).all()


@pytest.mark.parametrize("mode", ["local", "global", "fit"])
def test_the_weights_give_every_order_its_uniform_chance(mode):
    query, target = np.array([0, 1, 1, 2, 3, 0, 2], np.uint8), np.array([2, 0, 3, 1, 0, 2], np.uint8)
    sampler = sampler_for(query, target, [2], Tilt(0.15, 0, 0.5, -0.3), mode)
    count = 100_000
    drawn = sampler.draw(host_backend(), 0, sampler.last_cells(np.random.default_rng(0).random(count)))
    weights = np.exp(sampler.log_weights(host_backend(), drawn))
    _, orders = np.unique(drawn.letters, axis=0, return_inverse=True)
    chances = np.bincount(orders.ravel(), weights) / count
    errors = np.sqrt(np.bincount(orders.ravel(), weights**2)) / count
    order_count = factorial(5) // prod(map(factorial, Counter(np.delete(target, 2).tolist()).values()))
    assert drawn.paths["gaps"].mean() > 0.1
    assert len(chances) == order_count
    assert (errors < 0.05 * chances).all()
    assert (np.abs(chances - 1 / order_count) < 4 * errors).all()
