"""Records that are read one at a time, gathered into batches."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gpualign.model.batch import Batch
from gpualign.model.records import Records

BLOCK_LETTERS = 1 << 20
BLOCK_RECORDS = 1 << 14
MAX_ENTRY_BYTES = 1 << 30  # Of an entry or an alignment whose text is held whole.


class Entry(NamedTuple):
    codes: bytes
    title: bytes
    qualities: bytes = b""


def records_of(entries: Sequence[tuple[bytes, bytes, bytes]]) -> Records:
    codes, titles, qualities = zip(*entries, strict=True)
    return Records(Batch.of(codes), Batch.of(titles), Batch.of(qualities) if any(qualities) else None)


def in_batches(entries: Iterable[tuple[bytes, bytes, bytes]]) -> Iterator[Records]:
    held = []
    size = 0
    for entry in entries:
        held.append(entry)
        size += len(entry[0]) + len(entry[1])
        if size >= BLOCK_LETTERS or len(held) >= BLOCK_RECORDS:
            yield records_of(held)
            held = []
            size = 0
    if held:
        yield records_of(held)
