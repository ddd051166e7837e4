import os
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from gpualign.backends.cpu.library import instruction_sets
from gpualign.backends.selection import Engine, Hardware
from gpualign.cli import run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# One architecture for each arithmetic: 32 bits, half2 and DPX.
EMULATED = ["cuda:75", "cuda:80", "cuda:90"]


def pytest_addoption(parser):
    parser.addoption("--real-gpu", action="store_true", help="run the cuda tests on the GPU, not on the emulator")
    parser.addoption("--every-kernel", action="store_true", help="compile every CUDA variant for every architecture")
    parser.addoption("--draws", type=int, default=60, help="how many combinations of options to draw")
    parser.addoption("--draw-seed", type=int, default=0, help="the seed of those combinations")


def pytest_configure(config):
    if not config.getoption("--real-gpu"):
        sys.path.insert(0, str(Path(__file__).parent / "emulator" / "site"))
        os.environ["DASK_DISTRIBUTED__DIAGNOSTICS__NVML"] = "False"  # Dask would ask the stand-in for more than it has.


def pytest_generate_tests(metafunc):
    if "draw_number" in metafunc.fixturenames:
        metafunc.parametrize("draw_number", range(metafunc.config.getoption("--draws")))
    if "hardware" in metafunc.fixturenames:
        gpus = EMULATED[-1:] if metafunc.definition.get_closest_marker("one_arithmetic") else EMULATED
        gpus = ["cuda:"] if metafunc.config.getoption("--real-gpu") else gpus
        metafunc.parametrize("hardware", ["numpy:", *(f"cpu:{name}" for name in instruction_sets()), *gpus])


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def emulate(request, monkeypatch):
    """Replaces the emulated GPUs: emulate((90,), (80, megabytes))."""

    def install(*descriptions):
        if request.config.getoption("--real-gpu"):
            pytest.skip("needs the emulator")
        from cupy import _kernels, _machine

        monkeypatch.setattr(_kernels, "orders", count())  # So no test depends on the launches of those before it.
        monkeypatch.setattr(_machine, "gpus", [_machine.Gpu(*description) for description in descriptions])
        monkeypatch.setattr(_machine.current, "device", 0)
        monkeypatch.setattr(_machine.current, "has_context", False)
        monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
        return _machine.gpus

    return install


@pytest.fixture
def backend_name(hardware, emulate, monkeypatch):
    name, kind = hardware.split(":")
    if name == "cpu":
        monkeypatch.setenv("GPUALIGN_SIMD", kind)
    elif kind:
        emulate((int(kind),))
    return name


@pytest.fixture
def backend(backend_name):
    return Engine(Hardware(backend_name, 2)).backend


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process."""

    def invoke(*arguments):
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        header, *lines = [line.split("\t") for line in out.splitlines()] or [[]]
        rows = [dict(zip(header, line, strict=False)) for line in lines]
        return SimpleNamespace(status=status, out=out, err=err, rows=rows)

    return invoke


@pytest.fixture
def write(tmp_path):
    def to_file(contents, name="input.fa"):
        path = tmp_path / name
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return path

    return to_file
