"""RawModule and RawKernel, which refuse every launch that CuPy would take on trust."""

import ctypes
import itertools
import re

import numpy as np

from cupy import _build
from cupy._array import ndarray
from cupy._machine import EmulatorError, current_gpu, lock
from cupy._memory import Use
from cupy._races import Race
from cupy._streams import Operation, stream_on

orders = itertools.count()  # Launches take turns: forwards, backwards, and two random thread orders.


class _Launch(ctypes.Structure):
    """As in runtime/launch.h."""

    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("entry", "arguments", "arrays")),
        *((name, ctypes.c_uint64) for name in ("argument_count", "array_count", "blocks", "resident_blocks")),
        *((name, ctypes.c_uint64) for name in ("threads", "shared_bytes", "order", "shuffles", "raced")),
        ("race", Race),
        ("error", ctypes.c_char * 256),
    )


class RawModule:
    def __init__(self, *, code):
        self._code = code

    def get_function(self, name):
        return RawKernel(self._code, name)


class RawKernel:
    def __init__(self, code, name):
        self._code, self.name = code, name
        library = _build.kernels(code)
        self._entry = ctypes.c_void_p.in_dll(library, f"{name}_entry")
        codes = ctypes.POINTER(ctypes.c_char_p).in_dll(library, f"{name}_parameters")
        self._parameters = [code.decode() for code in itertools.takewhile(bool, codes)]
        self._writable = ctypes.c_uint64.in_dll(library, f"{name}_writable").value
        bound = re.search(rf"__launch_bounds__\((\d+)(?:, *(\d+))?[^)]*\)\s*{name}\(", code)
        self._most_threads = int(bound[1]) if bound else 1024
        self._promised_blocks = int(bound[2]) if bound and bound[2] else 1
        self._shared_limits = {}

    @property
    def max_dynamic_shared_size_bytes(self):
        return self._shared_limits.get(current_gpu(), 48 * 1024)

    @max_dynamic_shared_size_bytes.setter
    def max_dynamic_shared_size_bytes(self, size):
        if size > current_gpu().shared_bytes:
            raise EmulatorError(f"{size} bytes of shared memory are past the device's limit")
        self._shared_limits[current_gpu()] = size

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,), gpu = grid, block, current_gpu()
        if not (1 <= blocks < 2**31 and 1 <= threads <= self._most_threads):
            raise EmulatorError(f"a launch of {blocks} blocks of {threads} threads is past the device's limits")
        if shared_mem > self.max_dynamic_shared_size_bytes:
            raise EmulatorError(f"{shared_mem} bytes of shared memory are past the kernel's limit")
        if len(args) != len(self._parameters):
            raise EmulatorError(f"{self.name} takes {len(self._parameters)} arguments, not {len(args)}")
        slots = np.array([_slot(*pair, gpu) for pair in zip(self._parameters, args, strict=True)] + [0], np.uint64)
        arrays = {position: argument for position, argument in enumerate(args) if isinstance(argument, ndarray)}
        with lock:
            kinds = self._run(gpu, slots, arrays, blocks, threads, shared_mem)
            operation = Operation(f"a launch of {self.name}", stream_on(gpu))
            for allocation, of_bytes in kinds.items():
                allocation.use(Use(operation, 0, of_bytes))

    def _run(self, gpu, slots, arrays, blocks, threads, shared_bytes):
        """Returns the kinds of access that each byte of each allocation has had."""
        kinds = {array._allocation: np.zeros_like(array._allocation.bytes) for array in arrays.values()}
        writable = {array._allocation for position, array in arrays.items() if self._writable >> position & 1}
        table = np.array([_array_argument(array, kinds, writable) for array in arrays.values()], np.uint64)
        # Only so many blocks are sure to run side by side, and may wait for each other.
        resident_blocks = gpu.multiprocessors * min(self._promised_blocks, gpu.shared_bytes // max(shared_bytes, 1))
        turn = next(orders)
        shape = (blocks, resident_blocks, threads, shared_bytes, turn % 4 if turn % 4 < 2 else turn)
        launch = _Launch(self._entry, slots.ctypes.data, table.ctypes.data, len(slots), len(table), *shape)
        _build.runtime().emulator_launch(ctypes.byref(launch))
        if launch.raced:
            raise EmulatorError(f"{self.name}: {launch.race.describe(self._code, self.name, list(arrays))}")
        if launch.error:
            raise EmulatorError(f"{self.name}: {launch.error.decode()}")
        gpu.launches.append((self.name, self._code, launch.shuffles))
        return kinds


def _array_argument(array, kinds, writable):
    allocation = array._allocation
    spans = (array._memory.ctypes.data, array.nbytes, allocation.address, allocation.bytes.nbytes)
    return *spans, kinds[allocation].ctypes.data, allocation in writable


def _slot(parameter, argument, gpu):
    if not parameter.startswith("*"):
        if not isinstance(argument, np.generic) or argument.dtype.str[1:] != parameter:
            raise EmulatorError(f"an argument of the wrong type: {argument!r} for {parameter}")
        return int.from_bytes(argument.tobytes(), "little")
    if not isinstance(argument, ndarray):
        raise EmulatorError(f"a host {type(argument).__name__} is given for a device pointer")
    if argument._gpu is not gpu:
        raise EmulatorError("an array of another device is given to a kernel")
    if parameter not in ("*", "*" + argument.dtype.str[1:]):
        raise EmulatorError(f"an argument of the wrong type: an array of {argument.dtype} for {parameter}")
    return argument._memory.ctypes.data
