"""`auto` finishes on the CPU whatever goes wrong with the GPU. A back end that is named says what to do."""

import builtins
import itertools
from types import SimpleNamespace

import distributed
import pytest

from gpualign.backends import selection
from gpualign.backends.cuda import device, selftest
from gpualign.backends.selection import Engine, Hardware
from gpualign.runners import local
from gpualign.runners.dask_cluster.on_worker import _own_share
from gpualign.runners.units import UnitSizes
from tests.support import GLOBINS

SHORT = f"{GLOBINS}:HBA_HUMAN:1-20"
JOBS = [
    ["search", SHORT, GLOBINS],
    ["align", SHORT, GLOBINS, "--format", "tsv"],
    ["significance", SHORT, SHORT, "--shuffles", 70, "--stop-after", 2],
]


@pytest.fixture(autouse=True)
def every_job_is_large(monkeypatch):
    monkeypatch.setitem(selection._CELLS_A_LANE_BEFORE_GPU, "cpu", 0)


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def cannot_write_its_cache(patch):
    real, error = builtins.__import__, PermissionError(13, "Permission denied", "/home/.cupy")
    patch.setattr(
        builtins,
        "__import__",
        lambda name, *rest, **more: (failing(error) if name == "cupy" else real)(name, *rest, **more),
    )


def has_no_headers(patch):
    patch.setattr(device, "_compiled", failing(RuntimeError("Failed to find CUDA headers")))


def gives_wrong_results(patch):
    patch.setattr(selftest, "_checked", set())
    patch.setattr(device.Device, "launch", lambda *_: None)


def fills_up(patch):
    patch.setattr(device.Device, "empty", failing(MemoryError()))


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job[0])
def test_a_full_gpu(cli, emulate, job):
    emulate((90, 0.004))
    result = cli(*job)
    assert (result.status, result.out, result.err.count("\n")) == (0, cli(*job, "--backend", "cpu").out, 1)
    assert "GPU 0 has too little free memory" in result.err


@pytest.mark.parametrize(
    ("fault", "cause", "remedy"),
    [
        (cannot_write_its_cache, "Permission denied", "CUPY_CACHE_DIR"),
        (has_no_headers, "CUDA headers", "--backend cpu"),
        (gives_wrong_results, "wrong result", "--backend cpu"),
        (fills_up, "free memory", "--backend cpu"),
    ],
)
@pytest.mark.parametrize("job", JOBS, ids=lambda job: job[0])
def test_any_failure(cli, emulate, monkeypatch, job, fault, cause, remedy):
    emulate((90,))
    expected = cli(*job, "--backend", "cpu").out
    fault(monkeypatch)
    auto, named = cli(*job), cli(*job, "--backend", "cuda")
    assert (auto.status, auto.out, auto.err.count("\n"), cause in auto.err) == (0, expected, 1, True)
    assert fault is cannot_write_its_cache or "GPU 0 (Emulated sm_90)" in auto.err
    assert (named.status, named.out, named.err.count("\n"), remedy in named.err) == (1, "", 1, True)


@pytest.mark.parametrize("good_launches", [3, 6])
def test_a_gpu_that_fails_midway(cli, emulate, monkeypatch, good_launches):
    (gpu,), job = emulate((90,)), ["align", GLOBINS, SHORT, "--format", "tsv"]
    monkeypatch.setattr(local.LocalWorkers, "unit_sizes", lambda _: UnitSizes(1, 1))
    count, launch = itertools.count(), device.Device.launch
    lost = failing(RuntimeError("the GPU has fallen off the bus"))
    monkeypatch.setattr(
        device.Device, "launch", lambda *given: (launch if next(count) < good_launches else lost)(*given)
    )
    result = cli(*job)
    assert (result.out, bool(gpu.launches)) == (cli(*job, "--backend", "cpu").out, True)
    assert result.err.count("fallen off") == 1


def test_no_gpu_is_no_cause_for_a_warning(cli, emulate):
    emulate()
    assert cli(*JOBS[0]).err == ""


def test_the_gpu_with_the_most_free_memory_is_taken(emulate):
    emulate((90, 32), (80, 200), (90, 64))
    assert Engine(Hardware()).expect(1).device.number == 1
    emulate((90, 32), (80, 200), (90, 64))
    assert Engine(Hardware(own_gpu=5)).expect(1).device.number == 2


@pytest.mark.parametrize(("visible", "own"), [("0,1,2", 2), ("2,0,1", 0)], ids=["a plain worker", "dask-cuda"])
def test_each_worker_takes_its_own_gpu(emulate, monkeypatch, visible, own):
    emulate((90,), (90,), (90,))
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    monkeypatch.setattr(distributed, "get_worker", lambda: SimpleNamespace(name=2))
    for hardware in (Hardware(), Hardware("cuda"), Hardware(devices="all"), Hardware(devices="0,1,2")):
        assert Engine(_own_share(hardware, "0,1,2")).expect(1).device.number == own
