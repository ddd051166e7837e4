"""Whether a file still holds what it held."""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gpualign.seqio.fai import cache_path


@dataclass(frozen=True)
class Fingerprint:
    size: int
    sha256: str
    stamp: str  # What the file system said of it. Any write changes its ctime, which no program can set back.

    @classmethod
    def of(cls, path: Path) -> "Fingerprint":
        with path.open("rb") as stream:
            status = os.fstat(stream.fileno())
            return cls(status.st_size, hashlib.file_digest(stream, "sha256").hexdigest(), _stamp(status))

    def is_untouched(self, path: Path) -> bool:
        return _stamp(path.stat()) == self.stamp

    def matches(self, path: Path) -> bool:
        """A file that was copied or touched is read once, and its new stamp is noted in the cache."""
        if path.stat().st_size != self.size or self.is_untouched(path):
            return self.is_untouched(path)
        note = cache_path(path, ".checked")
        with suppress(OSError):
            if note.read_text() == f"{self.sha256} {_stamp(path.stat())}":
                return True
        now = Fingerprint.of(path)
        with suppress(OSError):
            note.parent.mkdir(parents=True, exist_ok=True)
            note.write_text(f"{now.sha256} {now.stamp}")
        return now.sha256 == self.sha256


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_ino}:{status.st_mtime_ns}:{status.st_ctime_ns}"
