"""A progress bar on standard error that appears only once a job has kept the user waiting."""

import threading
from typing import Any

_PATIENCE_SECONDS = 0.5


class Bar:
    def __init__(self, label: str) -> None:
        self._label = label
        self._status = ""
        self._done = 0.0
        self._lock = threading.Lock()
        self._timer: threading.Timer | None = None
        self._display: Any = None
        self(0)

    def __call__(self, share: float) -> None:
        with self._lock:
            self._done += share
            if self._display is not None:
                self._update()
            elif self._timer is None:
                self._timer = threading.Timer(_PATIENCE_SECONDS, self._show)
                self._timer.daemon = True
                self._timer.start()

    def show_status(self, text: str) -> None:
        self._status = text
        self(0)

    def hide(self) -> None:
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            if self._display is not None:
                self._display.stop()
            self._timer = self._display = None

    def _show(self) -> None:
        from rich.console import Console
        from rich.progress import Progress

        with self._lock:
            if self._timer is threading.current_thread():
                self._display = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                self._task = self._display.add_task(self._label, total=None)
                self._update()
                self._display.start()

    def _update(self) -> None:
        description = f"{self._label}: {self._status}" if self._status else self._label
        self._display.update(self._task, description=description)
        if self._done > 0:  # A pipe's size is unknown, so its bar only pulses.
            self._display.update(self._task, total=1.0, completed=self._done)
