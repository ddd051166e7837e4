"""Instructions per cell, registers, spills and occupancy of the CUDA kernels, read from their machine code.

Each row is the kernel that a job with a 400-residue query launches on a busy device. The count takes every
instruction of its steady-state loop. It is no speed claim. Exits with 1 if a kernel spills or misses its target.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gpualign.backends.cuda import variants
from gpualign.backends.cuda.variants import ARCHITECTURES, Variant, fast_arithmetic, scan_shape
from scripts.tools.cubins import compile_cubin, loops, resources

TARGETS = {80: 5.6, 86: 5.6, 89: 5.6, 90: 4.0, 100: 4.0, 120: 5.6}  # For the scan and shuffle roles.
_QUERY_LENGTH, _TARGET_LENGTH = 400, 512
_SHUFFLES_A_STEP = 2  # A score and a gap.
# A multiprocessor's warps and shared kilobytes, from the CUDA Programming Guide. Each has 65,536 registers.
_LIMITS = {75: (32, 64), 80: (64, 164), 86: (48, 100), 89: (48, 100), 90: (64, 228), 100: (64, 228), 120: (48, 100)}


class Launch(NamedTuple):
    role: str
    variant: Variant
    threads: int
    shared_bytes: int


class Row(NamedTuple):
    role: str
    arch: str
    mode: str
    function: str
    cubin: str
    loop_instructions: int
    cells_per_trip: int
    per_cell: float
    registers: int
    spill_bytes: int
    warps: int  # Resident on one multiprocessor.
    occupancy: float
    target: float | None

    @property
    def passes(self) -> bool:
        return not self.spill_bytes and (self.target is None or self.per_cell <= self.target)


def hot_launches(architecture: int) -> Iterator[Launch]:
    """Shuffles are written out by a kernel of their own, in linear time, and then scanned as targets are."""
    fast = fast_arithmetic(architecture)
    for local in (True, False):
        for role, arithmetic in (("scan", fast), ("shuffle", fast), ("overflow", "Int32")):
            variant, size = scan_shape(arithmetic, local, False, _QUERY_LENGTH, _TARGET_LENGTH, busy=True)
            yield Launch(role, variant, variants.SCAN_THREADS, variant.profile_bytes(size))
        for role in ("pairs", "traceback"):
            variant = variants.pair_variant(local, False, trace=role == "traceback")
            yield Launch(role, variant, variants.PAIR_THREADS, variants.PAIR_SHARED_BYTES)


@cache
def steady_loop(cubin: Path, variant: Variant) -> tuple[int, int]:
    """The instructions and cells of the tightest loop that holds whole wavefront steps."""
    found = []
    for loop in loops(cubin):
        steps = sum("SHFL.UP" in text for text in loop) // _SHUFFLES_A_STEP
        holds_cells = sum("MNMX" in text for text in loop) >= 3 * steps * variant.strip
        if steps and holds_cells and not any("BAR" in text or "EXIT" in text for text in loop):
            found.append((len(loop), steps * variant.strip * variant.alignments))
    return min(found, key=lambda counts: counts[0] / counts[1])


def resident_warps(launch: Launch, registers: int, architecture: int) -> int:
    most_warps, shared_kilobytes = _LIMITS[architecture]
    by_registers = 4 * (16_384 // (-(-registers // 8) * 256))  # Each of four schedulers has its own file.
    warps_a_block = launch.threads // 32
    by_memory = shared_kilobytes * 1024 // (launch.shared_bytes + 1024)
    return warps_a_block * min(min(most_warps, by_registers) // warps_a_block, by_memory)


def rows_for(launches: Iterable[Launch], architecture: int, folder: Path) -> Iterator[Row]:
    for launch in launches:
        cubin = compile_cubin(launch.variant, architecture, folder)
        instructions, cells = steady_loop(cubin, launch.variant)
        registers, spill_bytes, _ = resources(cubin)
        warps = resident_warps(launch, registers, architecture)
        yield Row(
            role=launch.role,
            arch=f"sm_{architecture}",
            mode="local" if launch.variant.local else "global",
            function=launch.variant.kernel,
            cubin=str(cubin),
            loop_instructions=instructions,
            cells_per_trip=cells,
            per_cell=round(instructions / cells, 3),
            registers=registers,
            spill_bytes=spill_bytes,
            warps=warps,
            occupancy=round(warps / _LIMITS[architecture][0], 3),
            target=TARGETS.get(architecture) if launch.role in ("scan", "shuffle") else None,
        )


def main() -> int:
    parser = argparse.ArgumentParser("scripts/kernel-report", description=__doc__)
    parser.add_argument("--json", action="store_true", help="one JSON object a line")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the cubins here")
    parser.add_argument("--arch", type=int, nargs="+", choices=ARCHITECTURES, default=ARCHITECTURES)
    options = parser.parse_args()
    shown = [name for name in Row._fields if name not in ("function", "cubin")]
    if not options.json:
        print(*(f"{name:>9}" for name in shown))
    passed = True
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for row in (row for arch in options.arch for row in rows_for(hot_launches(arch), arch, folder)):
            cells = (f"{'' if (value := getattr(row, name)) is None else value:>{max(9, len(name))}}" for name in shown)
            print(
                json.dumps(row._asdict()) if options.json else " ".join(cells) + " FAILS" * (not row.passes), flush=True
            )
            passed &= row.passes
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
