"""Which GPU `--backend auto` takes."""

from contextlib import suppress

from gpualign.backends.cuda.device import device_count, first_line, load_cupy
from gpualign.model.errors import BackendError

_LEAST_FREE_BYTES = 1 << 24  # With less, batches would be so small that the CPU is quicker.


def roomiest_gpu() -> int:
    """Returns the number of the visible GPU with the most free memory."""
    cupy = load_cupy()
    free = {}
    problem = ""
    for number in range(device_count()):
        try:
            with cupy.cuda.Device(number):
                free[number] = cupy.cuda.runtime.memGetInfo()[0]
        except Exception as error:  # A GPU that is full, or in exclusive use, cannot even be asked.
            problem = f"GPU {number} cannot be opened ({first_line(error)})"
    if not free:
        raise BackendError(problem)
    best = max(free, key=free.__getitem__)
    if free[best] < _LEAST_FREE_BYTES:
        raise BackendError(f"GPU {best} has too little free memory ({free[best] / 2**20:.3g} MB)")
    return best


def gpu_name(number: int) -> str:
    """Returns words such as "GPU 0 (NVIDIA H100)", even for a GPU that has failed."""
    with suppress(Exception):
        return f"GPU {number} ({load_cupy().cuda.runtime.getDeviceProperties(number)['name'].decode()})"
    return f"GPU {number}"
