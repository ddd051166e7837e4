"""A stand-in for the part of CuPy that gpualign uses. Names with no underscore are real CuPy's."""

import numpy as _np

from cupy import _machine, cuda  # noqa: F401
from cupy._kernels import RawKernel, RawModule  # noqa: F401
from cupy._machine import ndarray

__version__ = "emulated"


def empty(shape, dtype):
    return ndarray(shape, dtype)


def full(shape, fill_value, dtype):
    return asarray(_np.full(shape, fill_value, dtype))


def asarray(a):
    array = ndarray(a.shape, a.dtype)
    array.set(a)
    return array


def get_default_memory_pool():
    return cuda.MemoryPool()
