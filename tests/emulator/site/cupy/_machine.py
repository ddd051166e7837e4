"""The emulated devices, and the contexts that processes open on them.

EMULATED_GPUS lists the devices as ARCHITECTURE[:MEGABYTES[:MULTIPROCESSORS]][+STATE...], such as "90,80:64+exclusive".
The states are `exclusive`, `busy` and `mig`. Processes that name one folder as EMULATED_NODE see each other's contexts.
"""

import fcntl
import itertools
import os
import threading
import weakref
from dataclasses import dataclass, field
from pathlib import Path

POISON = 0x5B
_STRANGER = 1  # The process that keeps a GPU busy.
_buses = itertools.count()
_SHARED_KILOBYTES = {70: 96, 75: 64, 80: 163, 86: 99, 87: 163, 89: 99, 90: 227, 100: 227, 120: 99}


class EmulatorError(AssertionError):
    """Something that a real GPU would get wrong, or leave undefined."""


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    _TEXTS = {  # noqa: RUF012
        35: "cudaErrorInsufficientDriver: CUDA driver version is insufficient for CUDA runtime version",
        46: "cudaErrorDevicesUnavailable: CUDA-capable device(s) is/are busy or unavailable",
        100: "cudaErrorNoDevice: no CUDA-capable device is detected",
        101: "cudaErrorInvalidDevice: invalid device ordinal",
    }

    def __init__(self, status):
        super().__init__(self._TEXTS[status])
        self.status = status


@dataclass(eq=False)
class Gpu:
    architecture: int
    megabytes: float = 4096
    multiprocessors: int = 2
    used: int = 0
    exclusive: bool = False  # Only one process may have a context.
    busy: bool = False  # A stranger's process has one.
    mig: bool = False
    has_context: bool = False  # This process has one, which it keeps until it ends.
    pci_address: str = field(default_factory=lambda: "0000:{:02X}:{:02X}.0".format(*divmod(next(_buses), 32)))
    launches: list = field(default_factory=list)  # Of (kernel name, source, warp shuffles executed).
    streams: weakref.WeakSet = field(default_factory=weakref.WeakSet)
    default_stream: object = None

    @property
    def free(self):
        return int(self.megabytes * 2**20) - self.used

    @property
    def shared_bytes(self):
        return _SHARED_KILOBYTES[self.architecture] * 1024

    def processes(self):
        """Those that have a context."""
        found = {_STRANGER} if self.busy else set()
        if self.has_context:
            found.add(os.getpid())
        if folder := os.environ.get("EMULATED_NODE"):
            found |= {int(path.suffix[1:]) for path in Path(folder).glob(f"{self.pci_address}.*")}
        return found

    def open_context(self):
        if self.has_context:
            return
        if not (folder := os.environ.get("EMULATED_NODE")):
            self._claim()
            return
        with lock, Path(folder, "lock").open("w") as turn:
            fcntl.flock(turn, fcntl.LOCK_EX)
            self._claim()
            Path(folder, f"{self.pci_address}.{os.getpid()}").touch()

    def _claim(self):
        if self.exclusive and self.processes() - {os.getpid()}:
            raise CUDARuntimeError(46)
        self.has_context = True


def _described(entry):
    sizes, *states = entry.split("+")
    numbers = (kind(text) for kind, text in zip((int, float, int), sizes.split(":"), strict=False))
    return Gpu(*numbers, **dict.fromkeys(states, True))


gpus = [_described(entry) for entry in os.environ.get("EMULATED_GPUS", "90").split(",") if entry]
driver_version = 12090  # 0 stands for no driver.
runtime_version = 12090
lock = threading.RLock()


class _PerThread(threading.local):
    def __init__(self):
        self.device = 0
        self.has_context = False
        self.streams = {}


current = _PerThread()


def visible():
    """The GPUs as CUDA numbers them. Every call of the runtime fails as this does."""
    if driver_version // 1000 < runtime_version // 1000:
        raise CUDARuntimeError(35)
    found = gpus
    if (listed := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        found = [gpus[int(number)] for number in listed.split(",") if number.isdigit() and int(number) < len(gpus)]
    if not found:
        raise CUDARuntimeError(100)
    return found


def set_device(number):
    """Since CUDA 12, this opens a context at once."""
    found = visible()
    if number >= len(found):
        raise CUDARuntimeError(101)
    found[number].open_context()
    current.device = number
    current.has_context = True
    return found[number]


def current_gpu():
    """Whatever needs a context opens one on the thread's device, which is 0 in a new thread."""
    return set_device(current.device)


class Device:
    def __init__(self, device=None):
        self.id = current.device if device is None else device
        self._previous = []

    def __enter__(self):
        previous = current.device
        if self.id != previous:
            set_device(self.id)
        self._previous.append(previous)
        return self

    def __exit__(self, *_):
        set_device(self._previous.pop())

    def synchronize(self):
        with self, lock:
            for stream in list(current_gpu().streams):
                stream.synchronize()
