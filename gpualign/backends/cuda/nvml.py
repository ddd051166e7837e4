"""How much of a GPU is in use, from NVML. Asking CUDA would open a context, which takes memory or the whole GPU."""

import os
from contextlib import suppress
from typing import Any, NamedTuple


class Usage(NamedTuple):
    """The defaults stand for a GPU of which nothing is known."""

    free_bytes: int | None = None
    is_ours: bool = False  # Whether this process has a context on it already.
    looks_taken: bool = False  # Only a hint: the process that holds it may be an MPS server, which lets others in.


def usage_of(pci_address: str) -> Usage:
    """Returns what NVML knows of a GPU. It goes by address, since NVML numbers GPUs otherwise than CUDA does."""
    try:
        import pynvml
    except ImportError:
        return Usage()
    with suppress(pynvml.NVMLError):
        pynvml.nvmlInit()
        try:
            return _usage(pynvml, pynvml.nvmlDeviceGetHandleByPciBusId(pci_address))
        finally:
            pynvml.nvmlShutdown()
    return Usage()


def _usage(nvml: Any, handle: Any) -> Usage:
    with suppress(nvml.NVMLError):  # Most cards have no MIG.
        if nvml.nvmlDeviceGetMigMode(handle)[0] == nvml.NVML_DEVICE_MIG_ENABLE:
            return Usage()  # The address is the whole card's, and CUDA sees only a part of it.
    free_bytes = nvml.nvmlDeviceGetMemoryInfo(handle).free
    with suppress(nvml.NVMLError):  # Some systems do not list processes.
        processes = {process.pid for process in nvml.nvmlDeviceGetComputeRunningProcesses(handle)}
        is_ours = os.getpid() in processes
        is_exclusive = nvml.nvmlDeviceGetComputeMode(handle) == nvml.NVML_COMPUTEMODE_EXCLUSIVE_PROCESS
        return Usage(free_bytes, is_ours, looks_taken=is_exclusive and bool(processes) and not is_ours)
    return Usage(free_bytes)
