"""Packed databases that stay in memory between passes and calls, so that a GPU can keep its copy of them too."""

import os
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from itertools import accumulate, chain, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpualign.model.batch import Batch, slices_within
from gpualign.model.records import Records

if TYPE_CHECKING:
    from gpualign.seqio.packed_copy.layout import PackedChunk, PackedFile

# Resident chunks are scanned in runs of this size. The host's work for each is then small beside the device's.
RUN_LETTERS = 1 << 28
RUN_RECORDS = 1 << 20
_SHARE_OF_MEMORY = 4  # Kept files take at most a quarter.


class KeptChunk:
    """Records that are read, or picked out of others, only the first time that they are loaded."""

    def __init__(self, read: Callable[[], Records]) -> None:
        self._read = read
        self._lock = threading.Lock()
        self._records: Records | None = None

    def load(self) -> Records:
        with self._lock:
            if self._records is None:
                self._records = self._read()
            return self._records

    def part(self, rows: slice) -> "KeptChunk":
        return KeptChunk(lambda: self.load().take(rows))


class KeptFile(NamedTuple):
    """A file's chunks, and the same chunks in larger runs. Both share one copy of the records."""

    packed: "PackedFile"
    chunks: list[KeptChunk]
    runs: list[tuple[slice, KeptChunk]]  # Each says which chunks it holds.

    @classmethod
    def of(cls, packed: "PackedFile") -> "KeptFile":
        kept = cls(packed, [], [])
        shares = [max(chunk.letters / RUN_LETTERS, chunk.count / RUN_RECORDS) for chunk in packed.chunks]
        for some in slices_within(np.array(shares), 1):
            run = KeptChunk(partial(_load_as_one, packed.chunks[some]))
            kept.runs.append((some, run))
            ends = accumulate((chunk.count for chunk in packed.chunks[some]), initial=0)
            kept.chunks.extend(run.part(slice(*rows)) for rows in pairwise(ends))
        return kept


def _load_as_one(chunks: "list[PackedChunk]") -> Records:
    """Joins the chunks' arrays as they lie, which is far quicker than laying their records out anew.

    Fresh memory is slow to touch, so each chunk is copied as soon as it is read, and the next takes its buffer.
    """
    count = sum(chunk.count for chunk in chunks)
    sizes: Counter[tuple[str, str]] = Counter()
    for name, dtype, length in chain.from_iterable(chunk.arrays for chunk in chunks):
        if name.endswith(".data"):
            sizes[name.removesuffix(".data"), dtype] += length
    joined = {
        name: Batch(np.empty(size, dtype), np.zeros(count, np.int64), np.zeros(count, np.int64))
        for (name, dtype), size in sizes.items()
    }
    filled: Counter[str] = Counter()
    first = 0
    for chunk in chunks:
        rows = slice(first, first + chunk.count)
        for name, part in chunk.load().batches().items():
            whole = joined[name]
            whole.data[filled[name] : filled[name] + len(part.data)] = part.data
            whole.starts[rows] = part.starts + filled[name]
            whole.lengths[rows] = part.lengths
            filled[name] += len(part.data)
        first = rows.stop
    return Records(**joined, places=None, profiles=None)


class KeptFiles:
    def __init__(self) -> None:
        self._files: dict[Path, KeptFile] = {}  # The most recently used is last.
        self._lock = threading.Lock()

    def find(self, packed: "PackedFile", most_bytes: int) -> KeptFile | None:
        """Returns the file if it is kept already, or fits now. One that has been written to is kept no longer."""
        with self._lock:
            kept = self._files.pop(packed.path, None)
            if kept is None or kept.packed != packed:
                if packed.size > most_bytes or packed.size > usable_memory() // _SHARE_OF_MEMORY:
                    return None
                room = min(most_bytes, usable_memory() // _SHARE_OF_MEMORY) - packed.size
                while sum(other.packed.size for other in self._files.values()) > room:
                    del self._files[next(iter(self._files))]
                kept = KeptFile.of(packed)
            self._files[packed.path] = kept
            return kept


@cache
def usable_memory() -> int:
    """Returns the machine's memory, or the limit that a container or a batch scheduler has set on this process."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    groups: list[Path] = []
    with suppress(OSError):
        groups = [
            Path(line.split(":", 2)[-1].lstrip("/")) for line in Path("/proc/self/cgroup").read_text().splitlines()
        ]
    for group in {folder for own in groups for folder in (own, *own.parents)}:
        for name in (f"{group}/memory.max", f"memory/{group}/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)
