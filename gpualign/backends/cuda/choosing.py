"""Which GPUs a job takes, on a node that others may share. A GPU is opened only to be used."""

from collections.abc import Iterator

from gpualign.backends.cuda.device import Device, device_count, load_cupy
from gpualign.backends.cuda.nvml import Usage, usage_of
from gpualign.model.errors import BackendError

_LEAST_FREE_BYTES = 1 << 24  # With less, batches would be so small that the CPU is quicker.


def best_gpu(turn: int | None, *, needs_room: bool) -> int:
    """Returns the number of the first GPU that opens, in order of preference.

    Args:
        turn: A worker's place among the free GPUs. With None, the roomiest comes first.
        needs_room: Whether to pass over a GPU that is nearly full.
    """
    problems = {}
    for number, usage in _by_preference(turn):
        try:
            if needs_room and usage.free_bytes is not None:
                _require_room(number, usage.free_bytes)
            device = Device(number)
            if needs_room:
                _require_room(number, device.free_bytes)
        except BackendError as error:
            problems[number] = str(error)
        else:
            return number
    raise BackendError(_listed(problems))


def usable_gpus() -> tuple[list[int], str]:
    """Returns the number of every GPU that opens, and what is wrong with the others."""
    numbers = []
    problems = {}
    for number in range(device_count()):
        try:
            numbers.append(Device(number).number)
        except BackendError as error:
            problems[number] = str(error)
    if not numbers:
        raise BackendError(_listed(problems))
    return numbers, _listed(problems)


def _by_preference(turn: int | None) -> Iterator[tuple[int, Usage]]:
    """A GPU that this process holds comes first, so that its jobs do not come to hold one each."""
    runtime = load_cupy().cuda.runtime
    usages = {number: usage_of(runtime.deviceGetPCIBusId(number)) for number in range(device_count())}
    free = [number for number, usage in usages.items() if not usage.looks_taken]
    taken = [number for number, usage in usages.items() if usage.looks_taken]
    if turn is None:
        free.sort(key=lambda number: -(usages[number].free_bytes or 0))
    elif free:
        first = turn % len(free)
        free = free[first:] + free[:first]
    free.sort(key=lambda number: not usages[number].is_ours)
    return ((number, usages[number]) for number in free + taken)


def _require_room(number: int, free_bytes: int) -> None:
    if free_bytes < _LEAST_FREE_BYTES:
        raise BackendError(f"GPU {number} has too little free memory ({free_bytes / 2**20:.3g} MB)")


def _listed(problems: dict[int, str]) -> str:
    return "; ".join(problems[number] for number in sorted(problems))
