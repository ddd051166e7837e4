"""`unbiased_scores` on a GPU, where a thread takes each path."""

import numpy as np

from gpualign.backends.cuda.device import Device, DeviceArray
from gpualign.backends.cuda.variants import LOCAL_BIAS, Variant
from gpualign.backends.protocol import Backend
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.work import BiasWork, PairWork, traced_pairs, whole_pairs
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.model.scoring import Scoring, completed

BIAS_THREADS = 64
_SHARED_BYTES = BIAS_THREADS * 4 * (2 * TABLE_SIDE + 1)  # The SharedTallies of local_bias.cu.
# A thread walks this many letters in a few milliseconds. The host is much quicker over the few longer paths.
_MOST_LETTERS = 1 << 13
_LEAST_LETTERS = 1 << 17  # The host walks fewer in the time of a launch and its uploads.
_LAUNCH_LETTERS = 1 << 24  # For each multiprocessor.


def is_worth_a_launch(paths: Paths) -> bool:
    """Returns whether these paths are enough work to send to the device."""
    return bool(_letters_of(paths).sum() >= _LEAST_LETTERS)


def _letters_of(paths: Paths) -> Array:
    ends = paths.results
    letters: Array = ends["query_end"] - ends["query_start"] + ends["target_end"] - ends["target_start"]
    return letters


def unbiased_scores(
    device: Device, host: Backend, work: BiasWork, queries: Batch, targets: Batch, paths: Paths
) -> Array:
    """Does `Backend.unbiased_scores` on the active device, while `host` takes the longest paths."""
    letters = _letters_of(paths) + np.minimum(2 * work.half_window, queries.lengths + targets.lengths)
    longest_first = np.argsort(-letters, kind="stable")  # So the paths of a warp are about as long as each other.
    long, short = np.split(longest_first, [np.count_nonzero(letters > _MOST_LETTERS)])
    started = []
    for some in slices_within(letters[short], device.multiprocessors * _LAUNCH_LETTERS):
        rows = short[some]
        started.append((rows, _launch(device, work, queries.take(rows), targets.take(rows), paths.take(rows))))
    scores = np.empty(len(queries), np.int64)
    if len(long):
        scores[long] = host.unbiased_scores(work, queries.take(long), targets.take(long), paths.take(long))
    for rows, on_device in started:
        scores[rows] = device.download(on_device)
    return scores


def _launch(device: Device, work: BiasWork, queries: Batch, targets: Batch, paths: Paths) -> DeviceArray:
    scoring = work.scoring
    tables = map(device.upload, (scoring.packed, work.settings(), work.odds, work.penalties))
    sequences = map(device.resident, (scoring.query_codes(queries.data), targets.data))
    walks = map(device.upload, (paths.runs.data, *traced_pairs(queries, targets, paths)))
    scores = device.empty(len(queries), np.int64)
    grid = ceil_div(len(queries), BIAS_THREADS), BIAS_THREADS, _SHARED_BYTES
    device.launch(LOCAL_BIAS, *grid, *tables, *sequences, *walks, len(queries), scores)
    return scores


def local_bias_agrees(device: Device, variant: Variant) -> bool:
    """The self-test: a path with both kinds of gap, and a shorter one, are repeated to start a second block."""
    random = np.random.default_rng(0)
    query = random.integers(0, 20, 60, np.uint8)
    queries = Batch.packed(query, [len(query)]).take(np.zeros(2, int))
    targets = Batch.of([np.concatenate([query[2:20], query[23:40], query[38:]]).tobytes(), query[30:45].tobytes()])
    scoring = IntegerScoring.build(completed(Scoring(match=3, mismatch=-2, gap_open=4, gap_extend=1), "protein"), None)
    odds = random.integers(0, 40, scoring.table.shape, np.int32)
    work = BiasWork(scoring, odds, np.arange(-10, 14, dtype=np.int32), half_window=5, neutral_odds=16, score_factor=16)
    reference = NumpyBackend()
    paths = reference.pairs(PairWork(query, targets.data, scoring, Detail.CIGAR), [whole_pairs(queries, targets)])
    rows = np.arange(BIAS_THREADS + 1) % 2
    found = _launch(device, work, queries.take(rows), targets.take(rows), paths.take(rows))
    return np.array_equal(device.download(found), reference.unbiased_scores(work, queries, targets, paths)[rows])
