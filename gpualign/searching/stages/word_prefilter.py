"""What the BLAST and FASTA prefilters share: from the segments that words seed to the stretches that are aligned."""

import numpy as np

from gpualign.backends.cpu.library import required_kernels
from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.searching.hits import hit_rows
from gpualign.searching.places import Places
from gpualign.searching.request import Request
from gpualign.searching.seeding import Seeder, WordMethod
from gpualign.searching.stage import Masked
from gpualign.searching.stages.prefilter import Prefilter


class WordPrefilter(Prefilter):
    method: WordMethod
    speed_up = 8

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        options = request.options
        size = options.ktup if self.method == "fasta" else options.word_size
        self.seeder = Seeder(self.method, self.scoring, size, options.threshold, options.xdrop, options.one_hit)
        # Each unit reads the targets afresh, so few are best. But a checkpoint finds its units by how they were cut.
        if self.seeder.has_rare_hits(short=False) and options.checkpoint is None:
            self.speed_up = 128

    def candidates(self, queries: Masked, targets: Masked, scoring: IntegerScoring, backend: Backend) -> Array:
        """A short target is aligned whole, and a long one around every place whose segments add up to enough."""
        segments = self.seeder.segments(backend.threads, queries, targets)
        rows = hit_rows(segments["query"], segments["target"], targets.for_scoring.lengths)
        rows["init1"], rows["initn"] = segments["score"], segments["initn"]
        rows["diagonal"] = segments["target_start"] - segments["query_start"]
        is_long = rows["end"] > required_kernels("this method").long_target
        if is_long.any():
            places = Places(rows[is_long], segments["total"][is_long], queries.for_scoring.lengths)
            passing = places.totals >= self.seeder.place_cutoffs(places.heights, places.widths)
            if self.method == "fasta":  # It has judged the pair as a whole.
                passing[places.best_of_each_pair()] = True
            rows = np.concatenate([rows[~is_long], places.stretches(passing, self.seeder.longest_unseeded_gap)])
        ordered: Array = rows[np.lexsort((rows["target"], rows["query"]))]
        return ordered
