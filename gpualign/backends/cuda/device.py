"""One GPU through CuPy: its memory, and launches whose arguments are exactly what the kernel declares."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from gpualign.backends.cuda.resident import ResidentArrays
from gpualign.backends.cuda.variants import Variant
from gpualign.backends.forks import CUDA_OWNER
from gpualign.model.batch import Array, slices_within
from gpualign.model.errors import BackendError, GpualignError

DeviceArray: TypeAlias = Any

_STATIC_SHARED_BYTES = 48 * 1024
_AMPLE_SCRATCH_BYTES = 1 << 31
_WORTH_KEEPING_BYTES = 1 << 14
_PINNED_BYTES = 1 << 23
_KERNEL_LOCK = threading.Lock()  # The streams of a device share its kernels.

# CUDA's error codes.
_INSUFFICIENT_DRIVER = 35
_DEVICE_UNAVAILABLE = 46
_NO_DEVICE = 100


class NoGpuError(BackendError):
    """There is no GPU to use, as on a laptop. Nothing has failed."""


def load_cupy() -> Any:
    remedy = "install gpualign's cuda12 or cuda13 extra, to match the driver"
    try:
        import cupy
    except OSError as error:
        raise BackendError(_cache_problem(error)) from None
    except Exception as error:  # A broken install fails in many ways.
        if isinstance(error, ImportError) and error.name == "cupy":
            raise NoGpuError(f"CuPy is not installed; {remedy}") from None
        raise BackendError(f"CuPy does not load ({first_line(error)}); {remedy}") from None
    return cupy


def _cache_problem(error: OSError) -> str:
    return f"CuPy cannot use its files ({first_line(error)}); set CUPY_CACHE_DIR to a folder that can be written"


def first_line(error: BaseException) -> str:
    return next(filter(str.strip, str(error).splitlines()), type(error).__name__).strip()


def device_count() -> int:
    CUDA_OWNER.refuse_a_fork()
    cupy = load_cupy()
    try:
        count: int = cupy.cuda.runtime.getDeviceCount()
    except Exception as error:  # A missing library and a missing driver raise different types.
        raise _driver_error(cupy.cuda.runtime, error) from None
    if count == 0:
        raise NoGpuError("no GPU is visible; check CUDA_VISIBLE_DEVICES, or use --backend cpu")
    CUDA_OWNER.claim()
    return count


def _driver_error(runtime: Any, error: Exception) -> BackendError:
    """CUDA gives the same error for no driver as for an old one. Only the driver's version tells them apart."""
    status = getattr(error, "status", None)
    driver = 0
    with suppress(Exception):
        driver = runtime.driverGetVersion()
    if not driver or status == _NO_DEVICE:
        return NoGpuError(f"no usable NVIDIA driver or GPU ({first_line(error)}); use --backend cpu")
    if status != _INSUFFICIENT_DRIVER:
        return BackendError(f"the NVIDIA driver does not start ({first_line(error)}); use --backend cpu")
    if driver // 1000 == 12:
        remedy = "uninstall CuPy, and install gpualign with the cuda12 extra"
    else:
        remedy = "update the driver to one for CUDA 12 or later"
    return BackendError(f"the NVIDIA driver is for CUDA {cuda_version(driver)}, too old for this CuPy; {remedy}")


def cuda_version(number: int) -> str:
    """Returns "12.4" for 12040."""
    return f"{number // 1000}.{number % 1000 // 10}"


def gpu_name(number: int) -> str:
    """Returns words such as "GPU 0 (NVIDIA H100)", even for a GPU that has failed."""
    with suppress(Exception):
        return f"GPU {number} ({load_cupy().cuda.runtime.getDeviceProperties(number)['name'].decode()})"
    return f"GPU {number}"


@cache
def _compiled(variant: Variant, device_number: int) -> Any:
    """Compiles a variant once for each device, because its limit on shared memory is set per device."""
    return load_cupy().RawModule(code=variant.source()).get_function(variant.kernel)


class Device:
    def __init__(self, number: int) -> None:
        if number >= (count := device_count()):
            raise BackendError(f"there is no GPU {number}: {count} are visible, numbered from 0")
        self._cupy = load_cupy()
        self.number = number
        self.aborted = False
        self._stream: Any = None
        self._pinned: Array | None = None
        self._depth = 0  # Of `active`, which nests.
        self._borrowed: list[DeviceArray] = []  # The resident arrays that this stream's kernels may be reading.
        self._is_running = False  # Whether a kernel has been launched since the host last waited.
        with self._failures_named():
            properties = self._cupy.cuda.runtime.getDeviceProperties(number)  # This opens no context.
            self.model: str = properties["name"].decode()
            self.architecture: int = properties["major"] * 10 + properties["minor"]
            self.multiprocessors: int = properties["multiProcessorCount"]
            self._require_new_enough()
        with self.active():
            free_bytes, self.memory = self._cupy.cuda.runtime.memGetInfo()
        self.free_bytes: int = free_bytes  # When it was opened.
        self.scratch_bytes: int = max(min(free_bytes // 4, _AMPLE_SCRATCH_BYTES), free_bytes // 8)
        self.kept = ResidentArrays.on_gpu(number, free_bytes // 2)

    def _require_new_enough(self) -> None:
        is_old = f"{gpu_name(self.number)} is sm_{self.architecture}"
        if self.architecture < 70:
            raise BackendError(f"{is_old}, and the kernels need sm_70 or later")
        if self.architecture < 75 and self._cupy.cuda.runtime.runtimeGetVersion() >= 13000:
            raise BackendError(
                f"{is_old}, too old for CUDA 13; uninstall CuPy, and install gpualign with the cuda12 extra"
            )

    @contextmanager
    def active(self) -> Iterator[None]:
        """Makes this device and its stream current, and turns CUDA's failures into BackendError."""
        CUDA_OWNER.refuse_a_fork()
        with self._failures_named(), self._as_current():
            self._stream = self._stream or self._cupy.cuda.Stream(non_blocking=True)
            self._depth += 1
            try:
                with self._stream:
                    yield
            finally:
                self._depth -= 1
                if not self._depth and self._borrowed:
                    self._return_borrowed()

    @contextmanager
    def _as_current(self) -> Iterator[None]:
        """Goes back to the thread's previous device only if the thread has used it.

        CuPy's own `with Device` always goes back, which in a new thread opens a context on GPU 0.
        """
        cuda = self._cupy.cuda
        previous = cuda.runtime.getDevice() if cuda.driver.ctxGetCurrent() else self.number
        cuda.runtime.setDevice(self.number)
        try:
            yield
        finally:
            if previous != self.number:
                cuda.runtime.setDevice(previous)

    @contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except (MemoryError, GpualignError, AssertionError):
            raise
        except OSError as error:
            raise BackendError(_cache_problem(error)) from error
        except Exception as error:
            # CuPy raises a plain RuntimeError for missing headers.
            if not isinstance(error, RuntimeError) and not type(error).__module__.startswith(("cupy", "cuda")):
                raise
            if getattr(error, "status", None) == _DEVICE_UNAVAILABLE:
                raise BackendError(f"{gpu_name(self.number)} is held by another process, or closed to all") from error
            raise BackendError(
                f"CUDA failed on GPU {self.number} ({first_line(error)}): use --backend cpu, and run `gpualign doctor`"
            ) from error

    def empty(self, count: int, dtype: type) -> DeviceArray:
        return self._cupy.empty(max(1, count), dtype)

    def full(self, count: int, value: int, dtype: type) -> DeviceArray:
        return self._cupy.full(max(1, count), value, dtype)

    def upload(self, array: Array) -> DeviceArray:
        """Kernels ignore strides and know structs only as words, so every array goes flat."""
        flat = np.ascontiguousarray(array).reshape(-1)
        flat = flat.view(flat.dtype[0]) if flat.dtype.names else flat
        return self._cupy.asarray(flat) if len(flat) else self.empty(1, flat.dtype.type)

    def resident(self, array: Array) -> DeviceArray:
        """Returns the copy of a flat array that never changes. Every stream of this GPU shares it.

        Kernels may read it until `active` ends or `release` is called, even if another stream drops it meanwhile.
        """
        if array.nbytes < _WORTH_KEEPING_BYTES:
            return self.upload(array)
        return self.borrow(self.kept.copy_of(array, self._upload_and_wait))

    def borrow(self, shared: DeviceArray) -> DeviceArray:
        """Holds an array of any stream, and returns it. Once freed, its own stream could overwrite it at once."""
        self._borrowed.append(shared)
        return shared

    def _return_borrowed(self) -> None:
        if self._is_running:
            self._stream.synchronize()
            self._is_running = False
        self._borrowed.clear()

    def _upload_and_wait(self, array: Array) -> DeviceArray:
        """Pinning memory is slow, so every large array goes through the same buffer, a piece at a time."""
        if self._pinned is None:
            import cupyx

            self._pinned = cupyx.empty_pinned(_PINNED_BYTES, np.uint8)
        copy = self.empty(len(array), array.dtype.type)
        pinned = self._pinned.view(array.dtype)
        for start in range(0, len(array), len(pinned)):
            count = min(len(pinned), len(array) - start)
            pinned[:count] = array[start : start + count]
            copy[start : start + count].set(pinned[:count], stream=self._stream)
            self._stream.synchronize()  # The buffer is about to be refilled, and other streams may read the copy.
        return copy

    def download(self, array: DeviceArray) -> Array:
        host: Array = array.get(stream=self._stream)
        if host.size:  # CuPy returns an empty array without waiting.
            self._is_running = False
        return host

    def download_and_keep(self, array: DeviceArray) -> Array:
        """Downloads a flat array that never changes again, which then stays as the result's resident copy."""
        host = self.download(array)
        if host.nbytes >= _WORTH_KEEPING_BYTES:
            self.kept.copy_of(host, lambda _: array)
        return host

    def release(self) -> None:
        with self.active():
            self._stream.synchronize()
            self._borrowed.clear()
            self.kept.clear()
            self._cupy.get_default_memory_pool().free_all_blocks()

    def launch(self, variant: Variant, blocks: int, threads: int, shared_bytes: int, *arguments: Any) -> None:
        """A Python int goes as a 32-bit int."""
        if self.aborted:
            raise BackendError("the run was stopped")
        with _KERNEL_LOCK:
            kernel = _compiled(variant, self.number)
            if shared_bytes > _STATIC_SHARED_BYTES and shared_bytes > kernel.max_dynamic_shared_size_bytes:
                kernel.max_dynamic_shared_size_bytes = shared_bytes
        typed = tuple(np.int32(argument) if isinstance(argument, int) else argument for argument in arguments)
        self._is_running = True
        kernel((blocks,), (threads,), typed, shared_mem=shared_bytes)

    def within_memory(self, item_bytes: Array, run: Callable[[slice], None]) -> None:
        """Runs slices of items whose scratch fits, and halves them whenever memory runs out."""
        done = 0
        while done < len(item_bytes):
            count = next(slices_within(item_bytes[done:], self.scratch_bytes)).stop
            try:
                run(slice(done, done + count))
            except MemoryError:
                if count == 1:
                    raise
                self.scratch_bytes = int(item_bytes[done : done + count].sum()) // 2
            else:
                done += count
