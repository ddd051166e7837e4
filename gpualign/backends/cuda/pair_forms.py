"""Which form of the pair kernel each pair takes: two cells in a register where its scores allow, and else one."""

from collections.abc import Callable, Iterator

import numpy as np

from gpualign.backends.cuda.variants import EXACT_UP_TO, PAIR_GROUP_SIZES, Arithmetic, Variant, pair_variant
from gpualign.backends.work import UNSCORED, PairWork
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, distinct_values
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Paths

_WIDEST_PACKED = 2**16 - 64  # The kernel counts its steps in 16 bits.
_MOST_EXCESS = 4  # If a perfect score would be more than this many times the limit, related pairs mostly overflow.


def suits_packing(arithmetic: Arithmetic, scoring: IntegerScoring, items: Array) -> Array:
    """Returns which items are worth trying in 16 bits. The kernel itself notices a score that grows too high."""
    limit = EXACT_UP_TO.get(arithmetic, 0)
    # Four such steps bound the difference between two states of a cell, whose sign a traceback takes.
    step = scoring.highest - scoring.lowest + scoring.open + scoring.extend
    if 4 * step > limit or scoring.position_specific:
        return np.zeros(len(items), bool)
    heights, widths = items["query_length"], items["target_length"]
    may_fit = np.minimum(heights, widths) * scoring.highest <= _MOST_EXCESS * limit
    suited: Array = (
        may_fit & (items["top"] < 0) & (widths <= _WIDEST_PACKED) & (scoring.depth(heights, widths) <= limit)
    )
    return suited


def widen_pairs(arithmetic: Arithmetic, work: PairWork, run: Callable[[Variant, Array], Paths], items: Array) -> Paths:
    """Runs the items that suit it in `arithmetic`. The others, and those that overflow, run in 32 bits."""
    scoring = work.scoring
    packed = pair_variant(arithmetic, scoring.local, scoring.cheap_open, work.detail)
    wide = pair_variant("Int32", scoring.local, scoring.cheap_open, work.detail)
    done = suits_packing(packed.arithmetic, scoring, items)
    if not len(tried := np.flatnonzero(done)):
        return run(wide, items)
    paths = run(packed, items[tried])
    done[tried] = exact = paths.scores != UNSCORED
    if done.all():
        return paths
    return Paths.gather([(tried[exact], paths.take(exact)), (np.flatnonzero(~done), run(wide, items[~done]))])


def by_group_size(variant: Variant, items: Array, *, busy: bool) -> Iterator[tuple[int, Array]]:
    """Yields each group size that some items take, and their rows. Like shapes are neighbours, and so share a warp."""
    heights, widths = items["query_length"], items["target_length"]
    strips = np.array(PAIR_GROUP_SIZES)[:, None] * variant.alignments
    passes = ceil_div(heights, strips * variant.strip)
    # A busy device wants the least work, with a little for each line of borders. An idle one wants the fewest steps.
    choices = (passes * (widths + strips - 1) * (strips + 1 if busy else 1)).argmin(axis=0)
    for choice in distinct_values(choices).tolist():
        rows = np.flatnonzero(choices == choice)
        yield PAIR_GROUP_SIZES[choice], rows[np.lexsort((-widths[rows], -passes[choice, rows]))]
