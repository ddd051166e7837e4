"""Dask's workers. Dask schedules the units, and runs again those of a worker that dies."""

import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from multiprocessing import resource_tracker
from typing import Any
from weakref import WeakSet

from gpualign import __version__
from gpualign.backends.selection import Engine, Hardware, usable_cores
from gpualign.model.batch import Arrays
from gpualign.model.choices import check_count
from gpualign.model.errors import BackendError, GpualignError, InputError
from gpualign.runners.units import Cutting, Task

_UNIT_CELLS = {False: 2.0**33, True: 2.0**39}  # For a CPU thread, about half a second, and for a GPU.
# A local cluster has no dashboard, and measuring for one would take a tenth of the workers' cores.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
}
_on_worker = threading.local()
_engines: WeakSet[Engine] = WeakSet()


class DaskWorkers:
    def __init__(self, client: Any, hardware: Hardware) -> None:
        if not hasattr(client, "get_executor"):
            raise InputError(f"client is a {type(client).__name__}: give a dask.distributed.Client")
        self._client, self._hardware = client, replace(hardware, threads=hardware.threads or 1)
        self._executor = client.get_executor(pure=False)
        self._capacity, self._submitted = self._count_threads(), 0

    @property
    def capacity(self) -> int:
        return self._capacity

    def cutting(self) -> Cutting:
        gpu = self._hardware.wants_gpu
        return Cutting(_UNIT_CELLS[gpu] * (1 if gpu else self._hardware.threads or 1), self._capacity)

    def submit(self, task: Task, cells: float) -> "Future[Arrays]":
        self._submitted += 1
        if self._submitted % self._capacity == 0:  # Workers come and go.
            self._capacity = self._count_threads()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future: Future[Arrays] = self._executor.submit(_run, __version__, self._hardware, task, cells)
        return future

    def abort(self) -> None:
        """The runner cancels its futures, and Dask does the rest."""

    def _count_threads(self) -> int:
        return max(2, int(sum(self._client.nthreads().values())))


def _run(version: str, hardware: Hardware, task: Task, cells: float) -> Arrays:
    if version != __version__:
        raise BackendError(
            f"a worker has gpualign {__version__}, and the client has {version}: install the same on both"
        )
    if getattr(_on_worker, "hardware", None) != hardware:
        _on_worker.engine, _on_worker.hardware = Engine(_own_share(hardware)), hardware
        _engines.add(_on_worker.engine)
    try:
        return task(_on_worker.engine.expect(cells))
    except BaseException:
        _on_worker.hardware = None  # A back end that failed is not used again.
        raise


def _own_share(hardware: Hardware) -> Hardware:
    """The workers of a local cluster are numbered, and take the devices in turn."""
    if hardware.devices is None:
        return hardware
    from distributed import get_worker

    numbers, name = hardware.device_numbers(), get_worker().name
    return replace(hardware, devices=numbers[name % len(numbers) if isinstance(name, int) else 0])


@contextmanager
def connected(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """A client of a new local cluster, or of a scheduler."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one: give one or the other")
    if workers is not None:
        check_count("--workers", workers, 1, 4096)
    try:
        import dask.config
        from distributed import Client, LocalCluster
    except ImportError:
        raise GpualignError(
            "this needs Dask: install gpualign's dask extra, or `pip install 'dask[distributed]'`"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        try:
            if workers is not None:
                quiet = {"dashboard_address": None, "silence_logs": logging.CRITICAL, "memory_limit": 0}
                loopback = {
                    "host": "127.0.0.1",
                    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                }
                stack.enter_context(dask.config.set(_UNWATCHED))
                with _ctrl_c_deferred():
                    scheduler = stack.enter_context(
                        LocalCluster(n_workers=workers, threads_per_worker=1, **loopback, **quiet)
                    )
            client = stack.enter_context(Client(scheduler, set_as_default=False))
        except (OSError, ValueError, RuntimeError) as error:
            raise GpualignError(f"could not reach a Dask scheduler ({error}); check --scheduler") from None
        try:
            yield client
        except BaseException:
            if workers is not None:  # Else closing would wait for the units in hand. A shared cluster is left alone.
                with suppress(Exception):
                    client.run(_abort_engines)
            raise


def _abort_engines() -> None:
    for engine in list(_engines):
        engine.backend.abort()


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Workers that start meanwhile block it for good, so that they print no tracebacks. This process gets it after."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would unblock the signal.
    caught: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        signal.signal(signal.SIGINT, handler)
    if caught:
        signal.raise_signal(signal.SIGINT)


def threads_for(workers: int) -> int:
    return max(1, usable_cores() // workers)
