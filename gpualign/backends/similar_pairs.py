"""Pairs aligned by wavefronts, at a cost that follows their differences. Every back end leaves these to the host."""

import numpy as np

from gpualign.backends.cpu.library import as_bytes, instruction_sets, load_kernels
from gpualign.backends.protocol import Backend
from gpualign.backends.work import UNSCORED, paths_of, reserve_runs, whole_pairs
from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail, Paths

# A pair is given up once its fronts would have this many cells for each cell of its table, which is then as quick.
BUDGET_A_CELL = {Detail.SCORE: 0.12, Detail.ENDS: 0.15, Detail.CIGAR: 0.3}


def has_wavefronts(backend: Backend, scoring: IntegerScoring) -> bool:
    """The numpy back end always fills the table, since it is the reference for the others."""
    is_compiled = backend.name != "numpy" and bool(instruction_sets())
    return is_compiled and not scoring.general_gaps and scoring.match_classes is not None


def align_similar(
    backend: Backend, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail, budgets: Array
) -> Paths:
    """Aligns query k with target k. A pair that needs more than `budgets[k]` cells of fronts is left UNSCORED."""
    assert scoring.match_classes is not None
    kernels, items = load_kernels()[1], whole_pairs(queries, targets)
    results, runs = np.zeros(len(items), PAIR_RESULT), np.empty(reserve_runs(items, detail), np.uint32)
    results["score"] = UNSCORED
    shared = list(map(as_bytes, (scoring.packed, scoring.match_classes, queries.data, targets.data, runs)))

    def run(some: slice, stop_flag: Array) -> None:
        kernels.similar_pairs(
            int(detail), *shared, *map(as_bytes, (items[some], budgets[some], results[some])), stop_flag
        )

    backend.threads.spread(run, budgets / 8 + 1000)
    return paths_of(items, results, runs) if detail == Detail.CIGAR else Paths.untraced(results)
