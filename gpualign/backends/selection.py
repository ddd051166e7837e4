"""From --backend and --threads to a back end."""

import os
from collections.abc import Callable
from contextlib import suppress

from gpualign.backends.protocol import Backend
from gpualign.model.choices import BackendName, check_choice, check_count
from gpualign.model.errors import BackendError, InputError

# About a second of work, which is what importing CuPy and starting a GPU take.
_CELLS_A_THREAD_BEFORE_GPU = {"cpu": 1e10, "numpy": 1e8}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _cuda(threads: int) -> Backend:
    from gpualign.backends.cuda import CudaBackend

    return CudaBackend()


def _cpu(threads: int) -> Backend:
    from gpualign.backends.cpu import CpuBackend

    return CpuBackend(threads)


def _numpy(threads: int) -> Backend:
    from gpualign.backends.reference import NumpyBackend

    return NumpyBackend()


OPENERS: dict[str, Callable[[int], Backend]] = {"cuda": _cuda, "cpu": _cpu, "numpy": _numpy}


def host_backend(threads: int = 1) -> Backend:
    """The best that needs no GPU."""
    from gpualign.backends.cpu.library import instruction_sets

    return OPENERS["cpu" if instruction_sets() else "numpy"](threads)


class Engine:
    """A job's back end. Under `auto` it moves to the GPU once the job is seen to be large enough."""

    def __init__(self, backend: BackendName = "auto", threads: int | None = None) -> None:
        check_choice("--backend", backend, BackendName)
        self.threads = usable_cores() if threads is None else threads
        check_count("--threads", self.threads, 1, 4096)
        self._cells_before_gpu = float("inf")
        if backend == "auto":
            from gpualign.backends.cpu.library import instruction_sets

            backend = "cpu" if instruction_sets() else "numpy"
            self._cells_before_gpu = _CELLS_A_THREAD_BEFORE_GPU[backend] * (self.threads if backend == "cpu" else 1)
        try:
            self.backend = OPENERS[backend](self.threads)
        except BackendError as error:
            raise BackendError(f"the {backend} back end is unavailable: {error}") from None

    def use_whole_tables(self) -> None:
        from gpualign.backends.general import GeneralBackend

        if self.backend.name == "cuda":
            raise InputError("the cuda back end takes only affine gaps, with adjacent gaps allowed: use --backend cpu")
        self.backend, self._cells_before_gpu = GeneralBackend(self.backend, self.threads), float("inf")

    def expect(self, cells: float) -> Backend:
        """The back end for this many more cells."""
        self._cells_before_gpu -= cells
        if self._cells_before_gpu < 0:
            self._cells_before_gpu = float("inf")
            with suppress(BackendError):
                self.backend = _cuda(self.threads)
        return self.backend
