"""Allocations, and the running operations that use them. Two that conflict must be ordered."""

import enum
import weakref
from typing import NamedTuple

import numpy as np

from cupy._machine import POISON, EmulatorError, OutOfMemoryError, lock
from cupy._streams import Operation, call_site, stream_on

_POOL_UNIT = 512  # CuPy's pool rounds sizes up to this.


class Kind(enum.IntEnum):
    """As in runtime/launch.h."""

    READ = 0
    WRITE = 1
    ATOMIC = 2
    VOLATILE_READ = 3

    @property
    def verb(self):
        return ("reads", "writes", "atomically updates", "reads")[self]

    def conflicts_with(self, other):
        return Kind.WRITE in (self, other) or {self, other} == {Kind.READ, Kind.ATOMIC}


_CONFLICTS = [(a, b) for a in Kind for b in Kind if a.conflicts_with(b)]
_SETS_OF_KINDS = range(1 << len(Kind))
_SETS_CONFLICT = np.array(
    [[any(x >> a & y >> b & 1 for a, b in _CONFLICTS) for y in _SETS_OF_KINDS] for x in _SETS_OF_KINDS]
)


class Use(NamedTuple):
    operation: Operation
    start: int
    kinds: np.ndarray  # For each byte from `start` on, a bit for each Kind of access.

    def within(self, start, stop):
        return self.kinds[start - self.start : stop - self.start]


class Allocation:
    def __init__(self, nbytes, description):
        room = np.full(nbytes + 256, POISON, np.uint8)
        padding = -room.ctypes.data % 256
        self.bytes = room[padding : padding + nbytes]
        self.address = room.ctypes.data + padding
        self.description = f"{description} of {nbytes} bytes (from {call_site()})"
        self._uses = []

    def place_of(self, array):
        """The bytes that a contiguous view of this memory takes."""
        start = array.ctypes.data - self.address if array.size else 0
        return slice(start, start + array.nbytes)

    def running_uses(self):
        return [use for use in self._uses if not use.operation.finished]

    def use_all(self, operation, array, kind):
        self.use(Use(operation, self.place_of(array).start, np.broadcast_to(np.uint8(1 << kind), array.nbytes)))

    def use(self, later):
        self._uses = self.running_uses()
        for earlier in self._uses:
            if not earlier.operation.precedes(later.operation.stream):
                self._check_apart(earlier, later)
        self._uses.append(later)

    def _check_apart(self, earlier, later):
        start = max(earlier.start, later.start)
        stop = max(start, min(use.start + len(use.kinds) for use in (earlier, later)))
        first, second = earlier.within(start, stop), later.within(start, stop)
        for byte in np.flatnonzero(_SETS_CONFLICT[first, second])[:1]:
            a, b = next((a, b) for a, b in _CONFLICTS if int(first[byte]) >> a & int(second[byte]) >> b & 1)
            raise EmulatorError(
                f"a race between streams, at byte {start + byte} of {self.description}: "
                f"{earlier.operation} {a.verb} it, and {later.operation} {b.verb} it, with nothing to order them"
            )


class DeviceAllocation(Allocation):
    """Freed memory goes straight back to the pool of the stream that allocated it, as in CuPy.

    That is safe while this stream alone uses it, since its next owner's work queues up behind.
    """

    def __init__(self, gpu, nbytes, owner):
        self._stream = stream = stream_on(gpu)
        with lock:
            if nbytes > gpu.free:
                raise OutOfMemoryError(f"Out of memory allocating {nbytes:,} bytes")
            super().__init__(nbytes, "a device array")
            gpu.used += nbytes
            stream._freed_in_use = [entry for entry in stream._freed_in_use if not entry[1].finished]
            self._former_users = [operation for size, operation in stream._freed_in_use if size >= nbytes]
        weakref.finalize(owner, self._free, gpu).atexit = False

    def use(self, later):
        self._former_users = [operation for operation in self._former_users if not operation.finished]
        for former in self._former_users:
            if not former.precedes(later.operation.stream) and later.kinds.any():
                raise EmulatorError(
                    f"{later.operation} uses {self.description}, but the pool of {self._stream._name} "
                    f"may have taken that from freed memory which {former} still needs"
                )
        super().use(later)

    def _free(self, gpu):
        with lock:
            gpu.used -= self.bytes.nbytes
            operations = [use.operation for use in self.running_uses()]
            for operation in operations:
                if not operation.precedes(self._stream):
                    operation.fault = (
                        f"{self.description} is freed ({call_site()}) into the pool of {self._stream._name}, "
                        f"while {operation} still needs it"
                    )
            size = self.bytes.nbytes + -self.bytes.nbytes % _POOL_UNIT
            last_of_each_stream = {operation.stream: operation for operation in operations}
            self._stream._freed_in_use += [(size, operation) for operation in last_of_each_stream.values()]
