"""Finds the compiled kernels for this processor."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.errors import BackendError


def _load(instruction_set: str) -> ModuleType | None:
    try:
        return import_module(f"{__package__}._{instruction_set}")
    except ImportError:
        return None


@cache
def instruction_sets() -> list[str]:
    """Those that are built and that this processor runs, fastest first."""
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
    """For an inner loop that has a plain form to fall back on."""
    return load_kernels()[1] if instruction_sets() else None


def as_bytes(array: Array) -> Array:
    """As the kernels take it. An array that is contiguous is not copied, so they can write to it."""
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)
