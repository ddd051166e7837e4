"""Stand-ins for the kernels. Each leaves plausible results, and returns the cycles that each warp would issue.

A scan finds only chance scores. Every pair aligns along its diagonal, as two related sequences would.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpualign.backends.work import PAIR_ITEM, SCAN_ITEM, SHUFFLE_ITEM, UNSCORED
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, ranges
from gpualign.model.cigar import DELETION, INSERTION, MATCH
from gpualign.model.paths import PAIR_RESULT, Move
from gpualign.model.score_histogram import SCORE_BINS, bins_for

# Cycles a cell on sm_90, as scripts/kernel-report counts them for local alignment. Other modes are taken to be alike.
CYCLES_A_CELL = {
    "Int16x2": {"scan": 4.54, "batch": 3.54, "pairs": 6.05, "ends": 8.38, "traceback": 25.4},
    "Int32": {"scan": 11.4, "ends": 18.3, "traceback": 38.3},
}
# These are assumptions, in cycles: for a shuffled letter, a step of a walk through global memory, and a reduced score.
_SHUFFLE_CYCLES = 60
_WALK_CYCLES = 200
_REDUCE_CYCLES = 200
# Shared memory gives a multiprocessor 128 bytes a cycle, and a cell needs two. That limits it before instructions do.
_GAPLESS_CYCLES = 2
_LAMBDA, _K = 0.267, 0.041  # Of BLOSUM62, with gaps of 12 and 1.
_CHANCE = np.random.default_rng(0).gumbel(size=1_000_003).astype(np.float32)


@dataclass(frozen=True)
class Launch:
    blocks: int
    threads: int
    macros: dict[str, str]
    arguments: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        argument = self.arguments[name]
        return int(argument) if isinstance(argument, np.integer) else argument.contents

    def has(self, macro: str) -> bool:
        return self.macros.get(macro) == "true"

    @property
    def arithmetic(self) -> str:
        return self.macros.get("ARITHMETIC", "Int32")

    @property
    def alignments(self) -> int:
        return 1 if self.arithmetic == "Int32" else 2

    @property
    def strip(self) -> int:
        return int(self.macros["STRIP"])

    def step_cycles(self, role: str) -> float:
        return self.strip * self.alignments * CYCLES_A_CELL[self.arithmetic][role]

    def by_warp(self, values: Array) -> Array:
        """Returns, as [block, warp], values that are listed warp by warp. The warps after them are idle."""
        return np.pad(values, (0, self.blocks * self.threads // 32 - len(values))).reshape(self.blocks, -1)


def _chance_scores(heights: Array, widths: Array, places: Array) -> Array:
    expected = np.log(np.maximum(1, _K * heights * widths))
    return ((expected + _CHANCE[(places + 7919 * heights + 104_729 * widths) % len(_CHANCE)]) / _LAMBDA).clip(0)


def _make_up_scan_scores(launch: Launch, items: Array, factor: float) -> None:
    """Gives each target of `items` a chance score, times `factor`."""
    counts = items["count"]
    places = ranges(items["out"], counts)
    widths = launch["lengths"][ranges(items["first_target"], counts)]
    launch["scores"][places] = factor * _chance_scores(np.repeat(items["query_length"], counts), widths, places)


def _scan(launch: Launch) -> Array:
    items = launch["items"].view(SCAN_ITEM)
    lengths = launch["lengths"]
    group_size = launch["group_size"]
    counts = items["count"]
    heights = items["query_length"]
    _make_up_scan_scores(launch, items, 1)

    queries = len(items) // launch.blocks  # They share a register, and the longest is first.
    items = items[::queries]
    counts = counts[::queries]
    heights = heights[::queries]
    firsts = np.arange(launch.threads // 32) * (32 // group_size * launch.alignments // queries)
    longest = lengths[items["first_target"][:, None] + np.minimum(firsts, counts[:, None] - 1)]
    steps = np.where(firsts < counts[:, None], longest + group_size - 1, 0)
    passes = ceil_div(heights, group_size * launch.strip)
    return passes[:, None] * steps * launch.step_cycles("scan" if queries == 1 else "batch")


def _gapless(launch: Launch) -> Array:
    items = launch["items"].view(SCAN_ITEM)
    lengths = launch["lengths"]
    group_size = launch["group_size"]
    counts = items["count"]
    heights = items["query_length"]
    _make_up_scan_scores(launch, items, 0.9)
    firsts = np.arange(launch.threads // 32) * (32 // group_size)
    longest = lengths[items["first_target"][:, None] + np.minimum(firsts, counts[:, None] - 1)]
    steps = np.where(firsts < counts[:, None], longest, 0)
    rows = launch.strip * launch.alignments
    return ceil_div(heights, group_size * rows)[:, None] * steps * rows * _GAPLESS_CYCLES


def _pairs(launch: Launch) -> Array:
    items = launch["items"].view(PAIR_ITEM)
    group_size = launch["group_size"]
    is_traced = launch.has("TRACE")
    heights, widths = items["query_length"], items["target_length"]
    results = launch["results"].view(PAIR_RESULT)
    results["score"] = np.minimum(heights, widths)
    results["query_end"] = heights
    results["target_end"] = widths
    if is_traced:
        _trace_diagonals(items, results, launch["runs"], local=launch.has("LOCAL"))
    for number in np.flatnonzero(items["bottom"] >= 0):
        results["score"][number] = _extend_diagonals(items[number], launch["borders"][::2])

    strips = group_size * launch.alignments
    steps = ceil_div(heights, strips * launch.strip) * (widths + strips - 1)
    cycles = steps * launch.step_cycles("traceback" if is_traced else "ends" if launch.has("ENDS") else "pairs")
    if is_traced:
        cycles += np.minimum(heights, widths) * _WALK_CYCLES
    return launch.by_warp(np.maximum.reduceat(cycles, np.arange(0, len(items), 32 // group_size)))


def _trace_diagonals(items: Array, results: Array, runs: Array, *, local: bool) -> None:
    heights, widths = items["query_length"], items["target_length"]
    matches = np.minimum(heights, widths)
    is_whole = items["top"] < 0
    has_gap = is_whole & (heights != widths) & (not local)
    results["query_start"] = np.where(has_gap, 0, heights - matches)
    results["target_start"] = np.where(has_gap, 0, widths - matches)
    results["last_move"] = Move.DIAGONAL
    results["run_count"] = np.count_nonzero([has_gap, matches], axis=0)
    runs[items["runs_end"] - 1] = matches << 2 | MATCH
    gaps = abs(heights - widths) << 2 | np.where(heights > widths, INSERTION, DELETION)
    runs[(items["runs_end"] - results["run_count"])[has_gap]] = gaps[has_gap]


def _extend_diagonals(tile: np.void, scores: Array) -> int:
    """Writes a tile's borders as if every cell added 1 to the one on its diagonal, and returns its last score."""
    height, width = int(tile["query_length"]), int(tile["target_length"])
    entering = np.concatenate([scores[tile["left"] :][: height + 1][::-1], scores[tile["top"] + 1 :][:width]])
    scores[tile["bottom"] :][: width + 1] = entering[: width + 1] + np.minimum(np.arange(width + 1), height)
    scores[tile["right"] :][: height + 1] = entering[width:][::-1] + np.minimum(np.arange(height + 1), width)
    return int(scores[tile["bottom"] + width])


def _shuffle(launch: Launch) -> Array:
    items = launch["items"].view(SHUFFLE_ITEM)
    launch["lengths"][ranges(items["place"], items["count"])] = np.repeat(items["length"], items["count"])
    is_busy = np.arange(0, launch.threads, 32) < items["count"][:, None]
    return np.where(is_busy, items["length"][:, None] * _SHUFFLE_CYCLES, 0)


def _reduce(launch: Launch) -> Array:
    """Does what the kernel does, since how many hits come back decides how much the host has to do."""
    shape = launch["frame_count"], launch["query_count"], launch["target_count"]
    scores = launch["scores"].reshape(shape)
    classes = launch["classes"]
    counts = launch["counts"]
    best = scores.max(axis=0)
    rows = np.arange(shape[1])[:, None] * launch["class_count"] + classes
    if launch["bin_width"]:
        bins = rows * SCORE_BINS + bins_for(best, launch["bin_width"])
        counts[1:] = np.bincount(bins[best > UNSCORED], minlength=len(counts) - 1)
    if launch["selects"]:
        queries, targets = np.nonzero((best >= launch["thresholds"][rows]) | (best == UNSCORED))
        hits = np.stack([queries, targets, best[queries, targets], scores[:, queries, targets].argmax(axis=0)], axis=1)
        counts[0] = len(hits)
        launch["hits"][: hits.size] = hits.ravel()
    return np.full((launch.blocks, launch.threads // 32), _REDUCE_CYCLES * len(scores))


KERNELS = {"scan": _scan, "gapless": _gapless, "pairs": _pairs, "shuffle": _shuffle, "reduce": _reduce}
