"""Keeps an eye on a cluster: that its scheduler answers, that it has workers, and that they can do our work."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import wait
from contextlib import suppress
from functools import partial
from typing import Any

from gpualign.model.errors import BackendError, warn
from gpualign.runners.dask_cluster import probe
from gpualign.runners.dask_cluster.compatibility import portable, require_same, require_same_dask

SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_BEFORE_WARNING = 1
_SECONDS_FOR_WORKERS = 5  # To answer a check. One that is too busy is still checked by each unit that it gets.


class Watch:
    def __init__(self, client: Any) -> None:
        if client.scheduler is None:
            raise BackendError(f"the Dask client is {client.status}: give one that is connected to a scheduler")
        self._client, self._scheduler, self._stream = client, client.scheduler, client.scheduler_comm
        self._name = f"the Dask scheduler at {client.scheduler.address}"
        self._checked: set[str] = set()
        self._next_look, self._warn_at, self._had_workers = 0.0, time.monotonic() + _SECONDS_BEFORE_WARNING, False
        self.threads = 0  # Of all the workers, at the last look.
        self.require_connection()
        self._check_scheduler()
        self._earlier_misfits = set(self._misfits())
        self.look()

    def look(self) -> None:
        """Counts the workers, and checks the new ones. It is cheap enough to call for every unit."""
        self.require_connection()
        if time.monotonic() < self._next_look:
            return
        for address, report in self._misfits().items():
            if address not in self._earlier_misfits:
                require_same_dask(f"the Dask worker at {address}", report)
        workers = self._ask(self._scheduler.ncores)
        if newcomers := sorted(workers.keys() - self._checked):
            self._check_workers(newcomers)
        self._checked, self.threads = set(workers), sum(workers.values())
        self._next_look = time.monotonic() + SECONDS_BETWEEN_LOOKS
        if workers:
            self._warn_at, self._had_workers = time.monotonic() + _SECONDS_BEFORE_WARNING, True

    def warn_if_deserted(self) -> None:
        """Once for each time that the cluster is without workers."""
        if not self.threads and time.monotonic() > self._warn_at:
            self._warn_at = math.inf
            state = "has lost all its workers" if self._had_workers else "has no workers yet"
            message = f"{self._name} {state}: waiting for some to join; if none is on its way, start one"
            warn(message)

    def require_connection(self) -> None:
        """A client that reconnects has a new stream, and has dropped its tasks."""
        if self._client.status != "running" or self._stream is None or self._stream.closed():
            raise self.lost()

    def lost(self) -> BackendError:
        return BackendError(
            f"lost the connection to {self._name}: see its log, and run again (--checkpoint keeps finished work)"
        )

    def _check_scheduler(self) -> None:
        from gpualign.runners.dask_cluster.arrivals import start_noting

        with suppress(ValueError):  # That is how a scheduler refuses a request that its owner has blocked.
            require_same_dask(self._name, self._ask(self._scheduler.versions))
            require_same(self._name, self._ask(partial(self._client.run_on_scheduler, portable(probe.versions))))
            self._ask(partial(self._client.run_on_scheduler, start_noting))

    def _misfits(self) -> dict[str, Any]:
        """The versions of each worker that has joined with another Dask, even if it has died since."""
        from gpualign.runners.dask_cluster.arrivals import TOPIC

        with suppress(ValueError):
            return {note["address"]: note["report"] for _, note in self._ask(partial(self._client.get_events, TOPIC))}
        return {}

    def _check_workers(self, addresses: list[str]) -> None:
        """Those that fail to answer are passed over, since workers may leave at any time."""
        dask_versions = partial(self._scheduler.broadcast, msg={"op": "versions"})
        all_versions = partial(self._client.run, portable(probe.versions))
        for request, require in ((dask_versions, require_same_dask), (all_versions, require_same)):
            with suppress(ValueError, TimeoutError):
                answers = self._ask(partial(request, workers=addresses, on_error="ignore"), _SECONDS_FOR_WORKERS)
                for address, answer in sorted(answers.items()):
                    require(f"the Dask worker at {address}", answer)

    def _ask(self, request: Callable[[], Awaitable[Any]], timeout: float | None = None) -> Any:
        """Dask's own blocking calls would spend half a minute trying to reach a dead scheduler, or wait for ever."""

        async def ask() -> Any:
            return await asyncio.wait_for(request(), timeout)

        patience = (timeout or 0) + _seconds_of_patience()
        answer = asyncio.run_coroutine_threadsafe(ask(), self._client.loop.asyncio_loop)
        try:
            # Turns are counted in place of the time, which would also pass while this process is suspended.
            for _ in range(math.ceil(patience / SECONDS_BETWEEN_LOOKS)):
                if wait([answer], SECONDS_BETWEEN_LOOKS).done:
                    return answer.result()
                self.require_connection()
        except OSError as error:
            if timeout and isinstance(error, TimeoutError):
                raise
            raise self.lost() from None
        finally:
            answer.cancel()
        raise BackendError(
            f"{self._name} has not answered for {patience:g} s: see its log or, if it is only busy, "
            "raise Dask's distributed.comm.timeouts.tcp"
        )


def _seconds_of_patience() -> float:
    from dask.config import get
    from dask.utils import parse_timedelta

    return float(parse_timedelta(get("distributed.comm.timeouts.tcp")))
