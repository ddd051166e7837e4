"""From --backend and --threads to a back end."""

import os
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Concatenate, ParamSpec, TypeVar

from gpualign.backends.protocol import Backend
from gpualign.model.choices import BackendName, Devices, check_choice, check_count
from gpualign.model.errors import BackendError, InputError, warn

P = ParamSpec("P")
T = TypeVar("T")

# The cells that each lane of a scan takes in about a second: an allowance for importing CuPy and starting a GPU.
_CELLS_A_LANE_BEFORE_GPU = {"cpu": 8e8, "numpy": 1.5e6}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _cuda(threads: int, device: int = 0) -> Backend:
    from gpualign.backends.cuda import CudaBackend

    return CudaBackend(device, threads)


def _cpu(threads: int) -> Backend:
    from gpualign.backends.cpu import CpuBackend

    return CpuBackend(threads)


def _numpy(threads: int) -> Backend:
    from gpualign.backends.reference import NumpyBackend

    return NumpyBackend()


OPENERS: dict[str, Callable[..., Backend]] = {"cuda": _cuda, "cpu": _cpu, "numpy": _numpy}


def host_backend(threads: int = 1) -> Backend:
    """Returns the fastest back end that needs no GPU."""
    return OPENERS[host_name()](threads)


def host_name() -> BackendName:
    from gpualign.backends.cpu.library import instruction_sets

    return "cpu" if instruction_sets() else "numpy"


@dataclass(frozen=True)
class Hardware:
    """What was asked for. It travels to workers, which each open it for themselves."""

    backend: BackendName = "auto"
    threads: int | None = None
    devices: Devices | None = None
    whole_tables: bool = False  # For gap models that the fast kernels do not take.
    own_gpu: int | None = None  # A Dask worker's turn among the GPUs. It takes that one alone.

    def __post_init__(self) -> None:
        check_choice("--backend", self.backend, BackendName)
        if self.threads is not None:
            check_count("--threads", self.threads, 1, 4096)
        if self.devices is not None and self.backend not in ("auto", "cuda"):
            raise InputError(f"--devices picks GPUs, and --backend {self.backend} uses none: drop one of them")
        self.listed_devices()

    @property
    def wants_gpu(self) -> bool:
        return self.backend == "cuda" or self.devices is not None

    def listed_devices(self) -> list[int]:
        """Returns the GPUs that were named by number, among those that CUDA_VISIBLE_DEVICES leaves visible."""
        devices = self.devices
        if devices is None or devices == "all":
            return []
        words = devices.split(",") if isinstance(devices, str) else [devices] if isinstance(devices, int) else devices
        numbers = [str(word).strip() for word in words]
        if not numbers or not all(map(str.isdecimal, numbers)):
            raise InputError(f"--devices is {self.devices!r}: give all, or GPU numbers such as 0,1")
        return list(dict.fromkeys(map(int, numbers)))


def _without_remedy(message: str) -> str:
    """A job that goes on needs no advice to use the CPU."""
    return re.sub(r"[:;] use --backend cpu(, and)?", lambda remedy: ";" if remedy[1] else "", message)


class Engine:
    """A job's back ends. Under `auto` it moves to a GPU once that saves enough time, and back if the GPU fails."""

    def __init__(self, hardware: Hardware, warn: Callable[[str], None] = warn) -> None:
        self.threads = hardware.threads or usable_cores()
        self.hardware = hardware
        self._warn = warn
        self._cells_before_gpu = float("inf")
        self._fallback: tuple[Backend, list[Backend]] | None = None  # The back end and slots that `auto` moved from.
        self._gpu_name: str | None = None
        self._lock = threading.Lock()
        self.slots: list[Backend] = []  # Each can run a unit of work while the job's own thread reads and writes.
        name = "cuda" if hardware.wants_gpu else host_name() if hardware.backend == "auto" else hardware.backend
        try:
            if name == "cuda":
                self._open_gpus(self._named_gpus())
                return
            self.backend: Backend = OPENERS[name](self.threads)
        except BackendError as error:
            raise BackendError(f"the {name} back end is unavailable: {error}") from None
        if hardware.whole_tables:
            from gpualign.backends.general import GeneralBackend

            self.backend = GeneralBackend(self.backend, self.threads)
            return
        if name == "cpu" and self.threads > 1:
            self.slots = [self.backend] * 2  # One slot runs Python while the other runs kernels, on the same threads.
        if hardware.backend == "auto":
            self._cells_before_gpu = _CELLS_A_LANE_BEFORE_GPU[name] * self.backend.sizes.lanes

    @property
    def is_stopped(self) -> bool:
        """A back end that was stopped, by a failure or by Ctrl-C, does no more work."""
        return any(backend.threads.is_stopped for backend in (self.backend, *self.slots))

    def expect(self, saving: float) -> Backend:
        """Notes work that is coming, and returns the back end that will take it.

        `saving` is the host's time that a GPU would save on it, in cells of a scan. It is 0 for the host's own work.
        """
        self._cells_before_gpu -= saving
        if self._cells_before_gpu < 0:
            self._cells_before_gpu = float("inf")
            self._move_to_gpu()
        return self.backend

    def run(self, task: Callable[Concatenate[Backend, P], T], *arguments: P.args, **keywords: P.kwargs) -> T:
        """Calls the task with the current back end, and then the arguments."""
        return self.run_on(self.backend, lambda backend: task(backend, *arguments, **keywords))

    def run_on(self, backend: Backend, task: Callable[[Backend], T]) -> T:
        """Calls the task with this back end. The task must be safe to run again, on the CPU, if a GPU fails."""
        if self._fallback is None or backend.name != "cuda":
            return task(backend)
        if self.backend.name == "cuda":
            try:
                return task(backend)
            except (BackendError, MemoryError) as error:
                if backend.threads.is_stopped:
                    raise
                self._leave_gpu(error)
        return task(self._fallback[0])

    def abort(self) -> None:
        """Stops the work in hand, from another thread."""
        for backend in (self.backend, *self.slots, *(self._fallback or ())[:1]):
            backend.abort()

    def _named_gpus(self) -> list[int]:
        """Returns the GPUs that --backend cuda or --devices stands for."""
        from gpualign.backends.cuda.choosing import best_gpu, usable_gpus

        turn = self.hardware.own_gpu
        if listed := self.hardware.listed_devices():
            return listed if turn is None else [listed[turn % len(listed)]]
        if self.hardware.devices is None or turn is not None:
            return [best_gpu(turn, needs_room=False)]
        numbers, problems = usable_gpus()
        if problems:
            self._warn(f"--devices all leaves out the GPUs that cannot be used: {_without_remedy(problems)}")
        return numbers

    def _move_to_gpu(self) -> None:
        from gpualign.backends.cuda.choosing import best_gpu
        from gpualign.backends.cuda.device import NoGpuError, gpu_name

        self._fallback = (self.backend, self.slots)
        try:
            number = best_gpu(self.hardware.own_gpu, needs_room=True)
            self._gpu_name = gpu_name(number)
            self._open_gpus([number])
        except NoGpuError:
            pass
        except (BackendError, MemoryError) as error:
            self._warn_of(error)

    def _leave_gpu(self, error: Exception) -> None:
        with self._lock:  # Both streams may fail at once.
            if self._fallback and self.backend.name == "cuda":
                self.backend, self.slots = self._fallback
                self._warn_of(error)

    def _warn_of(self, error: Exception) -> None:
        problem = f"{self._gpu_name} cannot be used" if self._gpu_name else "no GPU can be used"
        cause = _without_remedy(str(error)) or "it is out of memory"
        self._warn(f"{problem}, so the job goes on with the CPU: {cause}")

    def _open_gpus(self, numbers: list[int]) -> None:
        """Two streams a device, so that one's copies and host work overlap the other's kernels."""
        self.backend, *self.slots = [OPENERS["cuda"](self.threads, number) for number in numbers[:1] + numbers * 2]
