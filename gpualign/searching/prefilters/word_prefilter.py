"""The BLAST and FASTA prefilters: from the segments that words seed to the stretches that are aligned."""

from typing import Any

import numpy as np

from gpualign.backends.cpu.library import required_kernels
from gpualign.backends.protocol import Backend
from gpualign.model.batch import Array
from gpualign.model.columns import FASTA_SCORES
from gpualign.model.frames import in_own_frames
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.searching.hits import hit_rows
from gpualign.searching.prefilters.places import Places
from gpualign.searching.prefilters.seeding import Seeder
from gpualign.searching.queries import Masked
from gpualign.searching.rate.rated import Rated
from gpualign.searching.scan.block import Prefilter


class WordPrefilter(Prefilter):
    speed_up = 8

    def __init__(self, seeder: Seeder, *, has_checkpoint: bool) -> None:
        self.seeder = seeder
        # Each unit reads the targets afresh, so few are best. But a checkpoint finds its units by how they were cut.
        if seeder.has_rare_hits(short=False) and not has_checkpoint:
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
            if self.seeder.method == "fasta":  # It has judged the pair as a whole.
                passing[places.best_of_each_pair()] = True
            rows = np.concatenate([rows[~is_long], places.stretches(passing, self.seeder.longest_unseeded_gap)])
        ordered: Array = rows[np.lexsort((rows["target"], rows["query"]))]
        return ordered


@frozen
class FastaScores:
    """The columns of FASTA's three scores."""

    seeder: Seeder

    def __call__(self, rated: Rated, label: str) -> dict[str, list[Any]]:
        rows = rated.hits.rows
        queries = in_own_frames(rated.hit_queries().sequences, rows["frame"])
        opt = self.seeder.banded_scores(queries, rated.hits.targets.sequences, rows["diagonal"])
        scores = map(self.seeder.scoring.numbers, (rows["init1"], rows["initn"], opt))
        return dict(zip(FASTA_SCORES, scores, strict=True))
