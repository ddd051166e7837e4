"""Sends units to Dask's workers. Dask schedules them, and runs again those of a worker that dies."""

import asyncio
import time
import warnings
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import replace
from functools import partial
from typing import Any, cast
from uuid import uuid4

from gpualign.backends.selection import Hardware
from gpualign.model.batch import Arrays
from gpualign.model.errors import BackendError, InputError, warn
from gpualign.runners.dask_cluster import probe
from gpualign.runners.dask_cluster.backlog import Backlog
from gpualign.runners.dask_cluster.compatibility import portable, require_same
from gpualign.runners.dask_cluster.on_worker import run_unit, visible_gpus
from gpualign.runners.dask_cluster.watch import SECONDS_BETWEEN_LOOKS, Watch
from gpualign.runners.units import Task, UnitSizes

_UNIT_CELLS = {False: 2.0**33, True: 2.0**39}  # For a CPU thread, about half a second, and for a GPU.
_MOST_BYTES_RUNNING = 2**29  # The scheduler holds every unit that is running, and as many again that wait their turn.


class DaskWorkers:
    def __init__(self, client: Any, hardware: Hardware) -> None:
        if not hasattr(client, "get_executor"):
            raise InputError(f"client is a {type(client).__name__}: give a dask.distributed.Client")
        if client.asynchronous:
            raise InputError("client is asynchronous: give a dask.distributed.Client made without asynchronous=True")
        self._client, self._hardware = client, replace(hardware, threads=hardware.threads or 1)
        self._watch, self._backlog = Watch(client), Backlog(client)
        self._warned: set[str] = set()
        self._unit_bytes = 1  # Of the latest.

    @property
    def capacity(self) -> int:
        return max(2, min(self._watch.threads, self._most_threads))

    @property
    def _most_threads(self) -> int:
        return max(2, _MOST_BYTES_RUNNING // self._unit_bytes)

    def unit_sizes(self) -> UnitSizes:
        gpu = self._hardware.wants_gpu
        return UnitSizes(_UNIT_CELLS[gpu] * (1 if gpu else self._hardware.threads or 1), self.capacity)

    def submit(self, task: Task, cells: float, gain: float = 1.0, can_wait: bool = False) -> "Future[Arrays]":
        from distributed.protocol.pickle import dumps

        self._wait_for_a_worker()
        pickled = dumps(partial(run_unit, self._hardware, visible_gpus(), task, cells * gain))
        self._unit_bytes = len(pickled)
        call = portable(probe.run_if_same, probe.versions(), pickled)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                sent = self._client.submit(
                    call, key=f"gpualign-{uuid4().hex}", pure=False, priority=-1 if can_wait else 0
                )
        except Exception:
            self._watch.require_connection()
            raise
        return asyncio.run_coroutine_threadsafe(self._result_of(sent), self._client.loop.asyncio_loop)

    def wait_for_any(self, running: Collection["Future[Arrays]"], *, more_to_come: bool) -> None:
        if not more_to_come:
            self._backlog.withdraw()
        while True:
            start = time.monotonic()
            done = wait(running, SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done
            if more_to_come:
                wanted = min(2 * max(1, self._watch.threads), self._most_threads)
                self._backlog.note_wait(time.monotonic() - start, wanted)
            if done:
                return
            self._watch.look()
            self._watch.warn_if_deserted()

    def abort(self) -> None:
        """The runner cancels its futures, which drops Dask's, and Dask does the rest."""

    def _wait_for_a_worker(self) -> None:
        """No unit is sent to an empty cluster, so that its first workers are checked before they get one."""
        self._watch.look()
        while not self._watch.threads:
            self._backlog.ask_for(1)
            self._watch.warn_if_deserted()
            time.sleep(SECONDS_BETWEEN_LOOKS)
            self._watch.look()

    async def _result_of(self, sent: Any) -> Arrays:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            address, versions, result = await sent
        except KilledWorker as error:
            raise BackendError(
                f"one unit of work killed several Dask workers, the last at {error.last_worker.address}: "
                "see its log, and check its memory limit and its version of Dask"
            ) from None
        except CommClosedError:
            raise self._watch.lost() from None
        except ImportError as error:
            raise BackendError(f"a Dask worker lacks a module ({error}): install it on every worker") from None
        except Exception as error:
            self._watch.require_connection()
            if isinstance(error, CancelledError) or type(error).__module__.startswith("distributed"):
                raise BackendError(
                    f"the cluster failed ({type(error).__name__}: {error}); see its scheduler's and workers' logs"
                ) from None
            raise
        finally:
            sent.release()  # Else an error's traceback would keep the task on the cluster.
        require_same(f"the Dask worker at {address}", versions)
        arrays, messages = result
        for message in set(messages) - self._warned:
            self._warned.add(message)
            warn(f"on the Dask worker at {address}, {message}")
        return cast(Arrays, arrays)
