"""Instructions and cycles a cell, registers, spills and occupancy of the CUDA kernels, read from their machine code.

Each row is the kernel that a job with 400-residue proteins launches on a busy device. The count takes every
instruction of its steady-state loop. The integer pipe takes a warp's instruction every second cycle, so a trip takes
max(all instructions, 2 x those of the integer pipe) cycles. That is the rule of sm_90, applied to every architecture.
HMNMX2, the maximum of two halves, counts as one of the integer pipe's.
A second table, which --json leaves out, counts the whole code of the kernels that fill no table.
None of this is a measured speed. Exits with 1 if a kernel spills or misses its target.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpualign.backends.cuda import sum_launches, variants
from gpualign.backends.cuda.variants import ARCHITECTURES, Arithmetic, Variant, fast_arithmetic, scan_shapes
from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.batch import Batch
from gpualign.model.paths import Detail
from scripts.tools.cubins import compile_cubin, instruction_count, integer_pipe_instructions, loops, resources

_INSTRUCTION_TARGETS = {"scan": 5.5, "shuffle": 5.5, "batch": 5.1, "pairs": 8.0, "ends": 12.0, "traceback": 24.0}
_INSTRUCTION_TARGETS |= {"gapless": 1.6, "forward": 14.0}
_CYCLE_TARGETS = {"gapless": 1.5, "scan": 4.8, "shuffle": 4.8, "batch": 4.0}
_PAIR_ROLES = {"pairs": Detail.SCORE, "ends": Detail.ENDS, "traceback": Detail.CIGAR}
# The most instructions in all the code of each kernel that fills no table.
_SIZE_TARGETS = {"shuffle": 1100, "recipes": 2300, "pair_items": 60, "pair_scores": 30, "tilted": 4300}
_SIZE_TARGETS |= {"translate": 150, "low_complexity": 680, "mask": 30}
_SIZE_TARGETS |= {"lookups": 340, "passing": 200}
_LENGTH = 400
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
    integer_pipe_instructions: int
    cells_per_trip: int
    per_cell: float
    cycles_per_cell: float
    registers: int
    spill_bytes: int
    warps: int  # Resident on one multiprocessor.
    occupancy: float
    target: float | None  # For `per_cell`.
    cycles_target: float | None

    @property
    def passes(self) -> bool:
        counts = (self.per_cell, self.target), (self.cycles_per_cell, self.cycles_target)
        return not self.spill_bytes and all(target is None or count <= target for count, target in counts)


class WholeKernel(NamedTuple):
    function: str
    arch: str
    instructions: int
    registers: int
    spill_bytes: int
    target: int

    @property
    def passes(self) -> bool:
        return not self.spill_bytes and self.instructions <= self.target


def _scan_launch(role: str, arithmetic: Arithmetic, local: bool, query_count: int) -> Launch:
    """Asks the back end's own chooser, so that the counted kernel is the one that is launched."""
    proteins = Batch.packed(np.zeros(0, np.uint8), np.full(query_count, _LENGTH))
    groups = ScanGroups(proteins, proteins, np.zeros(query_count, int), np.full(query_count, query_count))
    ((variant, size),), _ = scan_shapes(arithmetic, local, False, groups, busy=True)
    return Launch(role, variant, variants.SCAN_THREADS, variant.lookup_bytes(size))


def hot_launches(architecture: int) -> Iterator[Launch]:
    """Shuffles are written out by a kernel of their own, in linear time, and then scanned as targets are."""
    fast = fast_arithmetic(architecture)
    gapless = variants.gapless_variant(fast)
    (size,) = variants.gapless_group_sizes(gapless, np.array([_LENGTH])).tolist()
    yield Launch("gapless", gapless, variants.SCAN_THREADS, gapless.lookup_bytes(size))
    forward_bytes = sum_launches.lookup_bytes(sum_launches.SMALL_GROUP)
    yield Launch("forward", variants.FORWARD, sum_launches.FORWARD_THREADS, forward_bytes)
    for local in (True, False):
        yield _scan_launch("scan", fast, local, 1)
        if local:  # In other modes, a batch runs the kernel for one query.
            yield _scan_launch("batch", fast, local, 20)
        yield _scan_launch("shuffle", fast, local, 1)
        yield _scan_launch("overflow", "Int32", local, 1)
        for role, detail in _PAIR_ROLES.items():
            variant = variants.pair_variant(fast, local, False, detail)
            yield Launch(role, variant, variants.PAIR_THREADS, variant.table_bytes)


def targets_of(role: str, architecture: int) -> tuple[float | None, float | None]:
    """Returns the most instructions, and the most cycles, that a cell may take. DPX is limited by its pipe."""
    arithmetic = fast_arithmetic(architecture)
    if arithmetic == "Int32":
        return None, None
    instructions = _INSTRUCTION_TARGETS | ({"pairs": 8.2} if architecture == 120 else {})
    return instructions.get(role), _CYCLE_TARGETS.get(role) if arithmetic == "Int16x2" else None


@cache
def steady_loop(cubin: Path, variant: Variant) -> tuple[list[str], int]:
    """Returns the instructions and the cells of the tightest loop that holds whole wavefront steps."""
    # A step passes on a score and a gap, and takes three maxima a cell. Without gaps it may fuse all but the peak's.
    # That of a sum passes on four numbers, and takes twelve operations a cell.
    marks = {"gapless": (1, "MNMX", 1), "forward": (4, "FFMA", 12 * variant.strip)}
    shuffles_a_step, operation, least_a_step = marks.get(variant.kernel, (2, "MNMX", 3 * variant.strip))
    found = []
    for loop in loops(cubin):
        steps = sum("SHFL.UP" in text for text in loop) // shuffles_a_step
        holds_cells = sum(operation in text for text in loop) >= steps * least_a_step
        if steps and holds_cells and not any("BAR" in text or "EXIT" in text for text in loop):
            found.append((loop, steps * variant.strip * variant.alignments))
    return min(found, key=lambda candidate: len(candidate[0]) / candidate[1])


def resident_warps(launch: Launch, registers: int, architecture: int) -> int:
    most_warps, shared_kilobytes = _LIMITS[architecture]
    by_registers = 4 * (16_384 // (-(-registers // 8) * 256))  # Each of four schedulers has its own file.
    warps_a_block = launch.threads // 32
    by_memory = shared_kilobytes * 1024 // (launch.shared_bytes + 1024)
    return warps_a_block * min(min(most_warps, by_registers) // warps_a_block, by_memory)


def rows_for(launches: Iterable[Launch], architecture: int, folder: Path) -> Iterator[Row]:
    for launch in launches:
        cubin = compile_cubin(launch.variant, architecture, folder)
        loop, cells = steady_loop(cubin, launch.variant)
        instructions, on_integer_pipe = len(loop), integer_pipe_instructions(loop)
        target, cycles_target = targets_of(launch.role, architecture)
        registers, spill_bytes, _ = resources(cubin)
        warps = resident_warps(launch, registers, architecture)
        yield Row(
            role=launch.role,
            arch=f"sm_{architecture}",
            mode="local" if launch.variant.local else "global",
            function=launch.variant.kernel,
            cubin=str(cubin),
            loop_instructions=instructions,
            integer_pipe_instructions=on_integer_pipe,
            cells_per_trip=cells,
            per_cell=round(instructions / cells, 3),
            cycles_per_cell=round(max(instructions, 2 * on_integer_pipe) / cells, 3),
            registers=registers,
            spill_bytes=spill_bytes,
            warps=warps,
            occupancy=round(warps / _LIMITS[architecture][0], 3),
            target=target,
            cycles_target=cycles_target,
        )


def whole_kernels(architecture: int, folder: Path) -> Iterator[WholeKernel]:
    for variant in variants.all_variants(architecture):
        if target := _SIZE_TARGETS.get(variant.kernel):
            cubin = compile_cubin(variant, architecture, folder)
            registers, spill_bytes, _ = resources(cubin)
            count = instruction_count(cubin)
            yield WholeKernel(variant.kernel, f"sm_{architecture}", count, registers, spill_bytes, target)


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
        kernels = [kernel for arch in options.arch for kernel in whole_kernels(arch, folder)]
        passed &= all(kernel.passes for kernel in kernels)
    if not options.json:
        print("\n" + " ".join(f"{name:>12}" for name in WholeKernel._fields))
        for kernel in kernels:
            print(" ".join(f"{value:>12}" for value in kernel) + ("" if kernel.passes else " FAILS"))
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
