"""Jobs at full size on the stubbed H100. These hold counts and a model of the device, and never a clock."""

import json
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

import gpualign
from gpualign.backends.cuda import CudaBackend
from gpualign.backends.reduction import HitFilter
from gpualign.backends.work import ShuffleWork
from gpualign.model.batch import Batch
from gpualign.model.paths import Detail
from gpualign.planning.planner import align_pairs, scan_for_hits, score_shuffles
from scripts.tools.gpu_model import stubbed_h100
from scripts.tools.gpu_model.timing import launch_seconds
from tests.support import ROOT, integer_scoring

QUERY_LENGTHS = np.geomspace(144, 5478, 20).astype(int)
CHUNK_LENGTHS = np.random.default_rng(0).lognormal(5.7, 0.75, 40_000).astype(int).clip(1, 8000)
PROTEIN, DNA = integer_scoring(), integer_scoring(match=2, mismatch=-3, gap_open=7, gap_extend=2)
WATCHDOG_SHARE = 0.5  # Seconds: a quarter of what a display's watchdog allows.


@pytest.fixture
def ledger():
    with stubbed_h100() as ledger:
        yield ledger


def sequences(*lengths, code=0):
    lengths = np.hstack(lengths).astype(np.int64)
    return Batch.packed(np.full(lengths.sum(), code, np.uint8), lengths)


def scan(queries, targets):
    scan_for_hits(
        CudaBackend(), sequences(queries), (1,), sequences(*targets, code=2), PROTEIN, HitFilter(1000, True, 1)
    )


def align(count, length, detail, target_code=2):
    """The two sides differ unless `target_code` is 0, since the host keeps similar pairs for itself."""
    targets = sequences([length] * count, code=target_code)
    align_pairs(CudaBackend(), sequences([length] * count), targets, DNA, detail)


def map_reads(lengths, target_lengths, detail):
    targets = sequences(target_lengths, code=2).take(np.arange(len(lengths)) % len(target_lengths))
    align_pairs(CudaBackend(), sequences(lengths), targets, DNA, detail)


def shuffle(length, count):
    work = ShuffleWork(sequences(length), np.zeros(1, int), range(count))
    score_shuffles(CudaBackend(), sequences(length), work, DNA)


JOBS = {
    "a target of 10,000": (60, scan, QUERY_LENGTHS, (CHUNK_LENGTHS, 10_000)),
    "targets of 30,000": (60, scan, QUERY_LENGTHS, (CHUNK_LENGTHS, [30_000] * 5)),
    "titin against itself and a chunk": (60, scan, 34_350, (CHUNK_LENGTHS, 34_350)),
    "a query of 500,000": (100, scan, 500_000, (CHUNK_LENGTHS[:20_000].clip(0, 1500),)),
    "263 pairs": (20, align, 263, 2100, Detail.CIGAR),
    "700 pairs": (20, align, 700, 6000, Detail.CIGAR),
    "scores of 700 pairs": (5, align, 700, 6000, Detail.SCORE),
    "20 pairs of 20 kb": (30, align, 20, 20_000, Detail.CIGAR),
    "one pair of 100 kb": (110, align, 1, 100_000, Detail.CIGAR),
    "reads against a genome": (20, map_reads, [150] * 500, [4_600_000], Detail.CIGAR),
    "long reads against a genome": (40, map_reads, [9000] * 10, [4_600_000], Detail.CIGAR),
    "reads against contigs": (10, map_reads, [150] * 900, [30_000] * 300, Detail.CIGAR),
    "shuffles of 100 kb": (110, shuffle, 100_000, 5),
}


@pytest.mark.parametrize("name", JOBS)
def test_any_mix_of_lengths_takes_few_launches_and_none_is_long(ledger, name):
    most, job, *arguments = JOBS[name]
    job(*arguments)
    totals = ledger.take()
    assert 0 < totals.launches <= most
    assert totals.longest_launch_seconds < WATCHDOG_SHARE


def test_similar_pairs_stay_on_the_host_where_the_device_would_take_longer(ledger):
    align(20, 20_000, Detail.CIGAR, target_code=0)
    assert ledger.take().launches == 0


SWEEPS = {
    "pairs of 2,100": (1, 3000, lambda count: align(count, 2100, Detail.CIGAR)),
    "pairs of 6 kb": (150, 700, lambda count: align(count, 6000, Detail.CIGAR)),
    "targets": (1, 20_000, lambda count: scan(400, (CHUNK_LENGTHS[:count], 3000))),
    "queries": (1, 1000, lambda count: scan([300] * count, (CHUNK_LENGTHS[:100],))),
    "long targets": (1, 40, lambda count: scan(2000, (CHUNK_LENGTHS[:2000], [30_000] * count))),
    "reads": (1, 100, lambda count: map_reads([150] * count, [2_000_000], Detail.ENDS)),
}


@pytest.mark.parametrize("name", SWEEPS)
def test_a_tenth_more_sequences_never_double_or_halve_the_modelled_time(ledger, name):
    count, last, job = SWEEPS[name]
    seconds = []
    while count <= last:
        job(count)
        seconds.append((count, ledger.take().modelled_device_seconds))
        count += max(1, count // 10)
    assert [(a, b) for a, b in pairwise(seconds) if a[0] >= 10 and not 0.5 < b[1] / a[1] < 2] == []


def test_the_model_sees_idle_multiprocessors_and_the_longest_warp():
    one, enough, tenfold = (launch_seconds(np.full((blocks, 12), 1e8)) for blocks in (1, 132, 1320))
    assert one == enough == pytest.approx(tenfold / 10, rel=0.01)
    assert launch_seconds(np.append(np.full(1319, 1e8), 1e10)[:, None]) > 5 * tenfold


@pytest.fixture
def database(write):
    random, letters = np.random.default_rng(0), np.frombuffer(b"ACDEFGHIKLMNPQRSTVWY", np.uint8)
    rows = random.choice(letters, (20_000, 300))
    return write(b"".join(b">t%d\n%s\n" % (number, row.tobytes()) for number, row in enumerate(rows)))


QUERY = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQAPILSRVGDGTQDNLSGAEKAVQVKVKALPDAQFEVVHSLAKWKRQ"


@pytest.mark.parametrize("held", [gpualign.index, gpualign.Database])
def test_an_aligners_second_query_uploads_no_target_and_downloads_few_scores(ledger, database, held):
    aligner, database = gpualign.Aligner(backend="cuda"), held(database)
    aligner.search(QUERY, database, top=5)
    assert ledger.take().uploaded_bytes > 6_000_000
    for _ in range(3):  # Either stream may take it.
        aligner.search(QUERY[::-1], database, top=5)
        totals = ledger.take()
        assert totals.uploaded_bytes < 100_000
        assert totals.downloaded_bytes < 20_000


def test_batches_of_queries_share_one_upload(ledger, database, monkeypatch):
    from gpualign.searching import pipeline

    monkeypatch.setattr(pipeline, "_QUERIES", pipeline.Limits(records=1))
    gpualign.search([QUERY] * 4, gpualign.index(database), backend="cuda", top=5)
    assert 6_000_000 < ledger.take().uploaded_bytes < 7_000_000


@pytest.mark.parametrize("command", ["search", "significance"])
def test_the_script_ends_with_its_totals(command):
    globins = ROOT / "examples" / "globins.fasta"
    arguments = [sys.executable, "-m", "scripts.tools.gpu_model", command, f"{globins}:HBA_HUMAN", globins]
    done = subprocess.run(arguments, capture_output=True, text=True, cwd=ROOT, check=True)
    totals = json.loads(done.stderr.splitlines()[-1])
    names = "launches waits uploaded_bytes downloaded_bytes host_seconds modelled_device_seconds"
    assert all(totals[name] > 0 for name in names.split())
