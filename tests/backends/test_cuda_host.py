"""The cuda back end's host code, on the emulator."""

import random
from dataclasses import replace

import numpy as np
import pytest

import gpualign
from gpualign.backends import selection
from gpualign.backends.cuda import CudaBackend, device, selftest
from gpualign.backends.cuda.launches import ScanInputs, launch_scan
from gpualign.backends.cuda.variants import SCAN_THREADS, ScanShape, Variant, all_variants, scan_shape
from gpualign.backends.recipes import Steps, walk_recipes
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.work import PairedShuffles, PairWork, ShuffleWork, whole_pairs
from gpualign.model.paths import Detail, Move
from scripts.tools.benchmark.useful_cells import computed_cells
from tests.support import SCORINGS, Oracle, batch_of, integer_scoring, random_pairs, random_sequence, relative_of

SCAN_VARIANTS = dict.fromkeys(
    variant for arch in (80, 90) for variant in all_variants(arch) if variant.kernel == "scan"
)


@pytest.mark.parametrize("variant", SCAN_VARIANTS, ids=str)
def test_every_scan_shape_either_side_of_a_pass(emulate, variant):
    emulate((75,) if variant.arithmetic == "Int32" else (86,))  # The devices with the least shared memory.
    gpu, rng = device.Device(0), random.Random(variant.strip)
    options = {
        "match": 1,
        "mismatch": -1,
        "gap_open": 1 if variant.cheap_open else 3,
        "gap_extend": 1 + variant.cheap_open,
    }
    mode = "local" if variant.local else "overlap"
    scoring, oracle = integer_scoring(mode=mode, **options), Oracle(mode, **options)
    for shape in (ScanShape(variant, size) for size in variant.group_sizes):
        for height in (shape.rows_a_pass - 1, shape.rows_a_pass, shape.rows_a_pass + 1, 2 * shape.rows_a_pass + 30):
            query = random_sequence(rng, height, "ACGT")
            targets = [relative_of(rng, query[-70:], length, "ACGT") for length in (60, 59, 33, 2, 1)]
            queries, batch = batch_of([query]), batch_of(targets)
            with gpu.active():
                inputs = ScanInputs(
                    *map(gpu.upload, (scoring.packed, queries.data, batch.data, batch.starts, batch.lengths))
                )
                scores = gpu.empty(5, np.int32)
                launch_scan(
                    gpu,
                    shape,
                    scoring,
                    inputs,
                    ScanGroups.in_turn(queries, batch).items(5)[0],
                    batch.lengths[:1],
                    scores,
                )
                assert gpu.download(scores).tolist() == [oracle.score(query, target) for target in targets]


def test_only_overflowing_scores_are_redone_in_32_bits(emulate):
    (gpu,) = emulate((80,))
    backend, query, scoring = CudaBackend(), batch_of(["W" * 200]), integer_scoring()
    assert backend.scan(query, batch_of(["W" * 100, "ACD"]), scoring).tolist() == [[1100, 0]]
    assert not any("ARITHMETIC Int32" in source for _, source, _ in gpu.launches)
    assert backend.scan(query, batch_of(["W" * 100, "W" * 199]), scoring).tolist() == [[1100, 2189]]
    assert "ARITHMETIC Int32" in gpu.launches[-1][1]


def test_running_out_of_memory_shrinks_the_work(emulate):
    (gpu,) = emulate((90, 64))
    backend, scoring = CudaBackend(), integer_scoring()
    gpu.megabytes = 0.06  # Another process takes the memory after the batch size was chosen.
    queries, targets = map(batch_of, random_pairs(1, [(30, 100)] * 900, "ACDEFGHIKL"))
    few, reference = queries.take(slice(2)), NumpyBackend()
    np.testing.assert_array_equal(backend.scan(few, targets, scoring), reference.scan(few, targets, scoring))
    work = ShuffleWork(targets.take(slice(2)).trimmed(), np.arange(2), range(900))
    np.testing.assert_array_equal(backend.shuffles(few, work, scoring), reference.shuffles(few, work, scoring))
    doublets = replace(work, numbers=range(70), recipes=walk_recipes(Steps.of(work.sequences, 1, (), 0), 2))
    both = PairedShuffles(ShuffleWork(few.trimmed(), work.keys, doublets.numbers), doublets)
    np.testing.assert_array_equal(backend.paired_shuffles(both, scoring), reference.paired_shuffles(both, scoring))
    gpu.megabytes = 0.001
    with pytest.raises(gpualign.BackendError, match="too little free memory"):
        backend.scan(few, targets, scoring)


def test_traced_tiles_keep_their_borders_when_memory_splits_them(emulate):
    (gpu,) = emulate((90, 64))
    backend, scoring = CudaBackend(), integer_scoring(mode="global")
    queries, targets = map(batch_of, random_pairs(2, [(20, 20)] * 6, "ACDEFGHIKL"))
    items = whole_pairs(queries, targets)
    items["top"], items["left"], items["arrival"] = 0, 0, Move.DIAGONAL
    unused = np.zeros(1 << 20, np.uint8)
    work = PairWork(np.append(queries.data, unused), targets.data, scoring, Detail.CIGAR, scoring.edge(20, free=True))
    gpu.megabytes = 0.5
    np.testing.assert_array_equal(backend.pairs(work, [items]).results, NumpyBackend().pairs(work, [items]).results)


@pytest.mark.parametrize(
    ("kernel", "right", "wrong", "job"),
    [
        ("scan", "LOCAL ? highest : best", "LOCAL ? highest + 1 : best", gpualign.score_matrix),
        ("pairs", "results[number] = result", "result.score += 1, results[number] = result", gpualign.align),
        ("shuffle", "item.first + threadIdx.x", "u32(item.first + threadIdx.x)", gpualign.significance),
    ],
)
def test_a_wrong_kernel_is_caught_on_arrival(emulate, monkeypatch, kernel, right, wrong, job):
    emulate((90,))
    source = Variant.source
    monkeypatch.setattr(Variant, "source", lambda variant: source(variant).replace(right, wrong))
    monkeypatch.setattr(device, "_compiled", device._compiled.__wrapped__)
    monkeypatch.setattr(selftest, "_checked", set())
    with pytest.raises(gpualign.BackendError, match=f"the {kernel} kernel gave a wrong result"):
        job(["MKTAYIAK"] * (5 if kernel == "scan" else 1), "MKTAYAK", backend="cuda", **SCORINGS["blosum"])


def test_auto_takes_the_gpu_only_for_a_large_job(emulate):
    emulate((90,))
    engine = selection.Engine(selection.Hardware("auto", 1))
    assert engine.expect(1e6).name != "cuda"
    assert engine.expect(1e12).name == "cuda"
    emulate()
    assert selection.Engine(selection.Hardware("auto", 1)).expect(1e12).name != "cuda"


def test_cuda_by_name_never_falls_back(emulate):
    emulate()
    with pytest.raises(gpualign.BackendError, match=r"cuda back end is unavailable.*no CUDA-capable device"):
        gpualign.align("A", "A", backend="cuda")


@pytest.mark.parametrize("architecture", [75, 90])
def test_the_benchmarks_count_of_computed_cells_is_the_emulators(emulate, architecture):
    (gpu,) = emulate((architecture,))
    backend, lengths = CudaBackend(), np.random.default_rng(0).integers(1, 60, 150)
    query, targets = batch_of(["A" * 150]), batch_of(["C" * length for length in lengths])
    backend.scan(query, targets, integer_scoring())
    _, source, shuffles = gpu.launches[-1]
    variant, size = scan_shape(backend.arithmetic, True, False, 160, 32, busy=True)
    assert source == variant.source()
    threads = -(-150 // ScanShape(variant, size).targets_a_block) * SCAN_THREADS
    outside_the_loop = threads * (3 + 2 * variant.alignments * (size.bit_length() - 1))
    cells = (shuffles - outside_the_loop) // 2 * variant.strip * variant.alignments
    assert cells == computed_cells(query.lengths, lengths, backend.arithmetic)
