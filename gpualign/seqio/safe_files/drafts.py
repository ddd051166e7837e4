"""Drafts: hidden files that are renamed once they are complete.

A writer locks its draft, so a draft with no lock has been abandoned.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_TOKEN_BYTES = 4


@contextmanager
def draft_of(final: Path, mode: int = 0o666) -> Iterator[tuple[Path, IO[bytes]]]:
    """Yields a new file beside `final`, with these permissions. It is removed at the end, unless it was renamed."""
    draft = final.with_name(f".{_stem(final)}.{os.urandom(_TOKEN_BYTES).hex()}.partial")
    stream = os.fdopen(os.open(draft, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode), "r+b")
    try:
        _lock(stream)
        yield draft, stream
    finally:
        draft.unlink(missing_ok=True)
        with suppress(OSError):  # A write that failed has been reported, and would only fail again.
            stream.close()


def remove_abandoned(final: Path, *, whole_folder: bool = False) -> None:
    """Removes the drafts that killed runs left of this file or, with `whole_folder`, of any file beside it."""
    from glob import escape

    stem = "*" if whole_folder else escape(_stem(final))
    with suppress(OSError):
        for draft in list(final.parent.glob(f".{stem}.{'[0-9a-f]' * 2 * _TOKEN_BYTES}.partial")):
            with suppress(OSError), draft.open("r+b") as stream:
                if _lock(stream):
                    draft.unlink()


def _stem(final: Path) -> str:
    """Returns the file's name, cut short enough to leave room for a draft's prefix and suffix."""
    return os.fsencode(final.name)[:200].decode(errors="ignore")


def _lock(stream: IO[bytes]) -> bool:
    """Tries to lock the file. Returns False if another writer holds the lock, or if the file system has no locks."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
    return False
