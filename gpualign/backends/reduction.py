"""From a scan's scores to its hits and a histogram. A back end may do this itself, and send back far less."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpualign.backends.work import GAPLESS_CAP
from gpualign.model.batch import Array
from gpualign.model.frames import Frames, best_frames
from gpualign.model.frozen import frozen
from gpualign.model.score_histogram import LENGTH_CLASSES, ScoreHistogram, bins_for, length_class

ANY_SCORE = np.iinfo(np.int32).min


@frozen
class HitFilter:
    """Which scores may still become hits.

    E-values are known only when the scan ends. At equal score, a shorter target is at least as significant. So, when
    hits are ranked by E-value, one is dropped once `top` targets, none of them longer, outscore it.
    """

    top: int  # 0 keeps all that reach the thresholds.
    by_evalue: bool
    bin_width: int | None  # The histogram's bin width, or None if no histogram is wanted.
    thresholds: Array | None = None  # [query, length class]: the lowest score that is wanted.

    def for_queries(self, rows: slice) -> "HitFilter":
        return self if self.thresholds is None else replace(self, thresholds=self.thresholds[rows])

    def histogram_of(self, scores: Array, target_lengths: Array) -> ScoreHistogram | None:
        if not self.bin_width:
            return None
        return ScoreHistogram.of(bins_for(scores, self.bin_width), length_class(target_lengths))

    def can_be_raised(self, target_count: int) -> bool:
        """Whether a histogram of this many targets gives thresholds."""
        return bool(self.bin_width and self.by_evalue and 0 < self.top < target_count)

    def raised_by(self, histogram: ScoreHistogram | None) -> "HitFilter":
        """Returns this filter with the thresholds that the counted scores allow, if they allow any."""
        if not (histogram and self.bin_width and self.can_be_raised(histogram.target_count)):
            return self
        # A length class that has not been seen takes the threshold of the one below it.
        bins = np.pad(histogram.floors(self.top), ((0, 0), (1, 0)))
        places = np.searchsorted(histogram.classes, np.arange(LENGTH_CLASSES), side="right")
        thresholds = np.where(bins > 0, bins * self.bin_width, ANY_SCORE).clip(max=2**31 - 1).astype(np.int32)
        return replace(self, thresholds=thresholds[:, places])


class GaplessThresholds(NamedTuple):
    """A pair's threshold is the sum of its two terms, in 32-bit floats, or GAPLESS_CAP if that is less."""

    of_queries: Array
    of_targets: Array

    def passed_by(self, scores: Array) -> Array:
        """Returns the flat places of the `scores`, as [query, target], that reach their thresholds."""
        return np.flatnonzero(scores >= np.minimum(self.of_queries[:, None] + self.of_targets, GAPLESS_CAP))


class ScanHits(NamedTuple):
    """The pairs that a filter may keep, in any order. Others may be among them, since the host filters again."""

    queries: Array
    targets: Array
    scores: Array
    frames: Array
    histogram: ScoreHistogram | None  # It counts every pair's score in its best frame.

    @classmethod
    def gather(cls, parts: Sequence[tuple[Array, "ScanHits"]]) -> "ScanHits":
        """Joins the hits of the same queries against different targets. Each part lists the targets that it is of."""
        placed = [hits._replace(targets=columns[hits.targets]) for columns, hits in parts]
        queries, targets, scores, frames = (
            np.concatenate(side) for side in zip(*(hits[:4] for hits in placed), strict=True)
        )
        histogram = placed[0].histogram
        for hits in placed[1:]:
            histogram = histogram and hits.histogram and histogram.add(0, hits.histogram)
        return cls(queries, targets, scores, frames, histogram)


def reduce_on_host(scores: Array, frames: Frames, target_lengths: Array, hit_filter: HitFilter) -> ScanHits:
    """`scores` is [query, target], with the queries in the order of in_every_frame."""
    scores, chosen = best_frames(scores, frames)
    histogram = hit_filter.histogram_of(scores, target_lengths)
    kept = np.ones(1, bool)
    if hit_filter.thresholds is None:
        hit_filter = hit_filter.raised_by(histogram)
    if hit_filter.thresholds is not None:
        kept = scores >= hit_filter.thresholds.take(length_class(target_lengths), axis=1)
    elif 0 < hit_filter.top < len(target_lengths):
        kept = scores >= np.partition(scores, -hit_filter.top)[:, -hit_filter.top, None]
    pairs = np.divmod(np.flatnonzero(np.broadcast_to(kept, scores.shape)), len(target_lengths))
    return ScanHits(*pairs, scores[pairs], chosen[pairs], histogram)
