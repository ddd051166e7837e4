"""The compiled forms of each kernel, and which one each piece of work takes. Nothing here needs CuPy."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import product
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.alphabet import PADDING
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array
from gpualign.model.paths import Detail

Arithmetic = Literal["Int32", "Half2", "Int16x2"]
Kernel = Literal[
    "scan",
    "gapless",
    "lookups",
    "passing",
    "pairs",
    "shuffle",
    "recipes",
    "pair_items",
    "pair_scores",
    "reduce",
    "forward",
    "wide_forward",
    "local_bias",
    "tilted",
    "translate",
    "low_complexity",
    "mask",
]

ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)
EXACT_UP_TO: dict[Arithmetic, int] = {"Half2": 2048, "Int16x2": 2**15 - 1}
GROUP_SIZES = (4, 8, 16, 32)
PAIR_GROUP_SIZES = (2, *GROUP_SIZES)
SCAN_THREADS = 192
PAIR_THREADS = 128
SHUFFLE_THREADS = 64
SHUFFLE_SHARED_BYTES = 48 * 1024
_MOST_SHARED_BYTES = 64 * 1024  # What sm_75 gives a block.
_UNCROWDED_BYTES = 49 * 1024  # With more, a multiprocessor of sm_86 holds only one block.
# The cycles of a cell with two queries in a register, as a share of those with two targets.
_TWO_QUERIES_COST: dict[Arithmetic, float] = {"Half2": 0.9, "Int16x2": 0.78}


def fast_arithmetic(architecture: int) -> Arithmetic:
    """Before sm_80 packed maxima are emulated, and only sm_90 and sm_10x run DPX at full rate."""
    if architecture < 80:
        return "Int32"
    return "Int16x2" if 90 <= architecture < 110 else "Half2"


@dataclass(frozen=True)
class Variant:
    kernel: Kernel
    local: bool = True
    cheap_open: bool = False
    arithmetic: Arithmetic = "Int32"
    strip: int = 8
    detail: Detail = Detail.SCORE  # What the pair kernel finds.
    queries: int = 1  # The number of queries that share a register of the scan kernel.

    @property
    def trace(self) -> bool:
        return self.detail == Detail.CIGAR

    @property
    def alignments(self) -> int:
        """The number of cells that share one register."""
        return 1 if self.arithmetic == "Int32" else 2

    @property
    def targets_a_group(self) -> int:
        return self.alignments // self.queries

    @property
    def group_sizes(self) -> list[int]:
        """Those of the scan kernel whose lookup fits in shared memory on every device."""
        return [size for size in GROUP_SIZES if self.lookup_bytes(size) <= _MOST_SHARED_BYTES]

    @property
    def table_bytes(self) -> int:
        """The shared memory that the pair kernel's substitution matrix takes."""
        return (PADDING + 1) * 4 * (33 if self.arithmetic == "Int32" else (PADDING + 1) // 2 * 32)

    def cells(self, scores: Array) -> Array:
        """Scores as this arithmetic's registers hold them."""
        if self.arithmetic == "Int32":
            return scores
        halves = scores.clip(-(2**15), 2**15 - 1).astype(np.float16 if self.arithmetic == "Half2" else np.int16)
        return halves.repeat(2).view(np.int32)

    def source(self) -> str:
        """One text with its includes inlined, since CuPy's cache does not look inside included files."""
        macros = {
            "ARITHMETIC": self.arithmetic,
            "LOCAL": str(self.local).lower(),
            "CHEAP_OPEN": str(self.cheap_open).lower(),
            "TRACE": str(self.trace).lower(),
            "ENDS": str(self.detail >= Detail.ENDS).lower(),
            "QUERIES": str(self.queries),
            "STRIP": str(self.strip),
        } | ({"HALF2": ""} if self.arithmetic == "Half2" else {})
        definitions = "".join(f"#define {name} {value}\n" for name, value in macros.items())
        return definitions + _inlined(_kernel_folder() / "cuda" / f"{self.kernel}.cu", set())

    def lookup_bytes(self, group_size: int) -> int:
        chunks = ceil_div(self.strip, 4 * self.targets_a_group)
        return (PADDING + 1) * max(group_size, 8) * chunks * 16


FORWARD = Variant("forward", strip=16)
WIDE_FORWARD = Variant("wide_forward")
LOCAL_BIAS = Variant("local_bias")
TRANSLATE = Variant("translate")
LOW_COMPLEXITY = Variant("low_complexity")
MASK = Variant("mask")
PASSING = Variant("passing")


@cache
def _kernel_folder() -> Path:
    package = Path(__file__).parents[2]
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"  # A checkout.


def _inlined(path: Path, seen: set[Path]) -> str:
    if path.resolve() in seen:
        return ""
    seen.add(path.resolve())
    text = path.read_text().replace("#pragma once\n", "")
    return re.sub(r'^#include "(.+)"$', lambda include: _inlined(path.parent / include[1], seen), text, flags=re.M)


def scan_variants(arithmetic: Arithmetic, local: bool, cheap_open: bool, queries: int = 1) -> list[Variant]:
    """The common scorings get more strip heights, to fit a query more closely, and forms for two queries."""
    strips: tuple[int, ...]
    if arithmetic != "Int32" and local and not cheap_open:
        strips = (20, 24, 28) if queries == 1 else (28,)
    else:
        strips = () if queries > 1 else (16,) if arithmetic == "Int32" else (20,)
    return [Variant("scan", local, cheap_open, arithmetic, strip, queries=queries) for strip in strips]


def lookups_variant(arithmetic: Arithmetic) -> Variant:
    return Variant("lookups", arithmetic=arithmetic)


def gapless_variant(arithmetic: Arithmetic) -> Variant:
    """The halves of a register are two strips of one query, which its lookup holds as it would two queries."""
    return Variant("gapless", arithmetic=arithmetic, strip=16, queries=1 if arithmetic == "Int32" else 2)


def gapless_group_sizes(variant: Variant, query_lengths: Array) -> Array:
    """Returns the group size that computes the fewest rows for each query. A further pass costs a few more.

    A whole warp is never a group, since its lookup would leave some multiprocessors only one block.
    """
    sizes = np.array([size for size in GROUP_SIZES if variant.lookup_bytes(size) <= _UNCROWDED_BYTES])
    rows = sizes * variant.strip * variant.alignments
    best: Array = sizes[(ceil_div(query_lengths[:, None], rows) * (rows + 32)).argmin(axis=1)]
    return best


def pair_variant(arithmetic: Arithmetic, local: bool, cheap_open: bool, detail: Detail) -> Variant:
    """Returns the leanest form that finds this much.

    The 32-bit forms serve whatever the packed ones cannot. To keep them few, they always find the ends, and always
    use the recurrence for cheap opening, which is right for all gap costs.
    """
    is_wide = cheap_open or arithmetic == "Int32"
    if is_wide or not local:  # Ends cost nothing outside local mode.
        detail = max(detail, Detail.ENDS)
    strip = 8 if detail == Detail.CIGAR else 16
    return Variant("pairs", local, is_wide, "Int32" if is_wide else arithmetic, strip, detail)


def all_variants(architecture: int) -> Iterator[Variant]:
    yield Variant("shuffle")
    yield Variant("recipes")
    yield Variant("pair_items")
    yield Variant("pair_scores")
    yield Variant("reduce")
    yield PASSING
    yield Variant("tilted")
    yield from (TRANSLATE, LOW_COMPLEXITY, MASK)
    yield from (FORWARD, WIDE_FORWARD, LOCAL_BIAS)
    yield gapless_variant(fast_arithmetic(architecture))
    arithmetics: tuple[Arithmetic, ...] = (fast_arithmetic(architecture), "Int32")
    variants = [lookups_variant(arithmetic) for arithmetic in arithmetics]
    for arithmetic, local, cheap_open in product(arithmetics, (True, False), (False, True)):
        variants += [pair_variant(arithmetic, local, cheap_open, detail) for detail in Detail]
        variants += scan_variants(arithmetic, local, cheap_open) + scan_variants(arithmetic, local, cheap_open, 2)
    yield from dict.fromkeys(variants)


class ScanShape(NamedTuple):
    variant: Variant
    group_size: int

    @property
    def targets_a_block(self) -> int:
        return SCAN_THREADS // self.group_size * self.variant.targets_a_group

    @property
    def rows_a_pass(self) -> int:
        return self.group_size * self.variant.strip

    def cost(self, query_length: int, target_length: int, *, busy: bool) -> float:
        """Estimates one alignment's share of the device's time if that is `busy`, and else how long it takes."""
        variant = self.variant
        passes = ceil_div(query_length, self.rows_a_pass)
        # A step costs its rows and a little overhead. Each further pass sends a line of borders through memory.
        strip = variant.strip * (_TWO_QUERIES_COST[variant.arithmetic] if variant.queries == 2 else 1)
        rows = passes * (strip + 1.5) + (passes - 1) * 24 / self.group_size
        threads = self.group_size * (1.3 if variant.lookup_bytes(self.group_size) > _UNCROWDED_BYTES else 1)
        return rows * (target_length + self.group_size - 1) * (threads if busy else 1)


@lru_cache(maxsize=1 << 16)
def scan_shape(
    arithmetic: Arithmetic,
    local: bool,
    cheap_open: bool,
    query_length: int,
    target_length: int,
    *,
    busy: bool,
    queries: int = 1,
) -> ScanShape:
    """Returns the cheapest shape that has this many queries in a register."""
    variants = scan_variants(arithmetic, local, cheap_open, queries)
    shapes = (ScanShape(variant, size) for variant in variants for size in variant.group_sizes)
    return min(shapes, key=lambda shape: shape.cost(query_length, target_length, busy=busy))


def scan_shapes(
    arithmetic: Arithmetic, local: bool, cheap_open: bool, groups: ScanGroups, *, busy: bool
) -> tuple[list[ScanShape], Array]:
    """Returns the shapes that these groups take, and each group's index among them.

    If all queries have the same targets, neighbours in length share a register wherever that is cheaper.
    """
    heights, height_of = np.unique(ceil_div(groups.queries.lengths, 16) * 16, return_inverse=True)
    target = 1 << int(groups.targets.lengths[:: len(groups.targets) // 64 + 1].mean()).bit_length()
    numbers: dict[ScanShape, int] = {}

    def cheapest(queries: int) -> tuple[Array, Array]:
        """Returns the number and the cost of each group's shape."""
        choose = partial(scan_shape, arithmetic, local, cheap_open, target_length=target, busy=busy, queries=queries)
        chosen = {height: choose(height) for height in heights.tolist()}
        costs = np.array([shape.cost(height, target, busy=busy) for height, shape in chosen.items()])
        indices = np.array([numbers.setdefault(shape, len(numbers)) for shape in chosen.values()])
        return indices[height_of], costs[height_of]

    choices, costs = cheapest(1)
    same_targets = (groups.firsts == groups.firsts[0]).all() and (groups.counts == groups.counts[0]).all()
    if len(choices) > 1 and same_targets and scan_variants(arithmetic, local, cheap_open, queries=2):
        shared_choices, shared_costs = cheapest(2)
        longer, shorter = groups.queries.longest_first()[: len(choices) // 2 * 2].reshape(-1, 2).T
        pays = 2 * shared_costs[longer] < costs[longer] + costs[shorter]
        choices[longer[pays]] = choices[shorter[pays]] = shared_choices[longer[pays]]
    used, places = np.unique(choices, return_inverse=True)
    shapes = list(numbers)
    return [shapes[number] for number in used.tolist()], places
