"""Times both sides of the planner's choices on a GPU, beside what its costs predict for them."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gpualign.backends.cuda import CudaBackend
from gpualign.backends.work import UNSCORED, every_pair
from gpualign.checkup.workloads import protein_scoring, related_proteins
from gpualign.model.batch import Array, Batch
from gpualign.model.paths import Detail
from gpualign.planning.long_pair import align_whole_or_tiled
from gpualign.planning.planner import align_in_tables

# Each choice is timed at a small size and a large one.
_LONG_TARGETS = (2_000, 100_000)
_FEW_TARGETS = (4, 4_000)
_LONG_PAIRS = (4_000, 16_000)
_SIMILAR_PAIRS = (500, 8_000)
_MANY = 20_000
_USUAL_LENGTH = 400
_SIMILAR_COUNT = 16
_LETTERS_A_CHANGE = 100
_AMPLE_BUDGET = 1e12


class Route(NamedTuple):
    name: str
    scores: Callable[[], Array]
    predicted: float | None  # In seconds. The costs give WFA a budget, and no prediction.
    is_chosen: bool


class Choice(NamedTuple):
    work: str
    routes: tuple[Route, Route]


def compare_routes(gpu: CudaBackend) -> Iterator[tuple[str, bool]]:
    """Yields lines of text, each with whether all is well. The two routes of a choice must give the same scores."""
    for choice in _choices(gpu):
        yield f"{choice.work}:", True
        answers = []
        for route in choice.routes:
            answers.append(route.scores())  # The first run may have to compile a kernel.
            start = time.perf_counter()
            route.scores()
            yield f"  {_described(route, time.perf_counter() - start)}", True
        if not np.array_equal(answers[0], answers[1]):
            yield "  FAILED: the two routes give different scores; please report this", False


def _described(route: Route, seconds: float) -> str:
    text = f"{route.name:<16} took {1000 * seconds:.3g} ms"
    if route.predicted is not None:
        text += f", predicted {1000 * route.predicted:.3g} ms"
    return f"{text} (chosen)" if route.is_chosen else text


def _choices(gpu: CudaBackend) -> Iterator[Choice]:
    yield from (_long_target(gpu, length) for length in _LONG_TARGETS)
    yield from (_sides(gpu, count) for count in _FEW_TARGETS)
    yield from (_long_pair(gpu, length) for length in _LONG_PAIRS)
    if gpu.costs.has_quick_wfa:
        yield from (_similar_pairs(gpu, length) for length in _SIMILAR_PAIRS)


def _unrelated(count: int, length: int, seed: int) -> Batch:
    letters = np.random.default_rng(seed).integers(0, 20, count * length, np.uint8)
    return Batch.packed(letters, np.full(count, length))


def _long_target(gpu: CudaBackend, length: int) -> Choice:
    costs = gpu.costs
    scoring = protein_scoring()
    query = _unrelated(1, _USUAL_LENGTH, 1)
    usual = _unrelated(_MANY, _USUAL_LENGTH, 2)
    long = _unrelated(1, length, 3)
    targets = Batch.join([usual, long])

    def set_apart() -> Array:
        pair = every_pair(query, long)
        tiled = costs.pairs_to_tile(*pair, scoring, Detail.SCORE)
        last = align_whole_or_tiled(gpu, *pair, scoring, Detail.SCORE, tiled).scores
        return np.column_stack([gpu.scan(query, usual, scoring), last])

    is_scanned = costs.plan_scan(query, targets).limit >= length
    together = partial(gpu.scan, query, targets, scoring)
    routes = (
        Route("one scan", together, costs.scan_seconds(query, targets, length), is_scanned),
        Route("set apart", set_apart, costs.scan_seconds(query, targets, _USUAL_LENGTH), not is_scanned),
    )
    return Choice(f"a target of {length:,} letters among {_MANY:,} of {_USUAL_LENGTH}", routes)


def _sides(gpu: CudaBackend, count: int) -> Choice:
    costs = gpu.costs
    scoring = protein_scoring()
    queries = _unrelated(_MANY // 10, _USUAL_LENGTH, 4)
    targets = _unrelated(count, _USUAL_LENGTH, 5)
    as_given = costs.scan_seconds(queries, targets, _USUAL_LENGTH)
    exchanged = costs.scan_seconds(targets, queries, _USUAL_LENGTH)
    is_exchanged = exchanged < costs.transposing_pays_below * as_given
    routes = (
        Route("as given", partial(gpu.scan, queries, targets, scoring), as_given, not is_exchanged),
        Route("sides exchanged", lambda: gpu.scan(targets, queries, scoring.transposed).T, exchanged, is_exchanged),
    )
    return Choice(f"{len(queries):,} queries and {count:,} targets of {_USUAL_LENGTH} letters", routes)


def _long_pair(gpu: CudaBackend, length: int) -> Choice:
    costs = gpu.costs
    scoring = protein_scoring()
    query = related_proteins(np.array([length]), 6)
    target = related_proteins(np.array([length]), 7)
    is_tiled = bool(costs.pairs_to_tile(query, target, scoring, Detail.SCORE)[0])

    def route(name: str, *, tiled: bool) -> Route:
        def scores() -> Array:
            return align_whole_or_tiled(gpu, query, target, scoring, Detail.SCORE, np.array([tiled])).scores

        return Route(name, scores, costs.lone_pair_seconds(length, length, tiled=tiled), tiled == is_tiled)

    return Choice(f"one pair of {length:,} letters", (route("whole", tiled=False), route("in tiles", tiled=True)))


def _similar_pairs(gpu: CudaBackend, length: int) -> Choice:
    costs = gpu.costs
    scoring = protein_scoring("global")
    queries = _unrelated(_SIMILAR_COUNT, length, 8)
    letters = queries.data.copy()
    letters[::_LETTERS_A_CHANGE] = 0
    targets = Batch.packed(letters, queries.lengths)

    def by_wfa(budgets: Array) -> Array:
        return gpu.similar_pairs(queries, targets, scoring, Detail.SCORE, budgets).scores

    def by_tables() -> Array:
        return align_in_tables(gpu, queries, targets, scoring, Detail.SCORE).scores

    budgets = costs.wfa_budgets(queries.lengths, targets.lengths, Detail.SCORE, copies=1)
    is_by_wfa = bool(budgets.any() and (by_wfa(budgets) != UNSCORED).all())
    predicted = costs.pair_seconds(queries.lengths, targets.lengths, Detail.SCORE, copies=1)
    routes = (
        Route("tables", by_tables, predicted, not is_by_wfa),
        Route("WFA on the host", partial(by_wfa, np.full(len(queries), _AMPLE_BUDGET)), None, is_by_wfa),
    )
    return Choice(f"{len(queries)} pairs of {length:,} letters, about 1% apart", routes)
