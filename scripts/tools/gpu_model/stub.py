"""The part of CuPy that gpualign uses, with arrays that take no memory until something reads or writes them."""

import re
import threading
import weakref
from contextlib import nullcontext
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpualign.model.batch import Array
from scripts.tools.gpu_model.kernels import stand_in_for
from scripts.tools.gpu_model.launch import Launch
from scripts.tools.gpu_model.ledger import Ledger
from scripts.tools.gpu_model.timing import MEMORY_BYTES, MULTIPROCESSORS, launch_seconds


class _Gpu:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self._sizes: dict[int, int] = {}
        self._thread = threading.local()

    @property
    def free_bytes(self) -> int:
        return MEMORY_BYTES - sum(self._sizes.copy().values())

    def empty(self, count: int, dtype: Any) -> "_DeviceArray":
        size = count * np.dtype(dtype).itemsize
        if size > self.free_bytes:
            raise MemoryError(f"the stubbed GPU has no room for {size:,} bytes")
        array = _DeviceArray(self.ledger, count, lambda: np.zeros(count, dtype))
        self._sizes[id(array)] = size
        weakref.finalize(array, self._sizes.pop, id(array))
        return array

    def full(self, count: int, value: int, dtype: Any) -> "_DeviceArray":
        array = self.empty(count, dtype)
        with self.ledger.standing_in():
            array.contents[:] = value
        return array

    def asarray(self, host: Array) -> "_DeviceArray":
        """The host pays for CuPy's copy into pinned memory, and not for the one from there to the device."""
        array = self.empty(len(host), host.dtype)
        pinned = self._pooled_pinned(host.nbytes).view(host.dtype)
        pinned[:] = host
        array.set(pinned)
        return array

    def _pooled_pinned(self, size: int) -> Array:
        if len(getattr(self._thread, "pinned", ())) < size:
            self._thread.pinned = np.empty(size, np.uint8)
        return self._thread.pinned[:size]


class _DeviceArray:
    def __init__(self, ledger: Ledger, count: int, make: Any) -> None:
        self._ledger = ledger
        self._count = count
        self._make = make
        self.source: Any = None  # See Launch.note.

    @cached_property
    def contents(self) -> Array:
        return self._make()

    def __del__(self) -> None:
        """Giving pages back to the system takes time, which a host would not spend on a device's memory."""
        with self._ledger.standing_in():
            vars(self).pop("contents", None)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, part: slice) -> "_DeviceArray":
        return _DeviceArray(self._ledger, len(range(self._count)[part]), lambda: self.contents[part])

    def set(self, host: Array, stream: object = None) -> None:
        with self._ledger.standing_in():
            self.contents[:] = host
        self._ledger.add("uploaded_bytes", host.nbytes)

    def get(self, stream: object = None) -> Array:
        """The host pays for one copy, since the driver makes one from its pinned memory into a pageable array."""
        with self._ledger.standing_in():
            contents = self.contents
        self._ledger.add("downloaded_bytes", contents.nbytes)
        self._ledger.add("waits")
        return contents.copy()


class _Stream(nullcontext):
    def __init__(self, ledger: Ledger, *, non_blocking: bool) -> None:
        super().__init__()
        self.synchronize = partial(ledger.add, "waits")


class _Kernel:
    """Its macros and the names of its parameters come from its source, so a new variant needs no change here."""

    max_dynamic_shared_size_bytes = 0

    def __init__(self, ledger: Ledger, true_scores: bool, source: str, name: str) -> None:
        self._ledger = ledger
        stand_in = stand_in_for(name)
        self._write = stand_in.write_true if true_scores else stand_in.write_made_up or stand_in.write_true
        self._warp_cycles = stand_in.warp_cycles
        with ledger.standing_in():
            self._macros = dict(re.findall(r"^#define (\w+) (\w+)$", source, re.M))
            parameters = re.search(rf"__global__[^{{;]*?\b{name}\(([^{{]*)\)\s*{{", source)[1]
            self._parameters = re.findall(r"(\w+)\s*(?:,|$)", parameters)

    def __call__(self, grid: tuple[int], block: tuple[int], arguments: tuple[Any, ...], shared_mem: int) -> None:
        with self._ledger.standing_in():
            named = dict(zip(self._parameters, arguments, strict=True))
            launch = Launch(grid[0], block[0], self._macros, named)
            self._write(launch)
            self._ledger.add_launch(launch_seconds(self._warp_cycles(launch)))


def stub_modules(ledger: Ledger, *, true_scores: bool) -> dict[str, Any]:
    gpu = _Gpu(ledger)
    properties = {"name": b"Stubbed H100", "major": 9, "minor": 0, "multiProcessorCount": MULTIPROCESSORS}
    runtime = SimpleNamespace(
        getDeviceCount=lambda: 1,
        setDevice=lambda _: None,
        deviceGetPCIBusId=lambda _: "0000:00:00.0",
        getDeviceProperties=lambda _: properties,
        memGetInfo=lambda: (gpu.free_bytes, MEMORY_BYTES),
    )
    driver = SimpleNamespace(ctxGetCurrent=lambda: 0)
    cupy = SimpleNamespace(
        __version__="stubbed",
        cuda=SimpleNamespace(runtime=runtime, driver=driver, Stream=partial(_Stream, ledger)),
        RawModule=lambda code: SimpleNamespace(get_function=partial(_Kernel, ledger, true_scores, code)),
        empty=gpu.empty,
        full=gpu.full,
        asarray=gpu.asarray,
        get_default_memory_pool=lambda: SimpleNamespace(free_all_blocks=lambda: None),
    )
    # NVML would tell of real GPUs, so it is made to look missing.
    return {"cupy": cupy, "cupyx": SimpleNamespace(empty_pinned=np.empty), "pynvml": None}
