"""Pinned host memory, which the host must keep and leave alone until it has waited for each copy."""

import ctypes
import weakref

import numpy as np

from cupy._machine import POISON, current_gpu, lock
from cupy._memory import Allocation, Kind
from cupy._streams import call_site

_live = set()


class PinnedAllocation(Allocation):
    def __init__(self, nbytes):
        super().__init__(nbytes, "a pinned buffer")
        self._expected = np.empty_like(self.bytes)  # What a running copy's bytes hold, unless the host changes them.
        self._arriving = {}  # For each running download, its place and its data.
        self._places = {}  # For each running copy.

    def read(self, operation, array):
        """What an upload from `array` carries, which includes the downloads that are queued before it."""
        place = self._begin(operation, array, Kind.READ)
        source = self.bytes.copy() if self._arriving else self.bytes
        for destination, data in self._arriving.values():
            source[destination] = data
        return source[place].view(array.dtype).reshape(array.shape)

    def write(self, operation, array, data):
        """A download into `array`. The host sees poison there until it has waited."""
        place = self._begin(operation, array, Kind.WRITE)
        self._arriving[operation] = place, data.reshape(-1).view(np.uint8).copy()
        self._store(place, POISON)

    def _begin(self, operation, array, kind):
        self.use_all(operation, array, kind)
        place = self.place_of(array)
        self._check_untouched(place)
        self._expected[place] = self.bytes[place]
        self._places[operation] = place
        operation.on_finish.append(lambda: self._finish(operation))
        return place

    def _finish(self, operation):
        self._check_untouched(self._places[operation])
        del self._places[operation]
        if operation in self._arriving:
            self._store(*self._arriving.pop(operation))
            for place, _ in self._arriving.values():
                self._store(place, POISON)

    def _store(self, place, data):
        self.bytes[place] = self._expected[place] = data

    def _check_untouched(self, place):
        for operation, needed in self._places.items():
            both = slice(max(place.start, needed.start), min(place.stop, needed.stop))
            for byte in np.flatnonzero(self.bytes[both] != self._expected[both])[:1]:
                operation.fault = operation.fault or (
                    f"the host refills byte {both.start + byte} of {self.description} before {call_site()}, "
                    f"while {operation} still needs it"
                )

    def _free(self):
        with lock:
            _live.discard(self)
            for operation in self._places:
                operation.fault = f"{self.description} is freed ({call_site()}) while {operation} still needs it"


def empty(shape, dtype):
    """A plain NumPy array, as CuPy's is. Its memory is freed with the last view of it."""
    current_gpu()  # Pinning needs a context.
    nbytes = np.broadcast_to(np.empty((), dtype), shape).nbytes
    allocation = PinnedAllocation(nbytes)
    owner = (ctypes.c_ubyte * nbytes).from_buffer(allocation.bytes)
    weakref.finalize(owner, allocation._free).atexit = False
    with lock:
        _live.add(allocation)
    return np.ndarray(shape, dtype, buffer=owner)


def allocation_of(array):
    """None for pageable memory, and for a strided view, which CuPy first copies to pageable memory."""
    if not array.flags.c_contiguous:
        return None
    address = array.ctypes.data
    return next((found for found in _live.copy() if 0 <= address - found.address < found.bytes.nbytes), None)
