"""A stand-in for the part of CuPy that gpualign uses. Names with no underscore are real CuPy's."""

from cupy import _machine, _pinned, cuda
from cupy._array import ndarray
from cupy._kernels import RawKernel, RawModule  # noqa: F401

__version__ = "emulated"


def empty(shape, dtype):
    return ndarray(shape, dtype)


def full(shape, fill_value, dtype):
    array = ndarray(shape, dtype)
    array.fill(fill_value)
    return array


def zeros(shape, dtype):
    return full(shape, 0, dtype)


def asarray(a):
    array = ndarray(a.shape, a.dtype)
    with _machine.lock:
        array.set(a)
        if _pinned.allocation_of(a):  # Unlike `set`, this keeps a pinned source alive until its copy ends.
            cuda.get_current_stream()._running[-1].on_finish.append(lambda: a)
    return array


def get_default_memory_pool():
    return cuda.MemoryPool()
