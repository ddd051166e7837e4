"""A sequence that is still being read."""

from typing import IO

import numpy as np

from gpualign.model.batch import Array
from gpualign.seqio.safe_files.scratch import scratch_file

HELD_LETTERS = 1 << 28  # More than any human chromosome.


class OpenSequence:
    """Collects a sequence's codes.

    Those past HELD_LETTERS wait on disk, so an over-long sequence never fills memory.
    """

    def __init__(self) -> None:
        self.length = 0
        self._held = bytearray()
        self._overflow: IO[bytes] | None = None

    def __del__(self) -> None:
        if self._overflow:
            self._overflow.close()

    def extend(self, codes: bytes | memoryview) -> None:
        self.length += len(codes)
        if self.length <= HELD_LETTERS:
            self._held += codes
        else:
            self._overflow = self._overflow or scratch_file()
            self._overflow.write(codes)

    def codes(self) -> Array:
        """Returns the whole sequence, which can then no longer be extended."""
        if self._overflow:
            self._overflow.seek(0)
            while piece := self._overflow.read(1 << 20):
                self._held += piece
        return np.frombuffer(self._held, np.uint8)
