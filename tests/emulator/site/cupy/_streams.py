"""Streams and events: which operations are ordered, and which the host knows to have finished.

An operation takes effect on the device at once. But it counts as running until the host has waited for it, so
the checks do not depend on timing. No order is assumed between the default stream and others.
"""

import itertools
import sys
import weakref
from collections import deque
from pathlib import Path

from cupy._machine import EmulatorError, current, current_gpu, lock

_MACHINERY = (str(Path(__file__).parent), str(Path(__file__).parents[1] / "cupyx.py"), weakref.__file__)
_operation_numbers = itertools.count(1)
_stream_numbers = itertools.count(1)


def call_site():
    """The three innermost calls outside the stand-in, since the first is usually a thin wrapper."""
    frame, places = sys._getframe(), []
    while frame and len(places) < 3:
        if not frame.f_code.co_filename.startswith(_MACHINERY):
            places.append(f"{frame.f_code.co_filename.rpartition('/')[2]}:{frame.f_lineno}")
        frame = frame.f_back
    return " < ".join(places)


class Operation:
    """A launch, a copy or a fill."""

    def __init__(self, description, stream):
        self.stream, self.number, self.finished = stream, next(_operation_numbers), False
        self.description = f"{description} on {stream._name} ({call_site()})"
        self.on_finish = []
        self.fault = None  # One that was found where nothing can be raised, such as in a finalizer.
        stream._reached[stream] = self.number
        stream._running.append(self)

    def __str__(self):
        return self.description

    def precedes(self, stream):
        """Whether it ends before whatever `stream` is given next."""
        return self.finished or stream._reached.get(self.stream, 0) >= self.number

    def finish(self):
        self.finished = True
        steps, self.on_finish = self.on_finish, []
        for step in steps:
            step()


def _wait_for(reached):
    with lock:
        due = []
        for stream, number in reached.items():
            while stream._running and stream._running[0].number <= number:
                due.append(stream._running.popleft())
        for operation in sorted(due, key=lambda operation: operation.number):
            operation.finish()
    for operation in due:
        if operation.fault:
            raise EmulatorError(operation.fault)


def _poll(reached):
    """Work is never done when first asked about, and is when asked again. So both answers get tested."""
    with lock:
        fresh = [
            stream
            for stream, number in reached.items()
            if stream._running and max(stream._running[0].number, stream._polled + 1) <= number
        ]
        for stream in fresh:
            stream._polled = reached[stream]
        if not fresh:
            _wait_for(reached)
        return not fresh


class Stream:
    def __init__(self, *, non_blocking=False):
        self._attach(current_gpu(), f"stream {next(_stream_numbers)}")

    def _attach(self, gpu, name):
        self._gpu, self._name = gpu, name
        self._reached = {}  # For each stream, the number of its last operation that this one comes after.
        self._running = deque()
        self._polled = 0
        self._freed_in_use = []  # Of (bytes, operation): what its memory pool may hand out again.
        gpu.streams.add(self)
        return self

    def __enter__(self):
        current.streams.setdefault(self._gpu, []).append(stream_on(current_gpu(), self))
        return self

    def __exit__(self, *_):
        current.streams[self._gpu].pop()

    @property
    def done(self):
        return _poll(self._reached)

    def synchronize(self):
        _wait_for(self._reached)

    def record(self, event=None):
        event = event or Event()
        event.record(self)
        return event

    def wait_event(self, event):
        with lock:
            for stream, number in event._reached.items():
                self._reached[stream] = max(number, self._reached.get(stream, 0))


class Event:
    def __init__(self, block=False, disable_timing=False):
        self._gpu, self._reached = current_gpu(), {}

    @property
    def done(self):
        return _poll(self._reached)

    def record(self, stream=None):
        with lock:
            self._reached = dict(stream_on(self._gpu, stream)._reached)

    def synchronize(self):
        _wait_for(self._reached)


def stream_on(gpu, stream=None):
    """The stream that is given, or else the thread's current one for this GPU."""
    if stream is not None:
        if stream._gpu is not gpu:
            raise EmulatorError("a stream is used on another device")
        return stream
    if entered := current.streams.get(gpu):
        return entered[-1]
    with lock:
        gpu.default_stream = gpu.default_stream or Stream.__new__(Stream)._attach(gpu, "the default stream")
    return gpu.default_stream


def get_current_stream():
    return stream_on(current_gpu())
