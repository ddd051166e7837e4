"""Finds the compiled kernels for this processor."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.errors import BackendError


@cache
def _load(instruction_set: str) -> ModuleType | None:
    try:
        return import_module(f"{__package__}._{instruction_set}")
    except ImportError:
        return None


@cache
def instruction_sets() -> list[str]:
    """Returns the instruction sets that are built and that this processor runs, fastest first."""
    baseline = _load("baseline")
    if baseline is None:
        return ["neon"] if _load("neon") else []
    return [*(name for name in ("avx512bw", "avx2") if getattr(baseline, f"has_{name}", False)), "baseline"]


def load_kernels(instruction_set: str | None = None) -> tuple[str, ModuleType]:
    available = instruction_sets()
    if not available:
        raise BackendError("it was not compiled; install GCC or Clang and Python's headers, then reinstall gpualign")
    name = instruction_set or os.environ.get("GPUALIGN_SIMD") or available[0]
    kernels = _load(name) if name in available else None
    if kernels is None:
        raise BackendError(f"GPUALIGN_SIMD is {name!r}, but this machine has {', '.join(available)}")
    return name, kernels


def compiled_kernels() -> ModuleType | None:
    """The inner loops that use no SIMD, if they were built."""
    return _load("scalar")


def required_kernels(purpose: str) -> ModuleType:
    if (kernels := compiled_kernels()) is None:
        raise BackendError(f"{purpose} needs the compiled kernels: install GCC or Clang, then reinstall gpualign")
    return kernels


def as_bytes(array: Array) -> Array:
    """Returns the array as flat bytes. A contiguous array is not copied, so a kernel can write to it."""
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)
