"""What the BLAST and FASTA prefilters share: from the segments that words seed to the stretches that are aligned."""

import numpy as np

from gpualign.backends.cpu.library import required_kernels
from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array
from gpualign.scan.hits import HIT, group_starts
from gpualign.scan.request import Request
from gpualign.scan.seeding import Seeder, WordMethod
from gpualign.scan.stage import Masked
from gpualign.scan.stages.prefilter import Prefilter

_PLACES_IN_A_LONG_TARGET = 4


class WordPrefilter(Prefilter):
    method: WordMethod
    speed_up = 8

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        options = request.options
        size = options.ktup if self.method == "fasta" else options.word_size
        self.seeder = Seeder(self.method, self.scoring, size, options.threshold, options.xdrop, options.one_hit)

    def candidates(self, queries: Masked, targets: Masked, backend: Backend) -> Array:
        """A long target is aligned only around the few diagonals whose segments add up to the most."""
        segments = self.seeder.segments(backend.threads, queries, targets)
        rows = np.zeros(len(segments), HIT)
        rows["query"], rows["target"] = segments["query"], segments["target"]
        rows["init1"], rows["initn"] = segments["score"], segments["initn"]
        heights, widths = queries.for_scoring.lengths[rows["query"]], targets.for_scoring.lengths[rows["target"]]
        margins = np.where(widths > required_kernels("this method").long_target, heights + 256, widths + heights)
        rows["diagonal"] = diagonals = segments["target_start"] - segments["query_start"]
        rows["start"], rows["end"] = (
            np.maximum(0, diagonals - margins),
            np.minimum(widths, diagonals + heights + margins),
        )

        # Segments on nearby diagonals are one place, which its best segment stands for.
        order = np.lexsort((diagonals, -segments["score"], diagonals // margins, rows["target"], rows["query"]))
        firsts = group_starts(rows["query"][order], rows["target"][order], (diagonals // margins)[order])
        rows, sums = rows[order[firsts]], np.add.reduceat(segments["score"][order], firsts, dtype=np.int64)
        rows = rows[np.lexsort((-sums, rows["target"], rows["query"]))]
        firsts = group_starts(rows["query"], rows["target"])
        ranks = np.arange(len(rows)) - np.repeat(firsts, np.diff(firsts, append=len(rows)))
        chosen: Array = rows[ranks < _PLACES_IN_A_LONG_TARGET]
        return chosen
