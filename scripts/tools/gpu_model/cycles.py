"""The cycles that each warp of a launch would issue, as [block, warp]."""

import numpy as np

from gpualign.backends.cuda.gapless import GAPLESS_QUERY, LETTERS_A_WORD, words_for
from gpualign.backends.cuda.sum_launches import SUM_ITEM
from gpualign.backends.forward import SUM_SETTINGS
from gpualign.backends.work import PAIR_ITEM, RECIPE_ITEM, SCAN_ITEM, SHUFFLE_ITEM
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array
from gpualign.model.paths import PAIR_RESULT
from scripts.tools.gpu_model.launch import Launch

# Cycles a cell on sm_90, as scripts/kernel-report counts them for local alignment. Other modes are taken to be alike.
CYCLES_A_CELL = {
    "Int16x2": {"scan": 4.53, "batch": 3.53, "pairs": 6.05, "ends": 8.38, "traceback": 25.4},
    "Int32": {"scan": 11.3, "ends": 18.3, "traceback": 38.3, "forward": 13.9},
}
# These are assumptions, in cycles: for a shuffled letter, a step of a walk through global memory, and a reduced score.
_SHUFFLE_CYCLES = 60
_WALK_CYCLES = 200
_REDUCE_CYCLES = 200
_LOOKUP_CYCLES = 50  # For a word, whose scores come from the cache.
_TILTED_CYCLES = 4000  # For a letter. It is about the length of the kernel's code.
# Shared memory gives a multiprocessor 128 bytes a cycle, and a cell needs two. That limits it before instructions do.
_GAPLESS_CYCLES = 2
# What a cell of a sum takes beyond its lean loop, for the corners, the lookup and the scales. Both are assumed.
_FORWARD_EXTRA_CYCLES = 3
_PROFILE_SCALE_CYCLES = 3
# A sum in doubles has 13 operations a cell at half rate, and 12 other instructions.
_WIDE_CYCLES = 38
_BIAS_CYCLES = 1000  # An assumption, for an aligned pair of letters. Its threads read three rows of odds each.


def _step_cycles(launch: Launch, role: str) -> float:
    return launch.strip * launch.alignments * CYCLES_A_CELL[launch.arithmetic][role]


def scan(launch: Launch) -> Array:
    items = launch["items"].view(SCAN_ITEM)
    lengths = launch["lengths"]
    group_size = launch["group_size"]
    counts = items["count"]
    heights = items["query_length"]

    queries = len(items) // launch.blocks  # They share a register, and the longest is first.
    items = items[::queries]
    counts = counts[::queries]
    heights = heights[::queries]
    firsts = np.arange(launch.threads // 32) * (32 // group_size * launch.alignments // queries)
    longest = lengths[items["first_target"][:, None] + np.minimum(firsts, counts[:, None] - 1)]
    steps = np.where(firsts < counts[:, None], longest + group_size - 1, 0)
    passes = ceil_div(heights, group_size * launch.strip)
    return passes[:, None] * steps * _step_cycles(launch, "scan" if queries == 1 else "batch")


def gapless(launch: Launch) -> Array:
    heights = launch["items"].view(GAPLESS_QUERY)["query_length"]
    group_size = launch["group_size"]
    warps = launch.threads // 32
    longest = launch["lengths"][launch.gapless_targets()][:: 32 // group_size]
    steps = np.pad(LETTERS_A_WORD * words_for(longest), (0, -len(longest) % warps)).reshape(-1, 1, warps)
    rows = launch.strip * launch.alignments
    passes = ceil_div(heights, group_size * rows)[:, None]
    return (passes * steps * rows * _GAPLESS_CYCLES).reshape(-1, warps)


def lookups(launch: Launch) -> Array:
    words_a_thread = len(launch.arguments["laid_out"]) / (launch.blocks * launch.threads)
    return np.full((launch.blocks, launch.threads // 32), 2 * _WALK_CYCLES + words_a_thread * _LOOKUP_CYCLES)


def pairs(launch: Launch) -> Array:
    items = launch["items"].view(PAIR_ITEM)
    group_size = launch["group_size"]
    is_traced = launch.has("TRACE")
    heights, widths = items["query_length"], items["target_length"]

    strips = group_size * launch.alignments
    steps = ceil_div(heights, strips * launch.strip) * (widths + strips - 1)
    cycles = steps * _step_cycles(launch, "traceback" if is_traced else "ends" if launch.has("ENDS") else "pairs")
    if is_traced:
        cycles += np.minimum(heights, widths) * _WALK_CYCLES
    return launch.by_warp(np.maximum.reduceat(cycles, np.arange(0, len(items), 32 // group_size)))


def _shuffling(launch: Launch, items: Array, cycles_a_letter: int) -> Array:
    is_busy = np.arange(0, launch.threads, 32) < items["count"][:, None]
    return np.where(is_busy, items["length"][:, None] * cycles_a_letter, 0)


def shuffle(launch: Launch) -> Array:
    return _shuffling(launch, launch["items"].view(SHUFFLE_ITEM), _SHUFFLE_CYCLES)


def recipes(launch: Launch) -> Array:
    """Each letter takes a draw, and two accesses to global memory of which the second waits for the first."""
    return _shuffling(launch, launch["items"].view(RECIPE_ITEM), _SHUFFLE_CYCLES + 2 * _WALK_CYCLES)


def copying(launch: Launch) -> Array:
    """Each thread reads a few words, and writes a few."""
    return np.full((launch.blocks, launch.threads // 32), _WALK_CYCLES)


def tilted(launch: Launch) -> Array:
    return np.full((launch.blocks, launch.threads // 32), len(launch["pattern"]) * _TILTED_CYCLES)


def translate(launch: Launch) -> Array:
    return np.full((launch.blocks, launch.threads // 32), _WALK_CYCLES * launch["strand_count"])


def low_complexity(launch: Launch) -> Array:
    """Each letter waits for its word, and then for that word's count."""
    return np.full((launch.blocks, launch.threads // 32), _WALK_CYCLES * launch["piece_size"])


def reduce(launch: Launch) -> Array:
    return np.full((launch.blocks, launch.threads // 32), _REDUCE_CYCLES * launch["frame_count"])


def forward(launch: Launch) -> Array:
    items = launch["items"].view(SCAN_ITEM)
    group_size = launch["group_size"]
    counts = items["count"][:, None]
    firsts = np.arange(launch.threads // 32) * (32 // group_size)
    longest = launch["lengths"][items["first_target"][:, None] + np.minimum(firsts, counts - 1)]
    steps = np.where(firsts < counts, longest + group_size - 1, 0)
    passes = ceil_div(items["query_length"], group_size * launch.strip)
    *_, corrects_bias, _ = launch["settings_pointer"].view(SUM_SETTINGS).item()
    extra_cycles = _FORWARD_EXTRA_CYCLES
    if corrects_bias and launch["queries"].itemsize > 1:
        extra_cycles += _PROFILE_SCALE_CYCLES
    return passes[:, None] * steps * (_step_cycles(launch, "forward") + launch.strip * extra_cycles)


def wide_forward(launch: Launch) -> Array:
    items = launch["items"].view(SUM_ITEM)
    firsts = np.arange(0, len(items), 32)
    heights, widths = (np.maximum.reduceat(items[name], firsts) for name in ("query_length", "target_length"))
    return launch.by_warp(heights * widths * _WIDE_CYCLES)


def local_bias(launch: Launch) -> Array:
    ends = launch["ends"].view(PAIR_RESULT)
    half_window = launch["settings"][0]
    steps = ends["query_end"] - ends["query_start"] + half_window
    return launch.by_warp(np.maximum.reduceat(steps, np.arange(0, len(ends), 32)) * _BIAS_CYCLES)
