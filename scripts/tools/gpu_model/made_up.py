"""Plausible results that take almost no time to make.

A scan finds only chance scores. Every pair aligns along its diagonal, as two related sequences would.
"""

import numpy as np

from gpualign.backends.cuda.gapless import GAPLESS_QUERY
from gpualign.backends.work import PAIR_ITEM, RECIPE_ITEM, SCAN_ITEM, SHUFFLE_ITEM
from gpualign.model.batch import Array, ranges
from gpualign.model.cigar import DELETION, INSERTION, MATCH
from gpualign.model.paths import PAIR_RESULT, Move
from scripts.tools.gpu_model.launch import Launch

_LAMBDA, _K = 0.267, 0.041  # Of BLOSUM62, with gaps of 12 and 1.
_CHANCE = np.random.default_rng(0).gumbel(size=1_000_003).astype(np.float32)


def _chance_scores(heights: Array, widths: Array, places: Array) -> Array:
    expected = np.log(np.maximum(1, _K * heights * widths))
    return ((expected + _CHANCE[(places + 7919 * heights + 104_729 * widths) % len(_CHANCE)]) / _LAMBDA).clip(0)


def scan(launch: Launch) -> None:
    items = launch["items"].view(SCAN_ITEM)
    counts = items["count"]
    places = ranges(items["out"], counts)
    widths = launch["lengths"][ranges(items["first_target"], counts)]
    launch["scores"][places] = _chance_scores(np.repeat(items["query_length"], counts), widths, places)


def gapless(launch: Launch) -> None:
    items = launch["items"].view(GAPLESS_QUERY)
    columns = launch.gapless_targets()
    places = items["out"][:, None] + np.arange(columns.start, columns.stop)
    launch["scores"][places] = 0.9 * _chance_scores(items["query_length"][:, None], launch["lengths"][columns], places)


def pairs(launch: Launch) -> None:
    items = launch["items"].view(PAIR_ITEM)
    heights, widths = items["query_length"], items["target_length"]
    results = launch["results"].view(PAIR_RESULT)
    results["score"] = np.minimum(heights, widths)
    results["query_end"] = heights
    results["target_end"] = widths
    if launch.has("TRACE"):
        _trace_diagonals(items, results, launch["runs"], local=launch.has("LOCAL"))
    for number in np.flatnonzero(items["bottom"] >= 0):
        results["score"][number] = _extend_diagonals(items[number], launch["borders"][::2])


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


def shuffle(launch: Launch) -> None:
    _write_lengths(launch, launch["items"].view(SHUFFLE_ITEM))


def recipes(launch: Launch) -> None:
    _write_lengths(launch, launch["items"].view(RECIPE_ITEM))


def _write_lengths(launch: Launch, items: Array) -> None:
    launch["lengths"][ranges(items["place"], items["count"])] = np.repeat(items["length"], items["count"])
