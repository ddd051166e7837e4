"""The share of the cells that the CUDA scan kernel computes which lie in a real table. Needs no GPU."""

from collections.abc import Iterator

import numpy as np

from gpualign.backends.cuda.variants import Arithmetic, ScanShape, scan_shapes
from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.batch import Array, Batch
from scripts.tools.benchmark.harness import Workload
from scripts.tools.benchmark.inputs import Inputs


def computed_cells(query_lengths: Array, target_lengths: Array, arithmetic: Arithmetic, *, busy: bool = True) -> int:
    """Of a local scan, with padding, wavefront fill and idle lanes. A test holds it to the emulator's count."""
    nothing = np.zeros(0, np.uint8)
    queries, targets = Batch.packed(nothing, query_lengths), Batch.packed(nothing, np.sort(target_lengths)[::-1])
    groups = ScanGroups(queries, targets, np.zeros(len(queries), int), np.full(len(queries), len(targets)))
    shapes, places = scan_shapes(arithmetic, True, False, groups, busy=busy)

    def cells(shape: ScanShape, height: int) -> int:
        targets_a_warp = 32 // shape.group_size * shape.variant.targets_a_group
        steps = (targets.lengths[::targets_a_warp] + shape.group_size - 1).sum()
        return int(steps) * targets_a_warp * -(-height // shape.rows_a_pass) * shape.rows_a_pass

    def heights(place: int) -> list[int]:
        """A query that shares a register is padded to the length of its partner."""
        sharing = shapes[place].variant.queries
        padded: list[int] = np.sort(query_lengths[places == place])[::-1][::sharing].repeat(sharing).tolist()
        return padded

    return sum(cells(shape, height) for place, shape in enumerate(shapes) for height in heights(place))


def useful_cells(inputs: Inputs) -> Iterator[Workload]:
    lengths = [np.array([len(letters) for letters in side]) for side in (inputs.queries, inputs.targets)]
    arithmetics: tuple[Arithmetic, ...] = ("Int32", "Half2", "Int16x2")
    shares = (f"{name} {inputs.scan_cells / computed_cells(*lengths, name):.1%}" for name in arithmetics)
    print(f"Useful cells of the CUDA scan (target 80%): {', '.join(shares)}\n")
    return iter(())
