"""Reduces a scan's scores on the device, so that only hits and a histogram come back."""

from collections.abc import Callable

import numpy as np

from gpualign.backends.cuda.device import Device, DeviceArray
from gpualign.backends.cuda.variants import Variant
from gpualign.backends.reduction import ANY_SCORE, HitFilter, ScanHits
from gpualign.backends.work import UNSCORED
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch
from gpualign.model.frames import FRAME, Frames, best_frames
from gpualign.model.score_histogram import SCORE_BINS, ScoreHistogram, bins_for, classes_of

REDUCE_THREADS = 256
_HIT_WORDS = 4  # The Hit struct of reduce.cu.


def reduce_on_device(
    device: Device,
    scores: DeviceArray,
    query_count: int,
    frames: Frames,
    targets: Batch,
    hit_filter: HitFilter,
    rescore: Callable[[Array], Array],
) -> ScanHits:
    """`scores` is [frame, query, target]. `rescore` gives the scores at ascending places in it, in a wider type."""
    classes, class_places = classes_of(targets)
    shape = (query_count, len(classes), SCORE_BINS)
    pair_count = query_count * len(targets)
    on_device = device.resident(class_places)
    hits = device.empty(_HIT_WORDS * pair_count, np.int32)

    def launch(bin_width: int | None, thresholds: Array | None) -> tuple[int, ScoreHistogram | None]:
        bin_count = int(np.prod(shape)) if bin_width else 0
        counts = device.full(1 + bin_count, 0, np.uint32)  # The first counts the hits.
        lowest = device.upload(np.zeros(0, np.int32) if thresholds is None else thresholds)
        sizes = len(frames), query_count, len(targets), len(classes), int(bin_width or 0), int(thresholds is not None)
        grid = ceil_div(pair_count, REDUCE_THREADS), REDUCE_THREADS, 0
        device.launch(Variant("reduce"), *grid, scores, on_device, lowest, *sizes, counts, hits)
        counted = device.download(counts)
        return int(counted[0]), ScoreHistogram(classes, counted[1:].reshape(shape)) if bin_width else None

    if hit_filter.thresholds is None:
        _, histogram = launch(hit_filter.bin_width, None)
        count, _ = launch(None, _thresholds_of(hit_filter.raised_by(histogram), query_count, classes))
    else:
        count, histogram = launch(hit_filter.bin_width, _thresholds_of(hit_filter, query_count, classes))
    listed = device.download(hits[: _HIT_WORDS * count]) if count else np.zeros(0, np.int32)
    listed = listed.reshape(-1, _HIT_WORDS)
    pairs = listed[:, 0] * np.int64(len(targets)) + listed[:, 1]
    order = np.argsort(pairs)  # Threads list their hits in no fixed order.
    rows, columns, best, frame_numbers = listed[order].T.copy()
    chosen = np.array(frames, FRAME)[frame_numbers]

    if len(again := np.flatnonzero(best == UNSCORED)):
        places = np.arange(len(frames))[:, None] * pair_count + pairs[order[again]]
        best[again], chosen[again] = best_frames(rescore(places.ravel()), frames)
        if histogram and hit_filter.bin_width:
            bins = bins_for(best[again], hit_filter.bin_width)
            np.add.at(histogram.counts, (rows[again], class_places[columns[again]], bins), 1)
    return ScanHits(rows, columns, best, chosen, histogram)


def _thresholds_of(hit_filter: HitFilter, query_count: int, classes: Array) -> Array:
    """Returns the thresholds of these classes as the kernel takes them. Those from E-values are not whole numbers."""
    if hit_filter.thresholds is None:
        return np.full((query_count, len(classes)), ANY_SCORE, np.int32)
    whole: Array = np.ceil(hit_filter.thresholds[:, classes].astype(float)).clip(ANY_SCORE, 2**31 - 1)
    return whole.astype(np.int32)
