from cupy import _machine
from cupy._machine import CUDARuntimeError  # noqa: F401


def getDeviceCount():
    return len(_machine.visible())


def getDevice():
    return _machine.current.device


def setDevice(device):
    _machine.set_device(device)


def deviceGetPCIBusId(device):
    return _machine.visible()[device].pci_address


def getDeviceProperties(device):
    gpu = _machine.visible()[device]
    major, minor = divmod(gpu.architecture, 10)
    name = f"Emulated sm_{gpu.architecture}".encode()
    return {"name": name, "major": major, "minor": minor, "multiProcessorCount": gpu.multiprocessors}


def memGetInfo():
    gpu = _machine.current_gpu()
    return gpu.free, gpu.free + gpu.used


def driverGetVersion():
    return _machine.driver_version


def runtimeGetVersion():
    return _machine.runtime_version
