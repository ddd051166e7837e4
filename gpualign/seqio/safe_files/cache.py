"""The cache folder: files that cannot sit beside their source, and notes of checks that need not be repeated."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from gpualign.seqio.safe_files.drafts import draft_of


def cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (Path.home can raise)
    return Path(home, "gpualign")


def cache_path(source: Path, suffix: str) -> Path:
    """Returns the path in the cache of a file that belongs to `source`."""
    import hashlib

    name = hashlib.sha256(os.fsencode(os.path.realpath(source))).hexdigest()[:32]
    return cache_folder() / (name + suffix)


def make_cache_folder(cached: Path) -> None:
    """Creates the cache folder. It is private, because a source may be protected only by its own folder."""
    if not cached.is_absolute() and cached.parts[0] == "~":
        raise FileNotFoundError(0, "this user has no home folder", str(cached.parent))
    cached.parent.mkdir(0o700, parents=True, exist_ok=True)


def read_note(source: Path, suffix: str) -> Any:
    """Returns what write_note left, or None."""
    import json

    with suppress(OSError, ValueError):
        return json.loads(cache_path(source, suffix).read_bytes())
    return None


def write_note(source: Path, suffix: str, contents: Any) -> None:
    """Saves a note about `source` in the cache. A note only saves time, so a failure to write it is ignored."""
    import json

    place = cache_path(source, suffix)
    with suppress(OSError):
        make_cache_folder(place)
        with draft_of(place, 0o600) as (draft, stream):
            stream.write(json.dumps(contents).encode())
            stream.flush()
            draft.replace(place)
