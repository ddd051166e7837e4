"""`auto` moves a job to a GPU by the host's time that this would save, and not by the size of its tables."""

import random

import pytest

import gpualign
from gpualign.backends import selection
from gpualign.backends.selection import Engine
from gpualign.model.paths import Detail
from gpualign.planning.gains import Pairs, alignment_gain, distance_gain
from gpualign.runners.local import LocalWorkers
from tests.support import batch_of, integer_scoring, mutated, random_sequence

RNG = random.Random(0)
DNA = integer_scoring(mode="global", match=2, mismatch=-3, gap_open=7, gap_extend=2)
BARCODES = [random_sequence(RNG, 16, "ACGT") for _ in range(200)]
LONG = [random_sequence(RNG, 12_000, "ACGT") for _ in range(2)]
SIMILAR = [mutated(RNG, sequence, 0.003, "ACGT") for sequence in LONG]
PROTEINS = [random_sequence(RNG, 200) for _ in range(20)]
NO_LIMIT = 10**9

SAVES_NOTHING = {
    "barcodes": lambda: gpualign.distance_many(BARCODES, BARCODES, all_pairs=True, max_distance=3),
    "barcodes by indels": lambda: gpualign.distance_many(BARCODES, metric="indel"),
    "barcodes by weights": lambda: gpualign.distance_many(BARCODES, metric="weighted"),
    "Hamming": lambda: gpualign.distance_many(LONG, LONG[::-1], metric="hamming"),
    "short tables": lambda: gpualign.score_matrix(BARCODES, BARCODES),
    "tiny pairs": lambda: gpualign.align_many(BARCODES, BARCODES[::-1]),
    "similar pairs": lambda: gpualign.align_many(LONG, SIMILAR, mode="global"),
    "similar pairs by scores": lambda: gpualign.score_matrix(LONG[:1] * 2, SIMILAR[:1] * 2, mode="global"),
    "further alignments": lambda: gpualign.align_many(PROTEINS[:2], PROTEINS[2:4], per_target=3),
    "blast": lambda: gpualign.search(PROTEINS[:2], PROTEINS[2:], method="blast", evalue=1e-9),
    "fasta": lambda: gpualign.search(PROTEINS[:2], PROTEINS[2:], method="fasta", evalue=1e-9),
    "exact test": lambda: gpualign.significance("MKTAYI", "MKTAYL", exact=True),
    "dot plot": lambda: gpualign.dotplot(PROTEINS[0], PROTEINS[1]),
}
SAVES_TIME = {
    "long distances": lambda: gpualign.distance_many(LONG, LONG[::-1]),
    "unrelated pairs": lambda: gpualign.align_many(LONG[:1], LONG[1:], detail="score"),
    "proteins": lambda: gpualign.score_matrix(PROTEINS, PROTEINS),
    "search": lambda: gpualign.search(PROTEINS[:2], PROTEINS[2:], evalue=1e-9),
    "gapless": lambda: gpualign.search(PROTEINS[:2], PROTEINS[2:], method="gapless", evalue=1e-9),
    "shuffles": lambda: gpualign.significance(PROTEINS[0], PROTEINS[1], shuffles=100),
    "false discoveries": lambda: gpualign.significance_many(PROTEINS[:3], fdr=0.05),
}


@pytest.fixture
def savings(monkeypatch):
    """Collects what a job announces to its engine, and what its units would announce on a cluster's workers."""
    announced, of_units = [], []
    submit = LocalWorkers.submit

    def noting(workers, task, cells, gain, can_wait):
        of_units.append(cells * gain)
        return submit(workers, task, cells, gain, can_wait)

    monkeypatch.setattr(Engine, "expect", lambda engine, saving: announced.append(saving) or engine.backend)
    monkeypatch.setattr(LocalWorkers, "submit", noting)
    monkeypatch.setattr(selection, "usable_cores", lambda: 1)
    return announced, of_units


@pytest.mark.parametrize("job", SAVES_NOTHING)
def test_the_hosts_own_work_announces_nothing(savings, job):
    SAVES_NOTHING[job]()
    assert [sum(some) for some in savings] == [0, 0]


@pytest.mark.parametrize("job", SAVES_TIME)
def test_work_for_a_gpu_announces_its_saving(savings, job):
    SAVES_TIME[job]()
    assert sum(savings[0]) > 1e5


def test_tracing_a_nearly_identical_hit_saves_little(savings):
    hits = gpualign.search(LONG[:1], SIMILAR, method="blast")
    assert hits[0].identity > 0.9
    assert sum(savings[0]) < len(LONG[0]) ** 2 / 10


def gain_of(queries, targets, scoring=DNA, threads=1):
    return alignment_gain(Pairs(batch_of(queries), batch_of(targets), False), scoring, Detail.CIGAR, threads)


def test_the_gain_grows_with_the_differences():
    gains = [gain_of(LONG, [mutated(RNG, one, rate, "ACGT") for one in LONG]) for rate in (0.001, 0.05, 0.5)]
    assert gains[0] == 0 < gains[1] < gains[2]


def test_unrelated_pairs_gain_beside_any_number_of_threads():
    assert gain_of(LONG, LONG[::-1], threads=256) > 1


def test_a_read_against_a_genome_gains_no_more_than_a_scan():
    local = integer_scoring(match=2, mismatch=-3, gap_open=7, gap_extend=2)
    assert 0.5 < gain_of([LONG[0][:100]], [LONG[1] * 20], local) < 1


def test_a_limit_on_the_distance_takes_the_gain_of_long_pairs_away():
    pairs = Pairs(batch_of(LONG), batch_of(LONG[::-1]), False)
    assert distance_gain(pairs, 10, 1) == 0 < distance_gain(pairs, NO_LIMIT, 1)


def test_a_job_that_has_moved_leaves_barcodes_to_the_host(emulate, monkeypatch):
    (gpu,) = emulate((90,))
    expected = gpualign.distance_many(BARCODES, backend="cpu").tolist()
    monkeypatch.setitem(selection._CELLS_A_LANE_BEFORE_GPU, "cpu", -1)
    assert gpualign.distance_many(BARCODES).tolist() == expected
    assert (gpu.has_context, gpu.launches) == (True, [])
