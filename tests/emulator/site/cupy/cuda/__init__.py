from cupy import _machine
from cupy._machine import Device  # noqa: F401
from cupy._streams import Event, Stream, get_current_stream  # noqa: F401
from cupy.cuda import driver, runtime  # noqa: F401


class MemoryPool:
    def free_all_blocks(self):
        """Emulated memory goes back as soon as its array does. The pool is that of the current device."""
        _machine.current_gpu()
