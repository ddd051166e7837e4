"""The emulated devices, their memory and their streams.

EMULATED_GPUS lists the devices as ARCHITECTURE[:MEGABYTES[:MULTIPROCESSORS]], such as "90,80:64".
"""

import os
import threading
import weakref
from dataclasses import dataclass, field

import numpy as np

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
    pending: list = field(default_factory=list)  # Of (stream, operation), not yet run.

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


class Stream:
    """Its work waits until someone synchronises, so that a missing synchronisation shows."""

    def __init__(self, non_blocking=False):
        self._gpu = current_gpu()

    def __enter__(self):
        if self._gpu is not current_gpu():
            raise EmulatorError("a stream is used on another device")
        current.streams.setdefault(self._gpu, []).append(self)
        return self

    def __exit__(self, *_):
        current.streams[self._gpu].pop()

    def synchronize(self):
        synchronize(self._gpu, self)


def enqueue(operation, stream=None):
    gpu = current_gpu()
    with lock:
        gpu.pending.append((stream or current_stream(), operation))


def current_stream():
    return (current.streams.get(current_gpu()) or [None])[-1]


def synchronize(gpu, stream):
    with lock:
        due = [operation for owner, operation in gpu.pending if owner is stream]
        gpu.pending[:] = [entry for entry in gpu.pending if entry[0] is not stream]
        for operation in due:
            operation()


class Pinned(np.ndarray):
    """Host memory that a copy reads only when its stream gets there."""


class ndarray:
    """Device memory: poisoned at first, and out of the host's reach."""

    def __init__(self, shape, dtype):
        self._gpu = gpu = current_gpu()
        self.dtype, self.shape = np.dtype(dtype), np.broadcast_to(0, shape).shape
        self.nbytes = int(np.prod(self.shape)) * self.dtype.itemsize
        if self.dtype.kind not in "biuf":
            raise TypeError(f"unsupported dtype {self.dtype}")
        with lock:
            if self.nbytes > gpu.free:
                raise OutOfMemoryError(f"Out of memory allocating {self.nbytes:,} bytes")
            gpu.used += self.nbytes
        weakref.finalize(self, _give_back, gpu, self.nbytes)
        room = np.full(self.nbytes + 512, POISON, np.uint8)
        start = -room.ctypes.data % 256
        self._memory = room[start : start + self.nbytes].view(self.dtype).reshape(self.shape)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def set(self, arr, stream=None):
        if arr.dtype != self.dtype or arr.shape != self.shape:
            raise TypeError("the array has another dtype or shape")
        memory, source = self._memory, arr if isinstance(arr, Pinned) else arr.copy()
        enqueue(lambda: np.copyto(memory, source), stream)

    def get(self, stream=None):
        synchronize(self._gpu, stream or current_stream())
        return self._memory.copy()


def _give_back(gpu, nbytes):
    with lock:
        gpu.used -= nbytes
