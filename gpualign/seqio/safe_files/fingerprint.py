"""Detecting that a file has changed."""

import os
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path
from typing import IO

from gpualign.model.errors import InputError
from gpualign.seqio.safe_files.cache import read_note, write_note


def stamp_of(status: os.stat_result) -> str:
    """Returns a text that changes whenever the file does. It includes the ctime, which no program can set back."""
    return f"{status.st_size}:{status.st_ino}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def unreadable(name: object, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{name}: no such file; check the path")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{name} is a folder: name the files in it, or search with --profile if they are alignments")
    return InputError(f"{name}: cannot be read ({error.strerror})")


@dataclass(frozen=True)
class WatchedFile:
    """A regular file as the job first saw it. Whoever reads it calls `check` before using what was read."""

    path: Path
    stamp: str

    @classmethod
    def of(cls, path: Path) -> "WatchedFile | None":
        """Returns None for a pipe, a device or a path that leads nowhere."""
        return cls(path, stamp_of(path.stat())) if os.path.isfile(path) else None  # noqa: PTH113 (never raises)

    def open(self) -> BufferedReader:
        try:
            return self.path.open("rb")
        except FileNotFoundError:
            raise self._changed() from None
        except OSError as error:
            raise unreadable(self.path, error) from None

    def check(self, stream: IO[bytes]) -> None:
        if stamp_of(os.fstat(stream.fileno())) != self.stamp:
            raise self._changed()

    def _changed(self) -> InputError:
        return InputError(f"{self.path} changed during the run: start again once nothing writes to it")


@dataclass(frozen=True)
class Fingerprint:
    size: int
    sha256: str
    stamp: str

    @classmethod
    def of(cls, file: WatchedFile) -> "Fingerprint":
        import hashlib

        with file.open() as stream:
            sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
            file.check(stream)
            return cls(stream.tell(), sha256, file.stamp)

    def matches(self, file: WatchedFile) -> bool:
        """Returns whether the file has the same contents.

        A file that was copied or touched is hashed once, and its new stamp is noted in the cache.
        """
        if file.stamp == self.stamp or read_note(file.path, ".checked") == [self.sha256, file.stamp]:
            return True
        if file.path.stat().st_size != self.size:
            return False
        now = Fingerprint.of(file)
        write_note(file.path, ".checked", [now.sha256, now.stamp])
        return now.sha256 == self.sha256
