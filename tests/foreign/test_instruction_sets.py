"""The instruction sets that this machine lacks: NEON under QEMU, and AVX-512BW through SIMDe."""

import platform
import re
import shutil
import subprocess
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from gpualign.backends import cpu
from gpualign.backends.cpu.library import instruction_sets
from gpualign.backends.jobs import PairWork, ShuffleWork, whole_pairs
from gpualign.model.paths import Detail
from gpualign.planning.planner import align_pairs
from tests.support import MODES, SCORINGS, batch_of, integer_scoring, letters_for, random_pairs

HERE = Path(__file__).parent
KERNELS = re.findall(r'name == "(\w+)"', (HERE / "server.cpp").read_text())
BUILDS = {
    "neon": (16, ["aarch64-linux-gnu-g++", "-static"], ["qemu-aarch64"]),
    "avx512bw": (64, ["g++", "-mavx2", "-Wno-psabi", "-isystem", HERE / "simde"], []),
}


@contextmanager
def foreign_kernels(name, folder):
    vector_bytes, compiler, runner = BUILDS[name]
    options = [
        "-std=c++17",
        "-O1",
        "-fwrapv",
        "-ffp-contract=off",
        "-fno-strict-aliasing",
        "-Wall",
        "-Wextra",
        "-Werror",
    ]
    subprocess.run([*compiler, *options, HERE / "server.cpp", "-o", folder / name], check=True)
    with subprocess.Popen([*runner, folder / name], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:

        def call(kernel, *arguments):
            arrays = [
                np.array([value], np.int32).view(np.uint8) if isinstance(value, int) else value for value in arguments
            ]
            for piece in (kernel.encode(), *(array.tobytes() for array in arrays)):
                server.stdin.write(len(piece).to_bytes(8, "little") + piece)
            server.stdin.flush()
            for array in arrays:
                reply = np.frombuffer(server.stdout.read(len(array)), np.uint8)
                if array.flags.writeable:
                    array[:] = reply

        kernels = {kernel: partial(call, kernel) for kernel in KERNELS}
        yield SimpleNamespace(vector_bytes=vector_bytes, **kernels)


def answers(backend, mode, name):
    shapes = [(length, 150 - length) for length in range(150)] + [(1100, 300), (70, 2100)]
    queries, targets = map(batch_of, random_pairs(mode + name, shapes, letters_for(SCORINGS[name])))
    scoring = integer_scoring(mode=mode, **SCORINGS[name])
    paths = align_pairs(backend, queries, targets, scoring, Detail.CIGAR)
    scores = backend.scan(queries.take(slice(17, 150, 44)), targets.take(slice(150)), scoring)
    shuffles = backend.shuffled(ShuffleWork(targets.take(slice(0, 150, 21)), np.arange(8), range(11)))
    edits = backend.edit_distances(
        PairWork(queries.data, targets.data, scoring, Detail.SCORE), whole_pairs(queries, targets)
    )
    return [array.tolist() for array in (paths.results, paths.runs.flat(), scores, shuffles.data, edits)]


@pytest.mark.parametrize("name", BUILDS)
def test_foreign_kernels_equal_native_ones(name, tmp_path, monkeypatch):
    if name in instruction_sets():
        pytest.skip("it runs natively, in every other test")
    tools = [BUILDS[name][1][0], *BUILDS[name][2]]
    has_simde = platform.machine() == "x86_64" and Path("/usr/include/simde").is_dir()
    if not all(map(shutil.which, tools)) or (name == "avx512bw" and not has_simde):
        pytest.skip("needs the packages that .ci/run installs")
    native = cpu.CpuBackend(1)
    with foreign_kernels(name, tmp_path) as kernels:
        monkeypatch.setattr(cpu, "load_kernels", lambda _: (name, kernels))
        for mode in MODES:
            for scoring in SCORINGS:
                assert answers(cpu.CpuBackend(1), mode, scoring) == answers(native, mode, scoring), (mode, scoring)
