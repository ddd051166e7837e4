"""A stand-in for the part of nvidia-ml-py that gpualign uses. Like NVML, it ignores CUDA_VISIBLE_DEVICES."""

from types import SimpleNamespace

from cupy import _machine

NVML_COMPUTEMODE_DEFAULT = 0
NVML_COMPUTEMODE_EXCLUSIVE_PROCESS = 3
NVML_DEVICE_MIG_ENABLE = 1

_sessions = []


class NVMLError(Exception):
    pass


def nvmlInit():
    if not _machine.driver_version:
        raise NVMLError("NVML Shared Library Not Found")
    _sessions.append(None)


def nvmlShutdown():
    _sessions.pop()


def nvmlDeviceGetHandleByPciBusId(pciBusId):
    if not _sessions:
        raise NVMLError("Uninitialized")
    for gpu in _machine.gpus:
        if gpu.pci_address == pciBusId:
            return gpu
    raise NVMLError("Not Found")


def nvmlDeviceGetMigMode(device):
    if device.architecture < 80:
        raise NVMLError("Not Supported")
    return [int(device.mig), int(device.mig)]


def nvmlDeviceGetMemoryInfo(handle):
    """Under MIG the handle is the whole card's, of which CUDA sees one seventh."""
    return SimpleNamespace(free=handle.free * (7 if handle.mig else 1))


def nvmlDeviceGetComputeMode(handle):
    return NVML_COMPUTEMODE_EXCLUSIVE_PROCESS if handle.exclusive else NVML_COMPUTEMODE_DEFAULT


def nvmlDeviceGetComputeRunningProcesses(handle):
    return [SimpleNamespace(pid=pid) for pid in handle.processes()]
