"""The packed forms of the CUDA kernels: that jobs launch them, and that they are exact or fall back to 32 bits."""

import random
from functools import cache

import numpy as np
import pytest

from gpualign.backends.cuda import CudaBackend, selftest
from gpualign.backends.cuda.launches import PairInputs, _in_twos, launch_pairs
from gpualign.backends.cuda.variants import PAIR_GROUP_SIZES, all_variants, pair_variant
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.selection import host_backend
from gpualign.backends.work import SCAN_ITEM, PairWork, ShuffleWork, whole_pairs
from gpualign.model.paths import Detail
from scripts.tools.kernel_report import hot_launches
from tests.support import (
    AMINO_ACIDS,
    MODES,
    batch_of,
    integer_scoring,
    random_pairs,
    random_sequence,
    relative_of,
    summary,
)

packed_architectures = pytest.mark.parametrize("architecture", [80, 90])


def aligned(backend, queries, targets, scoring, detail):
    work = PairWork(queries.data, targets.data, scoring, detail)
    return summary(backend.pairs(work, [whole_pairs(queries, targets)]), detail)


def launched(gpu):
    return [source for _, source, _ in gpu.launches]


@cache
def one_warp_of_pairs(group_size, rows_a_pass, strips):
    """The heights lie either side of a pass. The widths differ, but all reach the unchecked steps."""
    rng = random.Random(group_size)
    heights = [rows_a_pass + 1, rows_a_pass, rows_a_pass - 1, 2 * rows_a_pass, rows_a_pass + 19, 2 * rows_a_pass - 9]
    queries = [random_sequence(rng, heights[k % 6], "AC") for k in range(32 // group_size)]
    targets = [relative_of(rng, query[-30:], strips + rng.randint(4, 11), "AC") for query in queries]
    return batch_of(queries), batch_of(targets)


@pytest.mark.parametrize("architecture", [75, 80, 90])
@pytest.mark.parametrize("mode", MODES)
def test_every_pair_form_either_side_of_a_pass(emulate, architecture, mode):
    """Two letters and small scores make many ties, which every form must break alike."""
    emulate((architecture,))
    backend, scoring = CudaBackend(), integer_scoring(mode=mode, match=2, mismatch=-1, gap_open=2, gap_extend=1)
    for variant in {pair_variant(backend.arithmetic, scoring.local, False, detail) for detail in Detail}:
        for size in PAIR_GROUP_SIZES:
            strips = size * variant.alignments
            queries, targets = one_warp_of_pairs(size, strips * variant.strip, strips)
            with backend.device.active():
                arrays = (scoring.packed, queries.data, targets.data, np.zeros(2, np.int32))
                inputs = PairInputs(*map(backend.device.upload, arrays))
                found = launch_pairs(backend.device, variant, size, inputs, whole_pairs(queries, targets))
            expected = aligned(host_backend(), queries, targets, scoring, variant.detail)
            assert summary(found, variant.detail) == expected, (variant, size)


@pytest.mark.parametrize(("architecture", "match", "limit"), [(80, 97, 2048), (90, 1601, 32767)])
@pytest.mark.parametrize("mode", ["local", "global"])
def test_pairs_either_side_of_the_upper_limit(emulate, architecture, match, limit, mode):
    (gpu,) = emulate((architecture,))
    backend, scoring = CudaBackend(), integer_scoring(mode=mode, match=match, mismatch=-3, gap_open=match, gap_extend=1)
    # The peak falls on odd and even rows, and in global mode a long gap takes the score back into range.
    runs = ["A" * length for length in range(limit // match - 4, limit // match + 5)]
    queries, targets = batch_of([*runs, *(f"C{run}CCC" for run in runs)]), batch_of(runs * 2)
    for detail in Detail:
        assert aligned(backend, queries, targets, scoring, detail) == aligned(
            NumpyBackend(), queries, targets, scoring, detail
        )
    gpu.launches.clear()
    aligned(backend, queries.take([0]), targets.take([0]), scoring, Detail.CIGAR)
    aligned(backend, queries.take([8]), targets.take([8]), scoring, Detail.CIGAR)
    assert ["ARITHMETIC Int32" in source for source in launched(gpu)] == [False, False, True]


@pytest.mark.parametrize(("architecture", "gap"), [(80, 41), (90, 661)])
def test_pairs_either_side_of_the_lower_limit(emulate, architecture, gap):
    emulate((architecture,))
    lengths, scoring = range(38, 56), integer_scoring(mode="global", match=1, mismatch=-1, gap=gap)
    sides = batch_of(["A"] * len(lengths)), batch_of(["C" * length for length in lengths])
    assert aligned(CudaBackend(), *sides, scoring, Detail.CIGAR) == aligned(
        NumpyBackend(), *sides, scoring, Detail.CIGAR
    )


@packed_architectures
def test_two_queries_in_a_register_overflow_apart(emulate, architecture):
    (gpu,) = emulate((architecture,))
    scoring = integer_scoring(match={80: 100, 90: 1500}[architecture], mismatch=-50, gap_open=90, gap_extend=7)
    queries, targets = random_pairs(architecture, [(length, 24) for length in range(86, 111, 4)], "ACGT")
    queries, targets = batch_of(queries), batch_of([*targets, queries[0][:30], queries[3][40:70], ""] * 11)
    np.testing.assert_array_equal(
        CudaBackend().scan(queries, targets, scoring), NumpyBackend().scan(queries, targets, scoring)
    )
    assert all(any(form in source for source in launched(gpu)) for form in ("QUERIES 2", "ARITHMETIC Int32"))


def test_items_share_a_block_only_if_they_share_their_targets():
    items = np.zeros(6, SCAN_ITEM)
    items["first_target"], items["query_length"] = [0, 9, 0, 9, 0, 20], [5, 5, 7, 7, 6, 1]
    assert _in_twos(items).tolist() == [[2, 4], [0, 0], [3, 1], [5, 5]]


@pytest.mark.parametrize("architecture", [75, 80, 90])
def test_the_counted_kernels_are_those_that_jobs_launch(emulate, monkeypatch, architecture):
    """The device is made to look busy, and its launches are noted but not run."""
    emulate((architecture,))
    backend, variants = CudaBackend(), []
    monkeypatch.setattr(backend.device, "launch", lambda variant, *_: variants.append(variant))
    monkeypatch.setattr(backend.device, "download", lambda array: np.zeros_like(array.get()))
    monkeypatch.setattr(selftest, "_checked", {(0, variant) for variant in all_variants(architecture)})
    count = backend.sizes.lanes
    proteins = batch_of([random_sequence(random.Random(0), 400, AMINO_ACIDS)]).take(np.zeros(count, int))
    one, shuffles = proteins.take([0]), ShuffleWork(proteins.take([0]), np.zeros(1, int), range(count))
    jobs = {
        "scan": lambda scoring: backend.scan(one, proteins, scoring),
        "batch": lambda scoring: backend.scan(proteins.take(slice(20)), proteins, scoring),
        "shuffle": lambda scoring: backend.shuffles(one, shuffles, scoring),
        "pairs": lambda scoring: aligned(backend, proteins, proteins, scoring, Detail.SCORE),
        "ends": lambda scoring: aligned(backend, proteins, proteins, scoring, Detail.ENDS),
        "traceback": lambda scoring: aligned(backend, proteins, proteins, scoring, Detail.CIGAR),
    }
    for role, variant, *_ in (launch for launch in hot_launches(architecture) if launch.role in jobs):
        variants.clear()
        jobs[role](integer_scoring(mode="local" if variant.local else "global"))
        assert {launch for launch in variants if launch.kernel not in ("shuffle", "lookups")} == {variant}, role


@packed_architectures
def test_every_variant_passes_a_self_test_of_several_blocks(emulate, monkeypatch, architecture):
    emulate((architecture,))
    monkeypatch.setattr(selftest, "_checked", set())
    device, blocks = CudaBackend().device, {}
    launch = device.launch

    def counted(variant, count, *arguments):
        blocks[variant] = max(count, blocks.get(variant, 0))
        launch(variant, count, *arguments)

    monkeypatch.setattr(device, "launch", counted)
    with device.active():
        for variant in all_variants(architecture):
            selftest.self_test(device, variant)
    assert [variant for variant in all_variants(architecture) if blocks[variant] < 2] == []
