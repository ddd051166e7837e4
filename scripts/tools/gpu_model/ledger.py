"""What the host has asked of the stubbed GPU, and the time that each side would take."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from scripts.tools.gpu_model.timing import COPIED_BYTES_A_SECOND


class Totals(NamedTuple):
    launches: int
    waits: int
    uploaded_bytes: int
    downloaded_bytes: int
    host_seconds: float
    modelled_device_seconds: float
    longest_launch_seconds: float


class Ledger:
    def __init__(self) -> None:
        self._lock = threading.RLock()  # A device array can be freed, and so counted, at any moment.
        self._counts: Counter[str] = Counter()
        self._launch_seconds: list[float] = []
        self._thread = threading.local()
        self._since = time.process_time()

    def add(self, name: str, amount: float = 1) -> None:
        with self._lock:
            self._counts[name] += amount

    def add_launch(self, seconds: float) -> None:
        self._launch_seconds.append(seconds)

    @contextmanager
    def standing_in(self) -> Iterator[None]:
        """This thread's CPU time inside is not charged to the host. That of other threads meanwhile is."""
        if getattr(self._thread, "is_standing_in", False):
            yield
            return
        self._thread.is_standing_in = True
        start = time.thread_time()
        try:
            yield
        finally:
            self.add("stub_seconds", time.thread_time() - start)
            self._thread.is_standing_in = False

    def take(self) -> Totals:
        """Returns the totals since the last call, and starts again from zero."""
        counts = self._counts
        launches = self._launch_seconds
        now = time.process_time()
        host_seconds = now - self._since - counts["stub_seconds"]
        self._counts = Counter()
        self._launch_seconds = []
        self._since = now
        copied = counts["uploaded_bytes"], counts["downloaded_bytes"]
        seconds = host_seconds, sum(launches) + sum(copied) / COPIED_BYTES_A_SECOND, max(launches, default=0.0)
        return Totals(len(launches), counts["waits"], *copied, *(round(value, 6) for value in seconds))
