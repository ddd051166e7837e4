"""A stream of records that can be sampled first, cut into batches, and read again."""

import os
import pickle
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import IO, TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.errors import InputError
from gpualign.model.frozen import frozen
from gpualign.model.records import Records, id_of
from gpualign.seqio.packed_copy.kept import RUN_LETTERS, RUN_RECORDS, KeptChunk, KeptFiles
from gpualign.seqio.safe_files.fingerprint import Fingerprint, WatchedFile
from gpualign.seqio.safe_files.scratch import scratch_file

if TYPE_CHECKING:
    from gpualign.seqio.packed_copy.layout import PackedChunk, PackedFile

T = TypeVar("T")
_HEAD_RECORDS = 1000
_HEAD_LETTERS = 100_000


class Portion(NamedTuple):
    """Some records, and the share of their source that they are: 0 where that is unknown."""

    records: Records
    share: float

    def part(self, piece: slice) -> "Portion":
        part = self.records.take(piece)
        weight = (part.sequences.total + len(part)) / (self.records.sequences.total + len(self.records))
        return Portion(part, self.share * weight)


@dataclass(frozen=True)
class Limits:
    """The most that one batch holds, unless one record alone is longer."""

    letters: int = 1 << 24
    records: int = 1 << 17


@frozen
class Chunk:
    """A batch that a worker can be handed: its records, or where to read them."""

    count: int
    letters: int
    share: float
    held: "Records | PackedChunk | KeptChunk"

    def load(self) -> Records:
        return self.held if isinstance(self.held, Records) else self.held.load()


class Lasting(NamedTuple):
    """Chunks that load as the same objects in every pass, so that a GPU can keep its copy of them."""

    chunks: list[Chunk]
    runs: list[Chunk]  # The same records, in fewer and larger chunks.

    @classmethod
    def of(cls, records: Records) -> "Lasting":
        source = Source.of("", records)
        sizes = (Limits(), Limits(RUN_LETTERS, RUN_RECORDS))
        return cls(*(list(source.chunks(limits, again=False)) for limits in sizes))


class Source:
    def __init__(
        self, name: str, read: Callable[[], Iterator[Portion]], *, rereadable: bool, file: WatchedFile | None = None
    ) -> None:
        self.name = name
        self.file = file  # A regular file that holds exactly these records.
        self.is_plain_fasta: Callable[[], bool] = lambda: False  # Whether that file can have a .fai index.
        self.origins = [file.path] if file else []  # The files that its records come from.
        self.packed: PackedFile | None = None
        self.lasting: Callable[[], Lasting] | None = None  # Set if its records stay in memory between passes.
        self.preview: Source | None = None  # The start of a large file, which is enough to tell its alphabet.
        self.is_picked = False  # Whether it is FILE:ID. Checkpoints know such a record by its id, and not its title.
        self.parts: Sequence[Source] = ()  # The files that it joins, if there are several.
        self.head_letters = _HEAD_LETTERS  # About so many letters of its start stay in memory.
        self._read = read
        self.is_rereadable = rereadable
        self._head: list[Portion] = []
        self._rest: Iterator[Portion] | None = None
        self._complete = False  # The head is all that there is.
        self._spool: IO[bytes] | None = None
        self._remembered: list[tuple[Batch, Array]] | None = None  # The titles and lengths of a pipe's records.

    @classmethod
    def of(cls, name: str, records: Records) -> "Source":
        return cls(name, lambda: iter([Portion(records, 1.0)]), rereadable=True)

    @classmethod
    def of_packed(cls, name: str, packed: "PackedFile", file: WatchedFile | None) -> "Source":
        source = cls(name, lambda: _loaded(_chunks_of(packed)), rereadable=True, file=file)
        source.packed = packed
        source.origins = source.origins or [chunk.path for chunk in packed.chunks[:1]]
        return source

    def chunks(self, limits: Limits, *, again: bool) -> Iterator[Chunk]:
        if self.lasting and (self.packed or limits == Limits()):
            return iter(self.lasting().chunks)
        if self.packed:
            return _chunks_of(self.packed)
        return (
            Chunk(len(records), records.sequences.total, share, records)
            for records, share in self.batches(limits, again=again)
        )

    def keep_in(self, files: KeptFiles, most_bytes: int) -> None:
        """From now on, a packed copy that is kept already, or fits, is read once for all jobs that share `files`."""
        if not self.packed or self.lasting or not (kept := files.find(self.packed, most_bytes)):
            return
        chunks = [replace(chunk, held=held) for chunk, held in zip(_chunks_of(self.packed), kept.chunks, strict=True)]
        runs = [_as_one(chunks[some], held) for some, held in kept.runs]
        self.lasting = lambda: Lasting(chunks, runs)
        self._read = lambda: _loaded(chunks)
        self.preview = None

    def digest(self) -> str:
        """Of all that it holds. A file's is the same with and without a packed copy."""
        import hashlib

        if self.packed:
            return self.packed.source.sha256
        if self.file:
            return Fingerprint.of(self.file).sha256
        digests = [hashlib.sha256() for _ in range(5)]
        for records, _ in self.batches(Limits(), again=True):
            sequences = records.sequences
            titles = records.titles
            if self.is_picked:
                titles = Batch.of([name.encode(errors="replace") for name in records.ids()])
            arrays = (sequences.flat(), sequences.lengths, titles.flat(), titles.lengths, records.lower_case_letters())
            for digest, array in zip(digests, arrays, strict=True):
                digest.update(array.tobytes())
        return hashlib.sha256(b"".join(digest.digest() for digest in digests)).hexdigest()

    def remember_ids(self) -> None:
        """Lets ids_and_lengths work after the job, even if this cannot be read again."""
        self._remembered = None if self.is_rereadable else []

    def ids_and_lengths(self) -> Iterator[tuple[str, int]]:
        """It takes a pass of its own, which must come before the job's unless remember_ids was called."""
        passing = ((records.titles, records.sequences.lengths) for records, _ in self.batches(Limits(), again=True))
        for titles, lengths in self._remembered or passing:
            yield from zip(map(id_of, titles.pieces()), lengths.tolist(), strict=True)

    def head(self) -> Records:
        """The first records: at least two if there are two, and the same however the input is cut."""
        if not self._head:
            self._rest = self._numbered()
            records = letters = 0
            while records < 2 or (records <= _HEAD_RECORDS and letters <= self.head_letters):
                portion = next(self._rest, None)
                if portion is None:
                    self._complete = True
                    break
                self._head.append(portion)
                records += len(portion.records)
                letters += portion.records.sequences.total
            if not self._head:
                raise InputError(f"{self.name} is empty: it holds no sequences")
        first = Records.join([portion.records.take(slice(_HEAD_RECORDS + 2)) for portion in self._head])
        enough = next(slices_within(first.sequences.lengths, self.head_letters, _HEAD_RECORDS))
        return first.take(slice(max(2, enough.stop)))

    def release(self) -> None:
        """Frees the first records, if they can be read again."""
        if self.is_rereadable:
            self._head = []
            self._rest = None
            self._complete = False
            self.preview = None

    def batches(self, limits: Limits, *, again: bool = False) -> Iterator[Portion]:
        """With `again`, a pipe is copied to a temporary file for the passes to come."""
        held: list[Portion] = []
        letters = records = 0
        for portion in self._portions(again):
            for piece in slices_within(portion.records.sequences.lengths, limits.letters, limits.records):
                part = portion.part(piece)
                letters += part.records.sequences.total
                records += len(part.records)
                if held and (letters > limits.letters or records > limits.records):
                    yield _drained(held)
                    letters = part.records.sequences.total
                    records = len(part.records)
                held.append(part)
        if held:
            yield _drained(held)

    def _numbered(self) -> Iterator[Portion]:
        done = 0
        for records, share in self._read():
            if len(records):
                yield Portion(replace(records, places=np.arange(done, done + len(records))), share)
            done += len(records)

    def _portions(self, again: bool) -> Iterator[Portion]:
        if not self._head:
            self.head()
        rest = self._rest
        self._rest = None
        if self._complete:
            yield from self._head
        elif rest is not None:
            if again and not self.is_rereadable:
                self._spool = scratch_file()
                weakref.finalize(self, self._spool.close)
            for number, portion in enumerate(chain(self._head, rest)):
                if self._spool and number >= len(self._head):
                    pickle.dump(portion, self._spool)
                elif not self._spool and self._remembered is not None:
                    self._remembered.append((portion.records.titles.trimmed(), portion.records.sequences.lengths))
                yield portion
        elif self.is_rereadable:
            yield from self._numbered()
        else:
            assert self._spool is not None, "the first pass must ask for another"
            yield from self._head
            yield from _replayed(self._spool)


def _chunks_of(packed: "PackedFile") -> Iterator[Chunk]:
    total = packed.letters + packed.count
    return (Chunk(chunk.count, chunk.letters, (chunk.letters + chunk.count) / total, chunk) for chunk in packed.chunks)


def _loaded(chunks: Iterable[Chunk]) -> Iterator[Portion]:
    return (Portion(chunk.load(), chunk.share) for chunk in chunks)


def _as_one(chunks: list[Chunk], held: KeptChunk) -> Chunk:
    count = sum(chunk.count for chunk in chunks)
    letters = sum(chunk.letters for chunk in chunks)
    return Chunk(count, letters, sum(chunk.share for chunk in chunks), held)


def _drained(held: list[Portion]) -> Portion:
    joined = Portion(Records.join([part.records for part in held]), sum(part.share for part in held))
    held.clear()
    return joined


def _replayed(spool: IO[bytes]) -> Iterator[Portion]:
    position = 0  # Its own, as two passes may overlap.
    while spool.seek(position) < os.fstat(spool.fileno()).st_size:
        portion = pickle.load(spool)
        position = spool.tell()
        yield portion


def with_last(portions: Iterator[T]) -> Iterator[tuple[T, bool]]:
    """Each portion, and whether it is the last."""
    current = next(portions, None)
    while current is not None:
        following = next(portions, None)
        yield current, following is None
        current = following
