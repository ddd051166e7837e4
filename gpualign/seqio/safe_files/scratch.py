"""Temporary files, whose failures name their folder and not whatever else was being written."""

import io
import os
from typing import IO, Any

from gpualign.model.errors import GpualignError


def _failure(error: OSError, folder: str | None) -> GpualignError:
    where = f"the temporary folder {folder}" if folder else "no temporary folder"
    verb = "cannot" if folder else "can"
    return GpualignError(f"{where} {verb} be written ({error.strerror}): free some space, or set TMPDIR to another")


class _ScratchIO(io.FileIO):
    def write(self, data: Any, /) -> int:
        import tempfile

        try:
            return super().write(data)
        except OSError as error:
            self.write = lambda data: len(data)  # type: ignore[method-assign]  # Closing must not fail again.
            raise _failure(error, tempfile.gettempdir()) from None


def scratch_file() -> IO[bytes]:
    """Returns a private file for reading and writing, which vanishes when it is closed."""
    import tempfile

    try:
        with tempfile.TemporaryFile(buffering=0) as created:
            return io.BufferedRandom(_ScratchIO(os.dup(created.fileno()), "r+"))
    except OSError as error:
        raise _failure(error, tempfile.tempdir) from None
