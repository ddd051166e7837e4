"""The stand-in for each kernel. A new kernel needs one entry in KERNELS."""

from collections.abc import Callable
from typing import NamedTuple

from gpualign.model.batch import Array
from gpualign.model.errors import GpualignError
from scripts.tools.gpu_model import cycles, made_up, true_results
from scripts.tools.gpu_model.launch import Launch


class StandIn(NamedTuple):
    write_true: Callable[[Launch], None]  # Writes what the kernel would. It must start no thread.
    warp_cycles: Callable[[Launch], Array]  # As [block, warp]. It is called after the results are written.
    write_made_up: Callable[[Launch], None] | None = None  # Quicker. Without it, results are always true.


# By the name of the kernel's __global__ function.
KERNELS = {
    "scan": StandIn(true_results.scan, cycles.scan, made_up.scan),
    "gapless": StandIn(true_results.gapless, cycles.gapless, made_up.gapless),
    "lookups": StandIn(true_results.lookups, cycles.lookups),
    "passing": StandIn(true_results.passing, cycles.copying),
    "pairs": StandIn(true_results.pairs, cycles.pairs, made_up.pairs),
    "shuffle": StandIn(true_results.shuffle, cycles.shuffle, made_up.shuffle),
    "recipes": StandIn(true_results.recipes, cycles.recipes, made_up.recipes),
    "pair_items": StandIn(true_results.pair_items, cycles.copying),
    "pair_scores": StandIn(true_results.pair_scores, cycles.copying),
    "tilted": StandIn(true_results.tilted, cycles.tilted),
    "translate": StandIn(true_results.translate, cycles.translate),
    "low_complexity": StandIn(true_results.low_complexity, cycles.low_complexity),
    "mask": StandIn(true_results.mask, cycles.copying),
    "reduce": StandIn(true_results.reduce, cycles.reduce),
    "forward": StandIn(true_results.forward, cycles.forward),
    "wide_forward": StandIn(true_results.wide_forward, cycles.wide_forward),
    "local_bias": StandIn(true_results.local_bias, cycles.local_bias),
}


def stand_in_for(name: str) -> StandIn:
    if name not in KERNELS:
        raise GpualignError(
            f"the kernel {name} has no stand-in: add it to KERNELS in scripts/tools/gpu_model/kernels.py"
        )
    return KERNELS[name]
