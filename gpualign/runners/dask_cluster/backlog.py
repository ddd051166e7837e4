"""Shows an adaptive cluster the work that is still to come.

Dask sizes a cluster by the tasks that its scheduler holds, and a job sends only two units a thread, since each can
carry megabytes. So empty tasks stand in for the rest. They need a resource that no worker has, and never run.
"""

import asyncio
import time
from typing import Any
from uuid import uuid4

_STAND_INS_A_THREAD = 10  # By default Dask reckons half a second for each, and wants a thread for five seconds' work.
_MOST_THREADS = 1024  # More stand-ins would burden the scheduler.
_SECONDS_OBSERVED = 1
_SECONDS_TO_LAPSE = 5  # So that a job that is abandoned, or whose reader is slow, does not keep idle workers.


class Backlog:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._stand_ins: list[Any] = []  # Dask forgets a task when its future is dropped.
        self._lapse: asyncio.TimerHandle | None = None
        self._since, self._waited = time.monotonic(), 0.0

    def note_wait(self, seconds: float, threads: int) -> None:
        """Asks for that many threads if this process spends most of its time waiting for the workers."""
        self._waited += seconds
        if (observed := time.monotonic() - self._since) >= _SECONDS_OBSERVED:
            if self._waited > observed / 2:
                self.ask_for(threads)
            self._since, self._waited = time.monotonic(), 0.0

    def ask_for(self, threads: int) -> None:
        self._client.loop.add_callback(self._resize, _STAND_INS_A_THREAD * min(threads, _MOST_THREADS))

    def withdraw(self) -> None:
        self.ask_for(0)

    def _resize(self, count: int) -> None:
        """Runs on the client's event loop, which alone touches the stand-ins."""
        if self._lapse:
            self._lapse.cancel()
        del self._stand_ins[count:]
        if count and self._client.status == "running":
            self._lapse = asyncio.get_running_loop().call_later(_SECONDS_TO_LAPSE, self._stand_ins.clear)
            if keys := [f"gpualign_backlog-{uuid4().hex}" for _ in range(count - len(self._stand_ins))]:
                self._stand_ins += self._client.map(int, [0] * len(keys), key=keys, resources={"gpualign_backlog": 1})
