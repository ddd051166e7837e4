"""Finds each back end and device, compares its answers with a trusted back end's, and times it."""

import time
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cuda import CudaBackend
from gpualign.backends.cuda.device import cuda_version, device_count, load_cupy
from gpualign.backends.cuda.selftest import variants_used
from gpualign.backends.cuda.variants import all_variants
from gpualign.backends.protocol import Backend
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.selection import host_backend, usable_cores
from gpualign.checkup.routes import compare_routes
from gpualign.checkup.workloads import ROLES, Task, awkward_workloads, quick_tasks, timed_workload
from gpualign.model.errors import BackendError

_TIMED_SECONDS = 0.1


class Finding(NamedTuple):
    backend: str
    text: str
    healthy: bool = True  # An absent back end is no fault.


def examine_all(*, thorough: bool) -> Iterator[Finding]:
    yield from _examine_gpus(thorough=thorough)
    try:
        cpu = CpuBackend(usable_cores())
        yield _examine(cpu, f"{cpu.instruction_set}, {usable_cores()} threads")
        if thorough:
            yield from (Finding("cpu", f"  {role:<10} {_speed(cpu, role):.3g} GCUPS") for role in ROLES)
    except BackendError as error:
        yield Finding("cpu", f"unavailable: {error}")
    yield Finding("numpy", f"NumPy {np.__version__}: the reference; {_speed(NumpyBackend(), 'scan'):.3g} GCUPS")


def _examine_gpus(*, thorough: bool) -> Iterator[Finding]:
    try:
        count = device_count()
    except BackendError as error:
        yield Finding("cuda", f"unavailable: {error}")
        return
    for number in range(count):
        try:
            yield from _examine_gpu(CudaBackend(number, usable_cores()), thorough=thorough)
        except BackendError as error:
            yield Finding("cuda", f"unavailable: {error}")
        except MemoryError:
            yield Finding("cuda", f"unavailable: GPU {number} has too little free memory")


def _examine_gpu(gpu: CudaBackend, *, thorough: bool) -> Iterator[Finding]:
    device = gpu.device
    cupy = load_cupy()
    hardware = f"{device.model}, sm_{device.architecture}, {device.memory / 2**30:.0f} GiB"
    yield _examine(gpu, f"GPU {device.number}: {hardware}, {gpu.arithmetic}, CuPy {cupy.__version__}")
    if thorough:
        versions = (cupy.cuda.runtime.driverGetVersion(), cupy.cuda.runtime.runtimeGetVersion())
        driver, runtime = map(cuda_version, versions)
        yield Finding("cuda", f"  {device.multiprocessors} multiprocessors; CUDA {runtime} on a driver for {driver}")
        yield from _examine_roles(gpu)


def _examine_roles(gpu: CudaBackend) -> Iterator[Finding]:
    trusted = host_backend(usable_cores())
    passed = Counter[str]()
    failed = Counter[str]()
    gpu.acts_busy = True
    for role, description, task in awkward_workloads(gpu.sizes.lanes):
        if problem := _problem_with(gpu, trusted, task):
            yield Finding("cuda", f"  {role:<10} FAILED ({description}): {problem}", healthy=False)
            failed[role] += 1
        else:
            passed[role] += 1
    gpu.acts_busy = False
    for role in ROLES:
        speed = "" if failed else f"; {_speed(gpu, role):.3g} GCUPS"
        tests = f"{passed[role]} of {passed[role] + failed[role]} tests"
        yield Finding("cuda", f"  {role:<10} {tests} agree with the CPU{speed}")
    variants = set(all_variants(gpu.device.architecture))
    yield Finding("cuda", f"  {len(variants & variants_used(gpu.device))} of {len(variants)} kernel variants were run")
    if not failed:
        yield Finding("cuda", "  the routes that the planner chooses between, on the clock and by its costs")
        yield from (Finding("cuda", f"    {text}", healthy) for text, healthy in compare_routes(gpu))


def _examine(backend: Backend, description: str) -> Finding:
    problems = (_problem_with(backend, NumpyBackend(), task) for task in quick_tasks())
    if problem := next(filter(None, problems), None):
        return Finding(backend.name, f"{description}: FAILED: {problem}", healthy=False)
    return Finding(backend.name, f"{description}: agrees with NumPy; {_speed(backend, 'scan'):.3g} GCUPS")


def _problem_with(backend: Backend, trusted: Backend, task: Task) -> str | None:
    try:
        if all(np.array_equal(*answers) for answers in zip(task(backend), task(trusted), strict=True)):
            return None
    except BackendError as error:
        return str(error)
    return f"its results differ from the {trusted.name} back end's; do not use it, and please report this"


def _speed(backend: Backend, role: str) -> float:
    """Returns billions of cells a second, copies included, on work that has grown until it is long enough to time."""
    count = 16
    while True:
        seconds = []
        for _ in range(2):  # The first run may have to compile a kernel.
            task, cells = timed_workload(role, count)
            start = time.perf_counter()
            task(backend)
            seconds.append(time.perf_counter() - start)
        if min(seconds) > _TIMED_SECONDS or count >= 1 << 18:
            return cells / min(seconds) / 1e9
        count *= 4
