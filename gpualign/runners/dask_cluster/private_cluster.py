"""A cluster on this machine that lets in only this run's own processes.

Whoever can connect to a Dask port can run code as its owner, and loopback is open to every local user. So each port
demands a certificate that is made for this run, and Dask's HTTP servers, which demand none, are never started.
"""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from tempfile import TemporaryDirectory
from typing import Any

import dask.config
from distributed import Client, Nanny, Scheduler, Security, SpecCluster, Worker

from gpualign.model.errors import BackendError, GpualignError
from gpualign.runners.dask_cluster.on_worker import abort_units

# There is no dashboard, and measuring for one would take a tenth of the workers' cores.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.diagnostics.nvml": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


class _WithoutHttp:
    def start_http_server(self, *_: Any, **__: Any) -> None:
        """Dask has no setting that leaves this port closed."""


class _Scheduler(_WithoutHttp, Scheduler):  # type: ignore[misc]
    pass


class _Worker(_WithoutHttp, Worker):  # type: ignore[misc]
    pass


@contextmanager
def private_cluster(workers: int) -> Iterator[Any]:
    """Its client."""
    try:
        security = Security.temporary()  # The key reaches the workers through a pipe, and never their environment.
    except ImportError:
        raise GpualignError(
            "--workers needs cryptography, to keep other users out of its cluster: "
            "install gpualign's dask extra, or `pip install cryptography`"
        ) from None
    with ExitStack() as stack:
        try:
            # Workers import from their scratch folder, and Dask's usual one may belong to another user.
            scratch = TemporaryDirectory(prefix="gpualign-", dir=dask.config.get("temporary-directory", None))
            stack.enter_context(dask.config.set({**_UNWATCHED, "temporary-directory": stack.enter_context(scratch)}))
            with _ctrl_c_deferred():
                cluster = stack.enter_context(_start(workers, security))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except (OSError, ValueError, RuntimeError) as error:
            raise BackendError(
                f"could not start {workers} Dask workers ({error}): check TMPDIR, or give fewer --workers"
            ) from None
        try:
            yield client
        except BaseException:
            with suppress(Exception):  # Else closing would wait for the units in hand.
                client.run(abort_units)
            raise


def _start(workers: int, security: Any) -> Any:
    listening = {"host": "127.0.0.1", "protocol": "tls://", "security": security, "dashboard": False}
    worker = {"worker_class": _Worker, "nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
    return SpecCluster(
        scheduler={"cls": _Scheduler, "options": listening | {"port": 0}},
        workers={number: {"cls": Nanny, "options": listening | worker} for number in range(workers)},
        security=security,
    )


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
