from cupy._machine import Device, Stream  # noqa: F401
from cupy.cuda import runtime  # noqa: F401


class MemoryPool:
    def free_all_blocks(self):
        """Emulated memory goes back as soon as its array does."""
