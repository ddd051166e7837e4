"""Reduction on the device, resident databases and the GPU's routes give the CPU's results, on the emulator."""

import gc
import os
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

import gpualign
from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cuda import CudaBackend, costs, device, selftest
from gpualign.backends.cuda.resident import ResidentArrays
from gpualign.backends.cuda.variants import Variant
from gpualign.backends.reduction import HitFilter, reduce_on_host
from gpualign.model.paths import Detail
from gpualign.model.score_histogram import LENGTH_CLASSES
from gpualign.planning.planner import align_pairs, scan_for_hits, score_all
from gpualign.seqio import indexing
from gpualign.seqio.packed_copy import kept
from gpualign.seqio.source import Limits
from tests.support import batch_of, integer_scoring, random_sequence, relative_of

LETTERS = "ACDEFGHIKLMNPQRSTVWY"
FILTERS = {
    "raised": HitFilter(3, True, 2),
    "fractions": HitFilter(0, False, None, np.full((2, LENGTH_CLASSES), 20.5)),
    "no lower limit": HitFilter(3, True, 1, np.full((2, LENGTH_CLASSES), -np.inf)),
    "by score": HitFilter(3, False, None),
}


def proteins(seed, lengths):
    rng = random.Random(seed)
    return [random_sequence(rng, length, LETTERS) for length in lengths]


def assert_reduces_alike(found, queries, frames, targets, scoring, hit_filter):
    scores = CpuBackend(1).scan(queries, targets, scoring)
    expected = reduce_on_host(scores, frames, targets.lengths, hit_filter)
    every = reduce_on_host(scores, frames, targets.lengths, HitFilter(0, False, None))
    wanted, listed, possible = (set(zip(*hits[:4], strict=True)) for hits in (expected, found, every))
    assert wanted <= listed <= possible
    assert len(listed) == len(found.scores)
    if expected.histogram:
        np.testing.assert_equal(found.histogram.to_arrays(), expected.histogram.to_arrays())


@pytest.mark.parametrize("name", FILTERS)
def test_the_device_reduces_as_the_host_does_even_where_scores_overflow(emulate, name):
    emulate((80,))
    queries = batch_of([*proteins(0, [20, 30, 25]), "W" * 200])  # Two queries, in two frames.
    targets, scoring = batch_of([*proteins(1, list(range(45)) * 3), "W" * 199]), integer_scoring()
    found = CudaBackend().scan_for_hits(queries, (1, -1), targets, scoring, FILTERS[name])
    assert_reduces_alike(found, queries, (1, -1), targets, scoring, FILTERS[name])
    assert found.scores.max() == 2189


def test_a_wrong_reduction_is_caught_on_arrival(emulate, monkeypatch):
    emulate((90,))
    source = Variant.source
    monkeypatch.setattr(Variant, "source", lambda variant: source(variant).replace(">= thresholds", "> thresholds"))
    monkeypatch.setattr(device, "_compiled", device._compiled.__wrapped__)
    monkeypatch.setattr(selftest, "_checked", set())
    sequences = batch_of(proteins(0, [9] * 5))
    with pytest.raises(gpualign.BackendError, match="the reduce kernel gave a wrong result"):
        CudaBackend().scan_for_hits(sequences, (1,), sequences, integer_scoring(), FILTERS["raised"])


def test_targets_too_long_for_the_scan_join_its_hits(emulate, monkeypatch):
    emulate((90,))
    monkeypatch.setattr(costs, "MOST_STEPS", 600)
    monkeypatch.setattr(costs.GpuCosts, "transposing_pays_below", 0)
    backend, queries, scoring = CudaBackend(), batch_of(proteins(0, [30, 40])), integer_scoring()
    backend.sizes, targets = replace(backend.sizes, tile=64, warps=1), batch_of(proteins(1, [700, *range(1, 150), 900]))
    assert backend.costs.plan_scan(queries, targets).limit == 512
    found = scan_for_hits(backend, queries, (1,), targets, scoring, FILTERS["raised"])
    assert_reduces_alike(found, queries, (1,), targets, scoring, FILTERS["raised"])
    expected = CpuBackend(1).scan(queries, targets, scoring)
    np.testing.assert_array_equal(score_all(backend, queries, targets, scoring), expected)


@pytest.mark.parametrize("worth_a_scan", [0, 2**60])
def test_windows_of_several_targets(emulate, monkeypatch, worth_a_scan):
    emulate((90,))
    monkeypatch.setattr(costs.GpuCosts, "least_cells_to_scan_windows", worth_a_scan)
    rng, scoring = random.Random(0), integer_scoring(match=2, mismatch=-3, gap=2)
    long = [random_sequence(rng, length, "ACGT") for length in (4200, 4500, 60)]
    reads = batch_of([relative_of(rng, long[0][-300:], length, "ACGT") for length in (12, 20, 150)])
    gpu, cpu, targets = CudaBackend(), CpuBackend(1), batch_of(long)
    found, expected = (align_pairs(backend, reads, targets, scoring, Detail.CIGAR) for backend in (gpu, cpu))
    assert found.cigars.strings() == expected.cigars.strings()
    np.testing.assert_array_equal(found.results["target_start"], expected.results["target_start"])
    if worth_a_scan:
        for sides in ((reads, targets), (targets, reads.take(slice(2)))):
            np.testing.assert_array_equal(score_all(gpu, *sides, scoring), cpu.scan(*sides, scoring))


def test_shuffles_too_long_for_the_scan(emulate, monkeypatch):
    emulate((90,))
    monkeypatch.setattr(costs.GpuCosts, "too_long_for_shuffles", lambda _, heights, widths: heights > 0)
    found, expected = (
        gpualign.significance(*proteins(0, [30, 40]), shuffles=50, backend=name) for name in ("cuda", "cpu")
    )
    assert str(found) == str(expected)


def test_a_kept_database_gives_the_cpus_hits_and_never_outlives_its_file(emulate, write, monkeypatch, tmp_path):
    emulate((90,))
    monkeypatch.setattr(indexing, "Limits", lambda: Limits(records=25))
    monkeypatch.setattr(kept, "RUN_RECORDS", 60)
    monkeypatch.setattr(device, "_WORTH_KEEPING_BYTES", 1)
    aligner, (query,) = gpualign.Aligner(backend="cuda"), proteins(9, [12])

    def hits(search, path, **options):
        found = search(query, path, top=4, evalue=1e9, **options)
        return [(hit.target, hit.score, hit.cigar, hit.evalue) for hit in found]

    for seed in range(2):  # The second file has the first's size and time.
        sequences = [*proteins(seed, range(1, 80)), "acdefghik"]
        path = gpualign.index(write("".join(f">t{k}\n{letters}\n" for k, letters in enumerate(sequences))))
        os.utime(path, (0, 0))
        assert hits(aligner.search, path) == hits(gpualign.search, path, backend="cpu")
    for options in ({"checkpoint": tmp_path / "saved"}, {"mask": "lowercase"}):
        assert hits(aligner.search, path, **options) == hits(gpualign.search, path, backend="cpu", **options)
    with path.open("r+b") as stream:
        stream.seek(70)
        stream.write(b"\xff")
    gpualign.seqio.packed_copy.layout._load.cache_clear()
    with pytest.raises(gpualign.InputError, match="damaged"):
        aligner.search(query, path)


def test_a_database_that_was_searched_pickles_no_larger():
    database = gpualign.Database(proteins(0, [50] * 20))
    before = len(pickle.dumps(database))
    gpualign.search("MKTAYIAK", database, backend="cpu")
    assert len(pickle.dumps(database)) == before


def test_copies_go_with_their_arrays_or_when_room_is_needed():
    arrays, uploads = [np.zeros(100, np.uint8) for _ in range(3)], []
    resident = ResidentArrays(budget=250)
    for number in (0, 1, 0, 2, 0, 1):
        resident.copy_of(arrays[number], lambda _, number=number: uploads.append(number))
    assert uploads == [0, 1, 2, 1]
    arrays.clear()
    gc.collect()
    assert not resident._entries
