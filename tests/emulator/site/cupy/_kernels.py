"""RawModule and RawKernel, which refuse every launch that CuPy would take on trust."""

import ctypes
import itertools
import re

import numpy as np

from cupy import _build
from cupy._machine import EmulatorError, current_gpu, enqueue, ndarray

orders = itertools.count()  # Launches take turns: forwards, backwards, and two random thread orders.


class _Launch(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("entry", "arguments", "spans")),
        *((name, ctypes.c_uint64) for name in ("span_count", "blocks", "threads", "shared", "order", "shuffles")),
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
        bound = re.search(rf"__launch_bounds__\((\d+)[^)]*\)\s*{name}\(", code)
        self._most_threads = int(bound[1]) if bound else 1024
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
        memories = [slots, *(argument._memory for argument in args if isinstance(argument, ndarray))]
        turn = next(orders)

        def run():
            spans = np.array([(memory.ctypes.data, memory.nbytes) for memory in memories], np.uint64)
            shape = (blocks, threads, shared_mem, turn % 4 if turn % 4 < 2 else turn)
            launch = _Launch(self._entry, slots.ctypes.data, spans.ctypes.data, len(spans), *shape)
            _build.runtime().emulator_launch(ctypes.byref(launch))
            if launch.error:
                raise EmulatorError(f"{self.name}: {launch.error.decode()}")
            gpu.launches.append((self.name, self._code, launch.shuffles))

        enqueue(run)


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
