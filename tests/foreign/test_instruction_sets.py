"""The instruction sets that this machine lacks: NEON under QEMU, and AVX-512BW through SIMDe."""

import platform
import random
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
from gpualign.backends.recipes import Steps, walk_recipes
from gpualign.backends.work import PairedShuffles, ShuffleWork
from gpualign.evalues.summed import SummedScoring
from gpualign.model.paths import Detail
from gpualign.planning.planner import align_pairs
from tests.support import (
    AMINO_ACIDS,
    MODES,
    SCORINGS,
    batch_of,
    integer_scoring,
    letters_for,
    mutated,
    random_pairs,
    random_sequence,
)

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
    shuffles = backend.shuffled(ShuffleWork(targets.take(slice(0, 150, 21)), np.arange(8), range(11), fixed=(0,)))
    edits = backend.edit_distances(queries, targets, scoring, 100)
    return [array.tolist() for array in (paths.results, paths.runs.flat(), scores, shuffles.data, edits)]


def answers_of_the_specialists(backend):
    rng, protein, found = random.Random(1), integer_scoring(), []
    queries, targets = map(batch_of, random_pairs(1, [(length % 31, length) for length in range(1, 65)], AMINO_ACIDS))
    for some in (targets, targets.take(slice(30))):
        found.append(backend.edit_distance_table(queries, some, protein, 100))
        found += [backend.scan(queries, some, integer_scoring(mode=mode)) for mode in MODES]
    found.append(backend.gapless(queries, targets, protein.for_gapless(1)))
    found.append(SummedScoring(protein, 0.3).of_pairs(backend, queries, np.arange(64) % 2 + 20, targets))
    doublets = ShuffleWork(targets, np.arange(64), range(7), recipes=walk_recipes(Steps.of(targets, 1, (), 0), 64))
    found.append(
        backend.paired_shuffles(PairedShuffles(ShuffleWork(queries, np.arange(64), range(7)), doublets), protein)
    )
    bases = [random_sequence(rng, length, "ACGT") for length in (30, 200, 2000)]
    sides = batch_of(bases), batch_of([mutated(rng, each, 0.05, "ACGT") for each in bases])
    for mode in MODES:
        paths = backend.similar_pairs(*sides, integer_scoring(alphabet="dna", mode=mode), Detail.CIGAR, np.full(3, 1e9))
        found += [paths.results, paths.runs.flat()]
    return [array.tolist() for array in found]


@pytest.mark.parametrize("name", BUILDS)
def test_foreign_kernels_equal_native_ones(name, tmp_path, monkeypatch):
    if name in instruction_sets():
        pytest.skip("it runs natively, in every other test")
    tools = [BUILDS[name][1][0], *BUILDS[name][2]]
    has_simde = platform.machine() == "x86_64" and Path("/usr/include/simde").is_dir()
    if not all(map(shutil.which, tools)) or (name == "avx512bw" and not has_simde):
        pytest.skip("needs the packages that .ci/run installs")
    native = cpu.CpuBackend(1)
    cases = [(mode, scoring) for mode in MODES for scoring in SCORINGS]
    expected, of_specialists = [answers(native, *case) for case in cases], answers_of_the_specialists(native)
    with foreign_kernels(name, tmp_path) as kernels:
        monkeypatch.setattr(cpu, "load_kernels", lambda *_: (name, kernels))
        assert answers_of_the_specialists(cpu.CpuBackend(1)) == of_specialists
        for case, own in zip(cases, expected, strict=True):
            assert answers(cpu.CpuBackend(1), *case) == own, case
