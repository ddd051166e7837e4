"""The packed copy of a sequence file. docs/stored-formats.md describes the format."""

import json
import os
import struct
import weakref
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from gpualign.model.batch import Array, Batch, starts_of
from gpualign.model.errors import InputError
from gpualign.model.records import Records
from gpualign.seqio.packed_copy.marks import MAGIC
from gpualign.seqio.safe_files.fingerprint import Fingerprint, stamp_of

with suppress(ImportError):
    from zlib_ng import zlib_ng as zlib  # type: ignore[no-redef]

VERSION = 1
_HEADER = struct.Struct("<8sIIQQ")  # Magic, version, the contents' CRC-32, their offset and their size.
_ALIGNMENT = 64
_CACHED_BYTES = 1 << 18  # A piece this small is still in the processor's cache when it is summed.
_LARGEST_SPARE = 1 << 26
_spare_buffers: deque[Array] = deque(maxlen=1)


@dataclass(frozen=True)
class PackedChunk:
    """Consecutive records. It is only a place in a file, so a worker elsewhere can read it for itself."""

    path: Path
    offset: int
    crc32: int
    count: int
    letters: int
    arrays: tuple[tuple[str, str, int], ...]  # Each one's name, dtype and length.

    def load(self) -> Records:
        return _load(self)


@lru_cache(maxsize=2)
def _load(chunk: PackedChunk) -> Records:
    """Read and not mapped, so that a later write to the file can neither alter these letters nor crash the process."""
    sizes = [_padded(np.dtype(dtype).itemsize * length) for _, dtype, length in chunk.arrays]
    data = _buffer(sum(sizes))
    size = 0
    crc32 = 0
    try:
        with chunk.path.open("rb") as stream:
            stream.seek(chunk.offset)
            while count := stream.readinto(data[size : size + _CACHED_BYTES]):
                crc32 = zlib.crc32(data[size : size + count], crc32)
                size += count
    except OSError as error:
        cause = f"cannot be read ({error.strerror}); it must stay at this path during the run, for every worker"
        raise InputError(f"{chunk.path}: {cause}") from None
    if size != len(data) or crc32 != chunk.crc32:
        raise InputError(
            f"{chunk.path} changed during the run, or is damaged at byte {chunk.offset:,} or after: start again, "
            "and run `gpualign index` again if this stays"
        )
    places = zip(chunk.arrays, starts_of(np.array(sizes)).tolist(), strict=True)
    arrays = {name: np.frombuffer(data, dtype, length, start) for (name, dtype, length), start in places}
    return Records.from_arrays(arrays)


def _buffer(size: int) -> memoryview:
    """Fresh memory takes longer to touch than a chunk takes to read, so that of a finished chunk is used again."""
    try:
        spare = _spare_buffers.pop()
    except IndexError:
        spare = None
    memory = spare if spare is not None and size <= len(spare) else np.empty(size + size // 8, np.uint8)
    lent = np.frombuffer(memory.data[:size], np.uint8)
    if size < _LARGEST_SPARE:
        weakref.finalize(lent, _spare_buffers.append, memory)
    return lent.data


def _padded(size: int) -> int:
    return -(-size // _ALIGNMENT) * _ALIGNMENT


@dataclass(frozen=True)
class PackedFile:
    path: Path
    size: int
    stamp: str  # Of the packed copy itself, which any write to it changes.
    source: Fingerprint
    chunks: list[PackedChunk]
    id_from_name: str | None  # Of a bare sequence, which its file's name gave it.

    @property
    def count(self) -> int:
        return sum(chunk.count for chunk in self.chunks)

    @property
    def letters(self) -> int:
        return sum(chunk.letters for chunk in self.chunks)

    @classmethod
    def open(cls, path: Path) -> "PackedFile":
        try:
            with path.open("rb") as stream:
                header = stream.read(_HEADER.size)
                if len(header) < _HEADER.size:
                    raise InputError(f"{path} is damaged or truncated")
                magic, version, crc32, offset, size = _HEADER.unpack(header)
                if magic == MAGIC and version != VERSION:
                    raise InputError(f"{path} has format version {version}, which this gpualign does not know")
                status = os.fstat(stream.fileno())
                if magic != MAGIC or offset + size != status.st_size:
                    raise InputError(f"{path} is damaged or truncated")
                stream.seek(offset)
                text = stream.read(size)
        except OSError as error:
            raise InputError(f"{path} cannot be read ({error.strerror})") from None
        if zlib.crc32(text) != crc32:
            raise InputError(f"{path} is damaged or truncated")
        contents = json.loads(text)
        path = path.resolve()
        chunks = [
            PackedChunk(path, **entry | {"arrays": tuple(map(tuple, entry["arrays"]))}) for entry in contents["chunks"]
        ]
        source = Fingerprint(**contents["source"])
        return cls(path, status.st_size, stamp_of(status), source, chunks, contents.get("id_from_name"))


def write_packed(stream: IO[bytes], chunks: Iterable[Records], source: Fingerprint, id_from_name: str | None) -> None:
    """Writes a packed copy. `id_from_name` is the id of a bare sequence, which its file's name gave it."""
    stream.write(bytes(_ALIGNMENT))
    entries: list[dict[str, Any]] = []
    for records in chunks:
        arrays = dict(_laid_out(records))
        offset = stream.tell()
        crc32 = 0
        for array in arrays.values():
            for piece in (array.data, bytes(-array.nbytes % _ALIGNMENT)):
                stream.write(piece)
                crc32 = zlib.crc32(piece, crc32)
        described = [(name, array.dtype.str, len(array)) for name, array in arrays.items()]
        sizes = {"count": len(records), "letters": records.sequences.total}
        entries.append({"offset": offset, "crc32": crc32, **sizes, "arrays": described})
    bare = {} if id_from_name is None else {"id_from_name": id_from_name}
    text = json.dumps({"source": vars(source), **bare, "chunks": entries}).encode()
    offset = stream.tell()
    stream.write(text)
    stream.seek(0)
    stream.write(_HEADER.pack(MAGIC, VERSION, zlib.crc32(text), offset, len(text)))


def _laid_out(records: Records) -> Iterator[tuple[str, Array]]:
    """The letters lie longest first, as a scan reads them. The spans keep the order of the file."""
    order = records.sequences.longest_first()
    if records.lower_case is not None:  # Only the records that have some keep a note of it.
        marks = records.lower_case
        has_some = marks.sums(marks.flat()) > 0
        records = replace(records, lower_case=replace(marks, lengths=np.where(has_some, marks.lengths, 0)))
    for name, batch in records.batches().items():
        by_length = batch.take(order)
        laid = Batch.packed(np.ascontiguousarray(by_length.flat()), by_length.lengths).take(np.argsort(order))
        for key, array in laid.to_arrays(f"{name}.").items():
            yield key, array.astype(array.dtype.newbyteorder("<"), copy=False)
