"""`gpualign doctor`, on an emulated GPU."""

import re
from dataclasses import replace

import pytest

from gpualign.backends.cuda import CudaBackend
from gpualign.checkup import backends, routes, workloads


def small_gpu(*arguments):
    """Eight sequences fill it, so that little work takes the kernels of a busy device."""
    gpu = CudaBackend(*arguments)
    gpu.sizes = replace(gpu.sizes, lanes=8)
    return gpu


@pytest.fixture(autouse=True)
def small_work(emulate, monkeypatch):
    emulate((90, 1000, 1))
    monkeypatch.setattr(backends, "_TIMED_SECONDS", 0)
    monkeypatch.setattr(backends, "CudaBackend", small_gpu)
    monkeypatch.setattr(backends, "timed_workload", lambda role, _: workloads.timed_workload(role, 1))
    monkeypatch.setattr(workloads, "_LONG_PAIR_LETTERS", 100)
    sizes = {"_LONG_TARGETS": (600,), "_FEW_TARGETS": (1,), "_LONG_PAIRS": (100,), "_SIMILAR_PAIRS": (120,)}
    for name, size in (sizes | {"_MANY": 20, "_USUAL_LENGTH": 30, "_SIMILAR_COUNT": 2}).items():
        monkeypatch.setattr(routes, name, size)
    monkeypatch.setattr("gpualign.backends.cuda.selftest._checked", set())


def test_doctor_tests_every_back_end(cli):
    result = cli("doctor")
    assert (result.status, result.out.count("agrees with NumPy")) == (0, 2)


def test_thorough_runs_every_variant_and_times_every_role(cli):
    result = cli("doctor", "--thorough")
    assert result.status == 0
    assert re.search(r" (\d+) of \1 kernel variants were run", result.out), result.out
    for role in workloads.ROLES:
        assert re.search(rf"cuda +{role} +(\d+) of \1 tests agree with the CPU; [\d.e-]+ GCUPS", result.out)
    assert len(re.findall(r"took [\d.e+-]+ ms, predicted [\d.e-]+ ms", result.out)) == 7
    assert result.out.count("(chosen)") == 4


def test_routes_that_disagree_are_a_failure(monkeypatch):
    real = CudaBackend.similar_pairs

    def wrong(*arguments):
        paths = real(*arguments)
        paths.results["score"] += 1
        return paths

    monkeypatch.setattr(CudaBackend, "similar_pairs", wrong)
    assert [text for text, healthy in routes.compare_routes(CudaBackend()) if not healthy] == [
        "  FAILED: the two routes give different scores; please report this"
    ]


def test_thorough_names_the_work_that_goes_wrong(cli, monkeypatch):
    real, chosen = CudaBackend.shuffles, [one for one in workloads.awkward_workloads(8) if one.description == "fit"]

    def wrong_in_fit_mode(backend, queries, work, scoring):
        return real(backend, queries, work, scoring) + (scoring.mode == "fit")

    monkeypatch.setattr(CudaBackend, "shuffles", wrong_in_fit_mode)
    monkeypatch.setattr(backends, "awkward_workloads", lambda _: chosen[1:])
    result = cli("doctor", "--thorough")
    assert (result.status, result.out.count("FAILED")) == (1, 1)
    assert "shuffle    FAILED (fit): its results differ" in result.out
