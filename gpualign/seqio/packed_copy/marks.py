"""What tells a packed copy from other files. Jobs that meet none need not load its reader."""

from contextlib import suppress
from pathlib import Path

SUFFIX = ".gpualign"
MAGIC = b"\x89GPUALN\n"


def is_packed(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(len(MAGIC)) == MAGIC
    return False
