"""Sums over alignments on a GPU have the host's bits, by every route."""

from functools import partial

import numpy as np
import pytest

from gpualign.backends.cuda import CudaBackend, selftest, sum_launches, sums
from gpualign.backends.cuda.sum_launches import SumInputs, launch_forward, launch_wide_forward
from gpualign.backends.cuda.variants import FORWARD, WIDE_FORWARD
from gpualign.backends.forward import SumWeights, odds_rows
from gpualign.backends.reference.forward import forward_sums
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.selection import host_backend
from gpualign.checkup.workloads import related_proteins
from gpualign.model.alphabet import LETTERS, PADDING
from gpualign.model.batch import Batch
from tests.support import integer_scoring

SCORING = integer_scoring()


def weights_of(scoring=SCORING, **changes):
    return SumWeights(odds_rows(np.exp(0.3 * scoring.table), 0.02, 0.6), 0.97, 3e-6, 28, True)._replace(**changes)


def proteins(lengths, seed):
    return Batch.packed(np.random.default_rng(seed).integers(0, 20, sum(lengths), np.uint8), lengths)


def dealt(queries, targets):
    return ScanGroups.of_pairs(queries, np.arange(len(targets)) % len(queries), targets)[0]


@pytest.fixture
def gpu(emulate, request, monkeypatch):
    """A back end that has passed its self-tests, and notes in `launched` the kernel of each launch after them."""
    if not request.config.getoption("--real-gpu"):
        emulate(getattr(request, "param", (90,)))
    backend = CudaBackend()
    with backend.device.active():
        for variant in (FORWARD, WIDE_FORWARD):
            selftest.self_test(backend.device, variant)
    backend.launched = []
    launch = backend.device.launch

    def noted(variant, *arguments):
        backend.launched.append(variant.kernel)
        launch(variant, *arguments)

    monkeypatch.setattr(backend.device, "launch", noted)
    return backend


def check(gpu, groups, weights, scoring=SCORING):
    found = gpu.log_sums(groups, scoring, weights)
    assert found.tobytes() == host_backend().log_sums(groups, scoring, weights).tobytes()
    return found


@pytest.mark.parametrize("starts_wide", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_any_shape_and_weights_take_one_launch(gpu, seed, starts_wide):
    random = np.random.default_rng(seed)
    queries = proteins([0, *random.choice([1, 16, 31, 33, 127, 128, 129, 150, 260], 3)], seed)
    targets = proteins([0, 1, *random.integers(0, 110, 18)], seed + 10)
    targets.data[random.random(len(targets.data)) < 0.02] = PADDING
    scoring = SCORING
    if seed % 2:  # The positions of a profile, among plain letters.
        rows = scoring.table[queries.data, : len(LETTERS)] + random.integers(-2, 2, (queries.total, len(LETTERS)))
        scoring, codes = scoring.with_profile(rows, queries.data)
        queries = Batch.packed(np.where(random.random(len(codes)) < 0.9, codes, queries.data), queries.lengths)
    corner_side = [28, 0, 1, 17, 200, 33][seed]
    weights = weights_of(scoring, corner_side=corner_side, corrects_bias=seed < 4, starts_wide=starts_wide)
    check(gpu, dealt(queries, targets), weights, scoring)
    assert gpu.launched == ["wide_forward" if starts_wide else "forward"]


@pytest.mark.parametrize("factor", [2.0**-118, 2.0**-135])
def test_subnormal_floats_are_kept(gpu, factor):
    """A logarithm stops far above such sums, so the sums themselves are compared."""
    groups = dealt(proteins([140], 1), proteins([40, 9, 1], 2))
    weights = weights_of(factor=factor)
    with gpu.device.active():
        inputs = SumInputs.of(gpu.device, SCORING, weights, groups)
        found = gpu.device.download(launch_forward(gpu.device, inputs, groups, 8))
    assert found.tolist() == forward_sums(weights, 32, groups)[0].tolist()
    assert 0 < found.min() < 2.0**-100


def test_doubles_are_scaled_down_to_their_floor(gpu):
    """Each row has gap weights of its own here."""
    query = proteins([150], 3)
    groups = dealt(query, query.take([0, 0]).cut(np.array([0, 30]), np.array([150, 101])))
    weights = weights_of(factor=2.0**14, corrects_bias=False)
    weights.odds[:, PADDING + 1 :] = np.random.default_rng(0).uniform(2.0**-30, 0.01, (len(weights.odds), 4))
    with gpu.device.active():
        inputs = SumInputs.of(gpu.device, SCORING, weights, groups)
        found = list(map(gpu.device.download, launch_wide_forward(gpu.device, inputs, *groups.as_pairs())))
    np.testing.assert_array_equal(found, forward_sums(weights, 64, groups))
    assert found[1].max() > 1024


@pytest.mark.parametrize("gpu", [(75,), (90,)], indirect=True)
def test_long_targets_take_a_larger_group_and_the_longest_the_host(gpu, monkeypatch):
    monkeypatch.setattr(sums, "_ALWAYS_SMALL", 150)
    monkeypatch.setattr(sums, "_ALWAYS_ON_DEVICE", 400)
    monkeypatch.setattr(sums, "MOST_STEPS", 400)
    on_host = []
    real = gpu.host.log_sums
    monkeypatch.setattr(gpu.host, "log_sums", lambda groups, *rest: on_host.append(len(groups)) or real(groups, *rest))
    check(gpu, dealt(proteins([270], 4), proteins([900, 120, 100, 20, 10], 5)), weights_of())
    assert (gpu.launched, on_host) == (["forward", "forward"], [1])


def test_titin_against_itself_is_too_long_for_a_launch(gpu, monkeypatch):
    monkeypatch.setattr(gpu.host, "log_sums", lambda groups, *_: np.full(len(groups), 7.0))
    titin = proteins([35_000], 6)
    for starts_wide in (False, True):
        assert gpu.log_sums(dealt(titin, titin), SCORING, weights_of(starts_wide=starts_wide)).tolist() == [7]
    assert gpu.launched == []


def test_work_is_cut_to_the_limits_of_a_launch_and_of_memory(gpu, monkeypatch):
    monkeypatch.setattr(sum_launches, "_LAUNCH_CELLS", 1)
    monkeypatch.setattr(sum_launches, "_WIDE_LAUNCH_CELLS", 1)
    gpu.device.scratch_bytes = 150_000
    related = partial(related_proteins, seed=0)
    found = check(gpu, dealt(related([40, 33]), related(np.arange(70) % 9 + 30)), weights_of(factor=30.0))
    assert found.min() > 89
    assert gpu.launched == ["forward"] * 6 + ["wide_forward"] * 3


def test_the_host_takes_what_the_kernels_cannot(gpu, monkeypatch):
    groups = dealt(proteins([20], 7), proteins([30, 12], 8))
    uneven = weights_of()
    uneven.odds[3, PADDING + 1] = 0.1
    for weights in (uneven, weights_of(factor=2.0**-130, starts_wide=True)):
        check(gpu, groups, weights)

    def no_room(*_):
        raise MemoryError

    monkeypatch.setattr(gpu.device, "empty", no_room)
    check(gpu, groups, weights_of())
    assert gpu.launched == []
