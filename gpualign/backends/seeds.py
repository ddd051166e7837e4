"""What `Backend.seed_scores` computes. kernels/cpu/seeds.h holds the same sizes.

A seed is the groups of the letters at a shape's offsets from some place. Where a query and a target have the same seed,
the best ungapped stretch in a window around it is scored, with the target in a coarse alphabet. If that is enough, the
seed is extended each way from its first letter, with the real letters. If that is enough too, the band of diagonals
around it gets a score that allows for gaps. A pair's score is that of its best band.

A band has the rows within reach of the seed in which the seed's own diagonal lies in both sequences. Each diagonal
keeps a local score. After every BAND_STRIDE rows, all rise to the best score in those rows, less the cost of a jump.
Beyond a sequence's ends lies PADDING.
"""

from gpualign.model.batch import Array
from gpualign.model.frozen import frozen

SEED_WINDOW = 32
WINDOW_BEFORE_SEED = 12
SEED_REACH = 48  # The letters that an extension covers each way.
BAND_WIDTH = 64  # Half of these diagonals lie before the seed's.
BAND_STRIDE = 8
SEED_CAP = 150  # A pair's score stops here.
COARSE_CODES = 16
NO_GROUP = 255  # A letter of this group is part of no seed.


@frozen
class SeedRule:
    offsets: Array  # [shape, letter of the seed], each under SEED_REACH.
    groups: Array  # Of each code. There must be fewer than 65,535 seeds.
    coarse: Array  # Each code's own in the coarse alphabet.
    window_scores: Array  # [query's code, target's coarse code], in signed bytes.
    least_window_score: int  # From 1 to 127. A stretch must end at an odd place of the window, counted from 0.
    scores: Array  # [query's code, target's code], in signed bytes. PADDING scores below zero.
    least_extension: int
    band_reach: int  # In rows, each way.
    jump_cost: int

    @property
    def group_count(self) -> int:
        return int(self.groups[self.groups != NO_GROUP].max()) + 1
