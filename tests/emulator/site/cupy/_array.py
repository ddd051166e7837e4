"""Device arrays, and the copies to and from them."""

import numpy as np

from cupy import _pinned
from cupy._machine import EmulatorError, current_gpu, lock
from cupy._memory import DeviceAllocation, Kind
from cupy._streams import Operation, stream_on


class ndarray:
    """Device memory: poisoned at first, and out of the host's reach."""

    def __init__(self, shape, dtype):
        layout = np.broadcast_to(np.empty((), dtype), shape)
        if layout.dtype.kind not in "biuf":
            raise TypeError(f"unsupported dtype {layout.dtype}")
        self._gpu, self._base = current_gpu(), None
        self._allocation = DeviceAllocation(self._gpu, layout.nbytes, owner=self)
        self._memory = self._allocation.bytes.view(dtype).reshape(layout.shape)

    dtype = property(lambda self: self._memory.dtype)
    shape = property(lambda self: self._memory.shape)
    size = property(lambda self: self._memory.size)
    nbytes = property(lambda self: self._memory.nbytes)

    def __len__(self):
        return len(self._memory)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __getitem__(self, key):
        parts = key if isinstance(key, tuple) else (key,)
        if not all(isinstance(part, slice | int | np.integer) for part in parts):
            raise EmulatorError("the emulator indexes a device array only by slices and integers")
        return self._viewing(self._memory[(*parts, ...)])

    def __setitem__(self, key, value):
        if isinstance(value, ndarray):
            self[key]._copy_from(value)
        else:
            self[key].fill(value)

    def view(self, dtype):
        return self._viewing(self._memory.view(dtype))

    def reshape(self, *shape):
        return self._viewing(self._memory.reshape(*shape))

    def fill(self, value):
        if np.ndim(value):
            raise ValueError("non-scalar numpy.ndarray cannot be used for fill")
        with lock:
            self._written_by(Operation("a fill", stream_on(self._gpu)))[...] = value

    def set(self, arr, stream=None):
        self._check_matches(arr)
        with lock:
            upload = Operation("an upload", stream_on(self._gpu, stream))
            pinned = _pinned.allocation_of(arr)
            self._written_by(upload)[...] = pinned.read(upload, arr) if pinned else arr

    def get(self, stream=None, *, out=None, blocking=True):
        out = np.empty(self.shape, self.dtype) if out is None else out
        self._check_matches(out)
        if not out.flags.c_contiguous:
            raise RuntimeError("`out` cannot be specified when copying to non-contiguous ndarray")
        stream, pinned = stream_on(self._gpu, stream), _pinned.allocation_of(out)
        if not (blocking or pinned or out.size == 0):
            raise EmulatorError("a download that does not block needs pinned memory for `out`")
        with lock:
            download = Operation("a download", stream)
            if pinned:
                pinned.write(download, out, self._read_by(download))
            else:
                out[...] = self._read_by(download)
        if blocking and out.size:  # CuPy returns an empty array without waiting.
            stream.synchronize()
        return out

    def _copy_from(self, source):
        if source._gpu is not self._gpu:
            raise EmulatorError("an array of another device is copied")
        with lock:
            copy = Operation("a copy", stream_on(self._gpu))
            self._written_by(copy)[...] = source._read_by(copy)

    def _viewing(self, memory):
        if not memory.flags.c_contiguous:
            raise EmulatorError("a view of a device array has strides, which a kernel would ignore")
        view = object.__new__(ndarray)
        view._gpu, view._base, view._allocation, view._memory = self._gpu, self, self._allocation, memory
        return view

    def _check_matches(self, host):
        if not isinstance(host, np.ndarray) or host.dtype != self.dtype:
            raise TypeError(f"the host's array is not a NumPy array of {self.dtype}")
        if host.shape != self.shape:
            raise ValueError(f"Shape mismatch: {host.shape} on the host, and {self.shape} on the device")

    def _read_by(self, operation):
        self._allocation.use_all(operation, self._memory, Kind.READ)
        return self._memory

    def _written_by(self, operation):
        self._allocation.use_all(operation, self._memory, Kind.WRITE)
        return self._memory
