"""The stubbed H100 with true results: it answers as the cpu back end does, and charges the host for none of it."""

import json
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

import gpualign
from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cuda import CudaBackend
from gpualign.backends.cuda.variants import all_variants
from gpualign.cli import run
from gpualign.model.batch import Batch
from gpualign.model.paths import Detail
from gpualign.planning.planner import align_pairs
from scripts.tools.gpu_model import stubbed_h100, true_results
from scripts.tools.gpu_model.__main__ import main
from scripts.tools.gpu_model.kernels import KERNELS
from scripts.tools.gpu_model.ledger import Ledger
from tests.support import ROOT, integer_scoring

GLOBINS, PROTEINS, RNA = (str(ROOT / "examples" / f"{name}.fasta") for name in ("globins", "proteins", "16S"))
GENOME = str(ROOT / "examples" / "ecoli.fasta")
HBA = f"{GLOBINS}:HBA_HUMAN"
COMMANDS = {
    "search": ["search", GLOBINS, PROTEINS],
    "gapless": ["search", GLOBINS, PROTEINS, "--method", "gapless"],
    "sums": ["search", GLOBINS, PROTEINS, "--sensitive"],
    "profiles": ["search", HBA, PROTEINS, "--iterations", "2"],
    "masked frames": ["search", HBA, GENOME, "--translate", "target", "--mask", "low-complexity"],
    "both strands": ["search", RNA, RNA],
    "local pairs": ["align", GLOBINS, GLOBINS],
    "global pairs": ["align", GLOBINS, GLOBINS, "--mode", "global"],
    "shuffles": ["significance", HBA, GLOBINS, "--format", "tsv"],
    "shuffles of both": ["significance", HBA, GLOBINS, "--format", "tsv", "--shuffle", "both", "--null", "window"],
    "doublets": ["significance", HBA, GLOBINS, "--format", "tsv", "--null", "doublet"],
}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_output_is_that_of_the_cpu_back_end(name, tmp_path, capfd, monkeypatch):
    monkeypatch.setattr("gc.set_threshold", lambda _: None)
    monkeypatch.setattr("gpualign.backends.cuda.local_bias._LEAST_LETTERS", 0)
    expected, found = tmp_path / "cpu", tmp_path / "stubbed"
    assert run([*COMMANDS[name], "-o", str(expected), "--backend", "cpu"]) == 0
    assert main(["--true-scores", *COMMANDS[name], "-o", str(found)]) == 0
    assert found.read_bytes() == expected.read_bytes()
    assert json.loads(capfd.readouterr().err.splitlines()[-1])["launches"] > 0


@pytest.mark.parametrize("mode", ["local", "global"])
def test_a_pair_in_tiles_has_its_true_path(mode):
    random = np.random.default_rng(0)
    query, target = (Batch.from_rows(random.integers(0, 9, (1, 9000), np.uint8)) for _ in range(2))
    scoring = integer_scoring(mode=mode)
    with stubbed_h100(true_scores=True) as ledger:
        backend = CudaBackend()
        backend.sizes = replace(backend.sizes, whole_trace=1 << 22)
        found = align_pairs(backend, query, target, scoring, Detail.CIGAR)
    expected = align_pairs(CpuBackend(1), query, target, scoring, Detail.CIGAR)
    assert ledger.take().launches > 5
    assert found.scores == expected.scores
    assert np.array_equal(found.runs.flat(), expected.runs.flat())


def test_a_score_that_outgrows_16_bits_costs_a_further_launch():
    launches = []
    for match in (2, 200):
        with stubbed_h100(true_scores=True) as ledger:
            letters = Batch.from_rows(np.zeros((1, 300), np.uint8))
            scores = CudaBackend().scan(letters, letters, integer_scoring(match=match, mismatch=-3))
        assert scores.tolist() == [[300 * match]]
        launches.append(ledger.take().launches)
    assert launches == [2, 4]  # One launch lays out the lookup of each scan.


def test_every_kernel_has_a_stand_in():
    assert {variant.kernel for variant in all_variants(90)} <= set(KERNELS)


def test_a_kernel_with_no_stand_in_fails_and_says_where_to_add_it(monkeypatch):
    monkeypatch.delitem(KERNELS, "shuffle")
    with stubbed_h100(), pytest.raises(gpualign.GpualignError, match=r"shuffle has no stand-in.*kernels\.py"):
        gpualign.significance("MKTAYIAKQRQISFVK", "MKTAYLAKQRQLSFVK", backend="cuda")


def test_the_stand_in_works_in_the_thread_that_launches():
    workers = []
    true_results.cpu().threads.spread(lambda *_: workers.append(threading.current_thread()), np.full(4, 1e12))
    assert workers == [threading.current_thread()]


def test_the_host_pays_for_other_threads_while_one_stands_in(monkeypatch):
    spent = {}  # By thread, on clocks that only this test moves.
    monkeypatch.setattr(time, "thread_time", lambda: spent.get(threading.get_ident(), 0))
    monkeypatch.setattr(time, "process_time", lambda: sum(spent.values()))

    def work(seconds):
        spent[threading.get_ident()] = time.thread_time() + seconds

    ledger = Ledger()
    work(1)
    with ledger.standing_in():
        work(10)
        with ledger.standing_in():
            work(100)
        other = threading.Thread(target=work, args=(2,))
        other.start()
        other.join()
    assert ledger.take().host_seconds == 3
