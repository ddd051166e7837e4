"""The compiled forms of each kernel, and which one a job takes. Nothing here needs CuPy."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import product
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.alphabet import PADDING
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array

Arithmetic = Literal["Int32", "Half2", "Int16x2"]

ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)
EXACT_UP_TO: dict[Arithmetic, int] = {"Half2": 2048, "Int16x2": 2**15 - 1}
GROUP_SIZES = (4, 8, 16, 32)
SCAN_THREADS, PAIR_THREADS, SHUFFLE_THREADS = 192, 128, 64
PAIR_SHARED_BYTES = (PADDING + 1) * 33 * 4
SHUFFLE_SHARED_BYTES = 48 * 1024


def fast_arithmetic(architecture: int) -> Arithmetic:
    """Before sm_80 packed maxima are emulated, and only sm_90 and sm_10x run DPX at full rate."""
    if architecture < 80:
        return "Int32"
    return "Int16x2" if 90 <= architecture < 110 else "Half2"


@dataclass(frozen=True)
class Variant:
    kernel: Literal["scan", "pairs", "shuffle", "reduce"]
    local: bool = True
    cheap_open: bool = False
    arithmetic: Arithmetic = "Int32"
    strip: int = 8
    trace: bool = False
    position_specific: bool = False  # Only the pair kernel has a separate form for profiles.

    @property
    def alignments(self) -> int:
        """The number of alignments that share one register."""
        return 1 if self.arithmetic == "Int32" else 2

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
            "POSITION_SPECIFIC": str(self.position_specific).lower(),
            "STRIP": str(self.strip),
        } | ({"HALF2": ""} if self.arithmetic == "Half2" else {})
        definitions = "".join(f"#define {name} {value}\n" for name, value in macros.items())
        return definitions + _inlined(_kernel_folder() / "cuda" / f"{self.kernel}.cu", set())

    def profile_bytes(self, group_size: int) -> int:
        chunks = ceil_div(self.strip, 4 * self.alignments)
        return (PADDING + 1) * max(group_size, 8) * chunks * 16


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


def scan_variants(arithmetic: Arithmetic, local: bool, cheap_open: bool) -> list[Variant]:
    """The common scorings get more strip heights, to fit a query more closely."""
    strips = (16,) if arithmetic == "Int32" else (20, 24, 28) if local and not cheap_open else (20,)
    return [Variant("scan", local, cheap_open, arithmetic, strip) for strip in strips]


def pair_variant(local: bool, cheap_open: bool, *, trace: bool) -> Variant:
    return Variant("pairs", local, cheap_open, strip=8 if trace else 16, trace=trace)


def all_variants(architecture: int) -> Iterator[Variant]:
    yield Variant("shuffle")
    yield Variant("reduce")
    yield replace(pair_variant(True, False, trace=True), position_specific=True)
    for local, cheap_open in product((True, False), (False, True)):
        yield from (pair_variant(local, cheap_open, trace=trace) for trace in (False, True))
        for arithmetic in dict.fromkeys((fast_arithmetic(architecture), "Int32")):
            yield from scan_variants(arithmetic, local, cheap_open)


class ScanShape(NamedTuple):
    variant: Variant
    group_size: int

    @property
    def targets_a_block(self) -> int:
        return SCAN_THREADS // self.group_size * self.variant.alignments

    @property
    def rows_a_pass(self) -> int:
        return self.group_size * self.variant.strip


@lru_cache(maxsize=1 << 16)
def scan_shape(
    arithmetic: Arithmetic,
    local: bool,
    cheap_open: bool,
    query_length: int,
    target_length: int,
    *,
    busy: bool,
) -> ScanShape:
    """The cheapest for the whole device when it is `busy`, and else the quickest for one alignment."""

    def cost(shape: ScanShape) -> float:
        passes = ceil_div(query_length, shape.rows_a_pass)
        # In rows' worth of work a step: its own overhead, and a line of borders through memory.
        rows = passes * (shape.variant.strip + 1.5) + (passes - 1) * 24 / shape.group_size
        crowded = shape.variant.profile_bytes(shape.group_size) > 48 * 1024  # Some devices then hold one block.
        threads = shape.group_size * (1.3 if crowded else 1)
        return rows * (target_length + shape.group_size - 1) * (threads if busy else 1)

    variants = scan_variants(arithmetic, local, cheap_open)
    return min((ScanShape(variant, size) for variant, size in product(variants, GROUP_SIZES)), key=cost)


def scan_shapes(
    arithmetic: Arithmetic, local: bool, cheap_open: bool, groups: ScanGroups, *, busy: bool
) -> tuple[list[ScanShape], Array]:
    """Returns the shapes that these groups take, and each group's index among them."""
    heights, inverse = np.unique(ceil_div(groups.queries.lengths, 16) * 16, return_inverse=True)
    typical_target = 1 << int(groups.targets.lengths[:: len(groups.targets) // 64 + 1].mean()).bit_length()
    chosen = [
        scan_shape(arithmetic, local, cheap_open, height, typical_target, busy=busy) for height in heights.tolist()
    ]
    shapes = list(dict.fromkeys(chosen))
    return shapes, np.array([shapes.index(shape) for shape in chosen])[inverse]
