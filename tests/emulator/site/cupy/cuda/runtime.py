from cupy import _machine
from cupy._machine import CUDARuntimeError  # noqa: F401


def getDeviceCount():
    _machine.current_gpu()
    return len(_machine.gpus)


def getDeviceProperties(device):
    gpu = _machine.gpus[device]
    major, minor = divmod(gpu.architecture, 10)
    name = f"Emulated sm_{gpu.architecture}".encode()
    return {"name": name, "major": major, "minor": minor, "multiProcessorCount": gpu.multiprocessors}


def memGetInfo():
    gpu = _machine.current_gpu()
    return gpu.free, gpu.free + gpu.used


def driverGetVersion():
    return 12090


def runtimeGetVersion():
    return 12090
