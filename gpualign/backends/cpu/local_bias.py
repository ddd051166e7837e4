"""Scores alignments again without what their local composition explains."""

import numpy as np

from gpualign.backends.cpu.library import as_bytes, required_kernels
from gpualign.backends.threads import Threads
from gpualign.backends.work import BiasWork, traced_pairs
from gpualign.model.batch import Array, Batch
from gpualign.model.paths import Paths

_CELLS_A_PAIR = 200  # One aligned pair of letters takes about as long as this many cells.


def unbiased_scores(threads: Threads, work: BiasWork, queries: Batch, targets: Batch, paths: Paths) -> Array:
    """Does `Backend.unbiased_scores` on these threads."""
    kernel = required_kernels("the cpu back end").unbiased_scores
    scoring = work.scoring
    tables = work.settings(), scoring.packed, work.odds, work.penalties
    arguments = list(map(as_bytes, (*tables, scoring.query_codes(queries.data), targets.data, paths.runs.data)))
    items, ends = traced_pairs(queries, targets, paths)
    scores = np.empty(len(items), np.int64)

    def run(some: slice, stop_flag: Array) -> None:
        kernel(*arguments, *map(as_bytes, (items[some], ends[some], scores[some])))

    threads.spread(run, _CELLS_A_PAIR * (ends["query_end"] - ends["query_start"] + 1.0))
    return scores
