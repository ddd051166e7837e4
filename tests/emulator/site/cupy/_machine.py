"""The emulated devices.

EMULATED_GPUS lists the devices as ARCHITECTURE[:MEGABYTES[:MULTIPROCESSORS]], such as "90,80:64".
"""

import os
import threading
import weakref
from dataclasses import dataclass, field

POISON = 0x5B
_SHARED_KILOBYTES = {70: 96, 75: 64, 80: 163, 86: 99, 87: 163, 89: 99, 90: 227, 100: 227, 120: 99}


class EmulatorError(AssertionError):
    """Something that a real GPU would get wrong, or leave undefined."""


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    pass


@dataclass(eq=False)
class Gpu:
    architecture: int
    megabytes: float = 4096
    multiprocessors: int = 2
    used: int = 0
    launches: list = field(default_factory=list)  # Of (kernel name, source, warp shuffles executed).
    streams: weakref.WeakSet = field(default_factory=weakref.WeakSet)
    default_stream: object = None

    @property
    def free(self):
        return int(self.megabytes * 2**20) - self.used

    @property
    def shared_bytes(self):
        return _SHARED_KILOBYTES[self.architecture] * 1024


def _configured():
    fields = (entry.split(":") for entry in os.environ.get("EMULATED_GPUS", "90").split(",") if entry)
    found = [Gpu(*(kind(text) for kind, text in zip((int, float, int), texts, strict=False))) for texts in fields]
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    if visible is None:
        return found
    return [found[int(number)] for number in visible.split(",") if number.isdigit() and int(number) < len(found)]


gpus = _configured()
lock = threading.RLock()


class _PerThread(threading.local):
    def __init__(self):
        self.devices = [0]
        self.streams = {}


current = _PerThread()


def current_gpu():
    if not gpus:
        raise CUDARuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
    return gpus[current.devices[-1]]


class Device:
    def __init__(self, device=None):
        self.id = current.devices[-1] if device is None else device

    def __enter__(self):
        if self.id >= len(gpus):
            raise CUDARuntimeError("cudaErrorInvalidDevice: invalid device ordinal")
        current.devices.append(self.id)
        return self

    def __exit__(self, *_):
        current.devices.pop()

    def synchronize(self):
        with lock:
            for stream in list(gpus[self.id].streams):
                stream.synchronize()
