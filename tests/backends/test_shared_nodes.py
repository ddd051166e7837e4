"""A node whose GPUs other people use too. A job opens a context only where it runs."""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partialmethod

import numpy as np
import pytest

from gpualign.backends import selection
from gpualign.backends.cuda.device import Device
from gpualign.backends.cuda.launches import launch_pair_scores
from gpualign.backends.selection import Engine, Hardware
from gpualign.checkup import backends as checkup
from gpualign.model.paths import PAIR_RESULT
from gpualign.runners.dask_cluster.workers import DaskWorkers
from tests.support import GLOBINS

JOB = ["align", GLOBINS, f"{GLOBINS}:HBA_HUMAN:1-20", "--format", "tsv"]
BUSY = (0, 1, 3, 6)
FREE = [2, 4, 5, 7]
MEGABYTES = (900, 900, 100, 900, 200, 400, 900, 300)


@pytest.fixture(autouse=True)
def every_job_is_large(monkeypatch):
    monkeypatch.setitem(selection._CELLS_A_LANE_BEFORE_GPU, "cpu", 0)


@pytest.fixture
def node(emulate):
    """Eight GPUs in exclusive mode. The four roomiest are busy."""
    gpus = emulate(*((90, megabytes) for megabytes in MEGABYTES))
    for number, gpu in enumerate(gpus):
        gpu.exclusive = True
        gpu.busy = number in BUSY
    return gpus


@pytest.fixture
def expected(cli):
    return cli(*JOB, "--backend", "cpu").out


def opened(gpus):
    return [number for number, gpu in enumerate(gpus) if gpu.has_context]


def used(gpus):
    return [number for number, gpu in enumerate(gpus) if gpu.launches]


def submit_as_large(workers, submit, task, *sizes):
    return submit(workers, task, *(1e15 for _ in sizes))


def test_the_stand_in_sets_the_previous_device_on_leaving_as_cupy_does(node):
    import cupy

    with pytest.raises(RuntimeError, match="busy or unavailable"), cupy.cuda.Device(2):
        assert opened(node) == [2]


@pytest.mark.parametrize(
    ("flags", "number"), [([], 5), (["--backend", "cuda"], 5), (["--devices", "4"], 4)], ids=["auto", "cuda", "number"]
)
def test_one_free_gpu_is_taken(cli, node, expected, flags, number):
    result = cli(*JOB, *flags)
    assert (result.out, result.err) == (expected, "")
    assert opened(node) == used(node) == [number]


def test_listed_gpus(cli, node, expected):
    result = cli(*JOB, "--devices", "7,2")
    assert (result.out, result.err, opened(node)) == (expected, "", [2, 7])


def test_all_means_all_that_can_be_used(cli, node, expected):
    result = cli(*JOB, "--devices", "all")
    assert (result.out, result.err.count("\n"), opened(node)) == (expected, 1, FREE)
    assert [number for number in range(8) if f"GPU {number} " in result.err] == list(BUSY)


def test_a_busy_gpu_that_is_named_is_blamed(cli, node):
    result = cli(*JOB, "--devices", "3")
    assert (result.status, opened(node)) == (1, [])
    assert "GPU 3 (Emulated sm_90) is held by another process" in result.err


def test_every_gpu_is_busy(cli, node, expected):
    for gpu in node:
        gpu.busy = True
    auto = cli(*JOB)
    assert (auto.out, auto.err.count("\n"), auto.err.count("held by another")) == (expected, 1, 8)
    assert cli(*JOB, "--devices", "all").status == cli(*JOB, "--backend", "cuda").status == 1


def test_later_jobs_keep_to_the_gpu_that_the_process_holds(cli, node):
    cli(*JOB, "--devices", "2")
    cli(*JOB)
    assert opened(node) == [2]


def test_only_visible_gpus_are_taken_and_nvml_is_asked_about_the_right_ones(cli, node, expected, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "6,2,7,4")
    assert cli(*JOB).out == expected
    assert opened(node) == used(node) == [7]


def is_missing(patch, _):
    patch.setitem(sys.modules, "pynvml", None)


def fails(patch, _):
    import pynvml

    def refuse():
        raise pynvml.NVMLError("Driver/library version mismatch")

    patch.setattr(pynvml, "nvmlInit", refuse)


def sees_whole_cards(_, gpus):
    for gpu in gpus:
        gpu.mig = True


@pytest.mark.parametrize("trouble", [is_missing, fails, sees_whole_cards])
def test_without_nvml_the_first_gpu_that_opens_is_taken(cli, node, expected, monkeypatch, trouble):
    trouble(monkeypatch, node)
    result = cli(*JOB)
    assert (result.out, result.err) == (expected, "")
    assert opened(node) == used(node) == [2]


def test_gpus_that_are_too_old_or_full_are_passed_over_unopened(cli, emulate, expected):
    gpus = emulate((61, 900), (90, 1), (90, 100))
    result = cli(*JOB)
    assert (result.out, result.err, opened(gpus)) == (expected, "", [2])
    assert Engine(Hardware(own_gpu=1)).expect(1).device.number == 2
    assert "GPU 0 (Emulated sm_61) is sm_61" in cli(*JOB, "--devices", "0").err
    assert opened(gpus) == [2]


@pytest.mark.parametrize(
    ("architecture", "driver", "remedy"),
    [(90, 12040, "the cuda12 extra"), (90, 11080, "update the driver"), (70, 13000, "the cuda12 extra")],
)
def test_a_driver_or_card_too_old_for_cuda_13(cli, emulate, expected, monkeypatch, architecture, driver, remedy):
    emulate((architecture,))
    monkeypatch.setattr("cupy._machine.runtime_version", 13000)
    monkeypatch.setattr("cupy._machine.driver_version", driver)
    auto, named = cli(*JOB), cli(*JOB, "--backend", "cuda")
    assert (auto.out, auto.err.count("\n"), remedy in auto.err) == (expected, 1, True)
    assert (named.status, remedy in named.err) == (1, True)


def test_no_driver_is_no_cause_for_a_warning(cli, emulate, monkeypatch):
    emulate((90,))
    monkeypatch.setattr("cupy._machine.driver_version", 0)
    assert cli(*JOB).err == ""


def test_the_callers_own_device_stays_current(cli, node):
    import cupy

    cupy.cuda.runtime.setDevice(2)
    assert cli(*JOB, "--devices", "4").status == 0
    assert cupy.cuda.runtime.getDevice() == 2


def test_a_new_thread_frees_the_memory_of_its_own_gpu(node):
    with ThreadPoolExecutor(1) as thread:
        thread.submit(Device(4).release).result()
    assert opened(node) == [4]


def test_a_resident_array_outlives_the_launches_that_read_it(emulate):
    emulate((90,))
    owner, reader = Device(0), Device(0)
    results = np.zeros(4096, PAIR_RESULT)
    results["score"] = np.arange(len(results))
    words = results.view(results.dtype[0])
    with owner.active():
        owner.resident(words)
    with reader.active():
        scores = launch_pair_scores(reader, reader.resident(words))
        owner.release()
        assert reader.download(scores).tolist() == results["score"].tolist()


def test_doctor_reports_every_gpu(cli, node, monkeypatch):
    node[5].architecture = 61
    monkeypatch.setattr(checkup, "_speed", lambda *_: 1.0)
    tasks = list(checkup.quick_tasks())[:1]
    monkeypatch.setattr(checkup, "quick_tasks", lambda: tasks)
    result = cli("doctor")
    lines = [line for line in result.out.splitlines() if line.startswith("cuda")]
    assert (result.status, len(lines)) == (0, 8)
    assert all(f"GPU {number}" in line for number, line in enumerate(lines))
    assert [number for number, line in enumerate(lines) if "agrees with NumPy" in line] == opened(node) == [2, 4, 7]


@pytest.mark.parametrize("flags", [["--devices", "all"], []], ids=["all", "auto"])
def test_workers_each_take_a_free_gpu(cli, node, expected, monkeypatch, tmp_path, flags):
    entries = (f"90:64+exclusive{'+busy' if number in BUSY else ''}" for number in range(8))
    monkeypatch.setenv("EMULATED_GPUS", ",".join(entries))
    monkeypatch.setenv("EMULATED_NODE", str(tmp_path))
    if not flags:  # The workers are processes of their own, for which the job must be large too.
        monkeypatch.setattr(DaskWorkers, "submit", partialmethod(submit_as_large, DaskWorkers.submit))
    result = cli(*JOB, "--workers", 2, *flags)
    assert (result.out, result.err, opened(node)) == (expected, "", [])
    contexts = [path.name.rsplit(".", 1) for path in tmp_path.glob("0000:*")]
    numbers = {int(address.split(":")[2].removesuffix(".0"), 16) for address, _ in contexts}
    assert len(contexts) == len(numbers) == len({process for _, process in contexts}) > 0
    assert numbers <= set(FREE)


@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_workers_take_the_free_gpus_in_turn(node, backend):
    """Each worker's process keeps its GPU from those that come after it."""
    taken = []
    for turn in range(4):
        number = Engine(Hardware(backend, own_gpu=turn)).expect(1).device.number
        assert opened(node) == [number]
        node[number].has_context, node[number].busy = False, True
        sys.modules["cupy"]._machine.current.has_context = False
        taken.append(number)
    assert sorted(taken) == FREE
