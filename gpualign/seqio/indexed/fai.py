"""Fetching records through a .fai index, which is searched on disk and checked against its FASTA file before use."""

import os
import re
import weakref
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gpualign.model.alphabet import CASED_ENCODING
from gpualign.model.batch import Array
from gpualign.model.errors import GpualignError
from gpualign.seqio.indexed.fai_writer import LONG_RECORD, FastaFacts, write_fai
from gpualign.seqio.indexed.fasta_bytes import FaiEntry, FastaBytes
from gpualign.seqio.safe_files.cache import cache_path, make_cache_folder, read_note, write_note
from gpualign.seqio.safe_files.fingerprint import WatchedFile, stamp_of

if TYPE_CHECKING:
    from gpualign.seqio.indexed.with_pyfaidx import LetterFetcher

_NOTE = ".fai-checked"
_PASSES_BEFORE_A_TABLE = 16

KeysOf = Callable[[bytes], list[bytes]]  # Returns the keys by which a record with this id can be found.


class StaleIndex(Exception):
    """The index does not describe its FASTA file."""


def fai_places(fasta: Path) -> list[Path]:
    return [fasta.with_name(fasta.name + ".fai"), cache_path(fasta, ".fai")]


class FastaIndex:
    def __init__(self, fasta: WatchedFile, path: Path, facts: FastaFacts) -> None:
        self.path = path
        self._fasta = fasta
        self._text = FastaBytes(fasta)
        self._facts = facts
        self._stream = path.open("rb")
        weakref.finalize(self, self._stream.close)
        self._repeated = {name.encode("latin-1") for name in facts.repeated}
        self._checked: set[FaiEntry] = set()
        self._passes = 0
        self._line_offsets: Array | None = None  # The offset of each newline in the index.
        self._last_search: tuple[bytes, KeysOf, dict[int, FaiEntry]] = b"", _whole_name, {}
        self._tables: dict[KeysOf, tuple[Array, Array]] = {}

    @classmethod
    def open(cls, fasta: WatchedFile) -> "FastaIndex | None":
        """Returns a plain FASTA file's index, which is written if there is none, or None if it cannot have one."""
        note = read_note(fasta.path, _NOTE)
        if isinstance(note, dict) and note.get("fasta") != fasta.stamp:
            note = None
        if note and note.get("fai") is None:
            return None
        for place in fai_places(fasta.path):
            with suppress(OSError, StaleIndex, KeyError, TypeError):
                if note and note["fai"] == stamp_of(place.stat()):
                    return cls(fasta, place, FastaFacts(note["repeated"], note["omitted"], note["even"]))
                if place.stat().st_mtime_ns >= fasta.path.stat().st_mtime_ns:
                    index = cls(fasta, place, FastaFacts([], [], []))
                    if index._lists_every_record():
                        index._write_note()
                        return index
        return cls.rebuilt(fasta)

    @classmethod
    def rebuilt(cls, fasta: WatchedFile) -> "FastaIndex | None":
        """Writes a new index. An index only saves time, so this returns None if none can be written."""
        for place in fai_places(fasta.path):
            with suppress(OSError, GpualignError):
                return cls.written(fasta, place)
        return None

    @classmethod
    def written(cls, fasta: WatchedFile, place: Path) -> "FastaIndex | None":
        if place.parent != fasta.path.parent:
            make_cache_folder(place)
        if (facts := write_fai(fasta, place)) is None:
            _note(fasta, {"fai": None})
            return None
        index = cls(fasta, place, facts)
        index._write_note()
        return index

    @property
    def repeated_ids(self) -> list[str]:
        return self._facts.repeated

    def lengths(self, name: str) -> list[int]:
        """Returns a list with the length of the record with this id.

        The list is empty if there is no such record, and holds the length twice if the id is repeated.
        """
        entries = self._search(name.encode(errors="replace"), _whole_name).values()
        lengths = [entry.length for entry in entries]
        is_repeated = any(entry.name in self._repeated for entry in entries)
        return lengths * 2 if is_repeated else lengths

    def place(self, name: str) -> int:
        """Returns the record's place in the file, counted from 0."""
        if self._line_offsets is None:
            ends = [
                start + np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) for start, block in self._blocks()
            ]
            self._line_offsets = np.concatenate(ends)
        (offset, _), *_ = self._search(name.encode(errors="replace"), _whole_name).items()
        line = int(self._line_offsets.searchsorted(offset))
        return line + bisect_right(self._facts.omitted, line)

    def ids_with(self, accession: str) -> list[str]:
        entries = self._search(accession.encode(errors="replace"), accessions_in).values()
        return [entry.name.decode(errors="replace") for entry in entries]

    def fetch(self, name: str, start: int, end: int) -> tuple[bytes, bytes]:
        """Returns the codes of a 0-based region, with their LOWER_CASE bits, and empty qualities."""
        entry = next(iter(self._search(name.encode(errors="replace"), _whole_name).values()), None)
        if entry is None or end > entry.length:
            raise StaleIndex
        self._check(entry)
        letters = self._fetcher.fetch(entry, start, end) if end > start else b""
        return letters.translate(CASED_ENCODING), b""

    def title(self, name: str) -> bytes:
        entry, *_ = self._search(name.encode(errors="replace"), _whole_name).values()
        return self._text.line_before(entry)[1:].rstrip(b"\r\n")

    @cached_property
    def _fetcher(self) -> "LetterFetcher":
        from gpualign.seqio.indexed.with_pyfaidx import LetterFetcher

        return LetterFetcher(self._fasta)

    def _check(self, entry: FaiEntry) -> None:
        """Checks a whole record against its entry, once. One stray character would shift every later position."""
        if entry in self._checked or (line := entry.line().decode("latin-1")) in self._facts.even:
            return
        if not (self._text.lies_between_headers(entry) and self._text.has_even_lines(entry)):
            raise StaleIndex
        self._checked.add(entry)
        if entry.length >= LONG_RECORD:
            self._facts.even.append(line)
            self._write_note()

    def _write_note(self) -> None:
        _note(self._fasta, {"fai": stamp_of(os.fstat(self._stream.fileno()))} | self._facts._asdict())

    def _lists_every_record(self) -> bool:
        """Returns whether the index is complete. Another tool's may be truncated or old, or may omit a repeated id."""
        count = 0
        last = b""
        for _, block in self._blocks():
            count += block.count(b"\n")
            last = block
        if not last.endswith(b"\n") or not self._text.lies_between_headers(_entry_of(last.splitlines()[-1])):
            return False
        return count == sum(map(len, self._text.header_offsets()))

    def _blocks(self) -> Iterator[tuple[int, bytes]]:
        offset = self._stream.seek(0)
        while block := self._stream.read(1 << 20) + self._stream.readline(1 << 25):
            yield offset, block
            offset += len(block)

    def _search(self, key: bytes, keys_of: KeysOf) -> dict[int, FaiEntry]:
        """Returns the matching entries, by their offsets in the index.

        The first few searches each read through the index. Later ones use a table of hashes.
        """
        if not key:
            return {}
        if self._last_search[:2] != (key, keys_of):  # An id is searched for its length, and then for its letters.
            self._passes += 1
            lines = self._read_through(key) if self._passes <= _PASSES_BEFORE_A_TABLE else self._probe(key, keys_of)
            entries = {at: _entry_of(line) for at, line in lines if key in keys_of(line.partition(b"\t")[0])}
            self._last_search = key, keys_of, entries
        return self._last_search[2]

    def _read_through(self, key: bytes) -> Iterator[tuple[int, bytes]]:
        """Yields the lines whose id holds the key as a whole word."""
        word = re.compile(rb"%s(?![^\t|.])(?<![^\n|]%s)" % (re.escape(key), re.escape(key)))
        for offset, block in self._blocks():
            places = word.finditer(block) if key in block else ()  # The plain search is far quicker.
            for start in dict.fromkeys(block.rfind(b"\n", 0, found.start()) + 1 for found in places):
                yield offset + start, block[start : block.find(b"\n", start) + 1]

    def _probe(self, key: bytes, keys_of: KeysOf) -> Iterator[tuple[int, bytes]]:
        if keys_of not in self._tables:
            self._tables[keys_of] = self._hash_table(keys_of)
        hashes, offsets = self._tables[keys_of]
        for offset in offsets[hashes.searchsorted(hash(key)) : hashes.searchsorted(hash(key), "right")].tolist():
            self._stream.seek(offset)
            yield offset, self._stream.readline()

    def _hash_table(self, keys_of: KeysOf) -> tuple[Array, Array]:
        """Returns the sorted hashes of the keys, and the offset of each one's line."""
        hashes = [np.zeros(0, np.int64)]
        offsets = [np.zeros(0, np.int64)]
        for start, block in self._blocks():
            lines = block.split(b"\n")
            keys = [keys_of(line.partition(b"\t")[0]) for line in lines]
            sizes = np.fromiter(map(len, lines), np.int64) + 1
            hashes.append(np.fromiter(map(hash, chain.from_iterable(keys)), np.int64))
            offsets.append(np.repeat(start + sizes.cumsum() - sizes, np.fromiter(map(len, keys), np.int64)))
        joined = np.concatenate(hashes)
        order = np.argsort(joined)
        return joined[order], np.concatenate(offsets)[order]


def _note(fasta: WatchedFile, facts: Mapping[str, object]) -> None:
    """Notes in the cache what was checked. A small file gets no note, since checking it again is as quick."""
    with suppress(OSError):
        if fasta.path.stat().st_size >= LONG_RECORD:
            write_note(fasta.path, _NOTE, {"fasta": fasta.stamp, **facts})


def _whole_name(name: bytes) -> list[bytes]:
    return [name]


def _entry_of(line: bytes) -> FaiEntry:
    name, *numbers = line.split() or [b""]
    if len(numbers) != 4 or not all(number.isdigit() and len(number) < 19 for number in numbers):
        raise StaleIndex
    return FaiEntry(name, *map(int, numbers))


def accessions_in(name: bytes) -> list[bytes]:
    """Returns P69905 and HBA_HUMAN for sp|P69905|HBA_HUMAN, and NM_000518 for NM_000518.5."""
    fields = [field for field in name.split(b"|")[1:] if field]
    parts = (field.rpartition(b".") for field in fields or [name])
    return list(dict.fromkeys(fields + [stem for stem, _, version in parts if stem and version.isdigit()]))
