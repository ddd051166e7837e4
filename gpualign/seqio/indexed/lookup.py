"""Records and regions by id: through the index where the file allows one, else from one streamed pass."""

import re
import weakref
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from gpualign.model.alphabet import LOWER_CASE
from gpualign.model.errors import InputError
from gpualign.model.printable import unescaped
from gpualign.model.records import MAX_SEQUENCE_LENGTH, decode_text
from gpualign.seqio.formats.entries import Entry
from gpualign.seqio.indexed.fai import FastaIndex, StaleIndex, accessions_in
from gpualign.seqio.safe_files.scratch import scratch_file
from gpualign.seqio.source import Limits, Source

_POSITION = r"(\d[\d,]{0,24})"
# As in samtools, either end may be left open.
_REGION = re.compile(rf"(.*):(?=-?\d){_POSITION}?(?:-{_POSITION}?)?", re.DOTALL)


class _Spooled(NamedTuple):
    """Where a record lies in a spool. Its title comes before its codes, and any qualities after them."""

    offset: int  # Of its codes.
    length: int
    has_qualities: bool
    place: int  # Its index in the source.
    title_length: int


class _Spool:
    """The records of a source in a temporary file: all of them, or those whose ids hold the text `wanted`."""

    def __init__(self, source: Source, wanted: str) -> None:
        self._file = scratch_file()
        weakref.finalize(self, self._file.close)
        self._records: dict[str, _Spooled] = {}
        self._repeated: set[str] = set()
        may_skip = wanted.isascii() and wanted not in "unnamed"
        for records, _ in source.batches(Limits(), again=True):
            if may_skip and wanted.encode() not in records.titles.data.tobytes():
                continue
            places = records.indices()
            for row, name in enumerate(records.ids()):
                if name in self._records:
                    self._repeated.add(name)
                elif wanted in name:
                    codes = records.sequences[row]
                    if records.lower_case is not None and len(marks := records.lower_case[row]):
                        codes = codes | marks * LOWER_CASE
                    qualities = b"" if records.qualities is None else records.qualities[row].tobytes()
                    title_length = self._file.write(records.titles[row].tobytes())
                    self._records[name] = _Spooled(
                        self._file.tell(), len(codes), bool(qualities), places[row], title_length
                    )
                    self._file.write(codes.tobytes() + qualities)

    def lengths(self, name: str) -> list[int]:
        if name not in self._records:
            return []
        length = self._records[name].length
        return [length, length] if name in self._repeated else [length]

    def place(self, name: str) -> int:
        return self._records[name].place

    def title(self, name: str) -> bytes:
        record = self._records[name]
        self._file.seek(record.offset - record.title_length)
        return self._file.read(record.title_length)

    def ids_with(self, accession: str) -> list[str]:
        return self._by_accession.get(accession.encode(errors="replace"), [])

    def fetch(self, name: str, start: int, end: int) -> tuple[bytes, bytes]:
        offset, length, has_qualities, *_ = self._records[name]
        self._file.seek(offset + start)
        codes = self._file.read(end - start)
        self._file.seek(offset + length + start)
        return codes, self._file.read(end - start) if has_qualities else b""

    @cached_property
    def _by_accession(self) -> dict[bytes, list[str]]:
        ids = defaultdict(list)
        for name in self._records:
            for accession in accessions_in(name.encode()):
                ids[accession].append(name)
        return ids


class Found(NamedTuple):
    entry: Entry  # Its codes carry LOWER_CASE bits. In its title, any region follows the id.
    place: int  # The record's index in its input.


class _Meaning(NamedTuple):
    name: str
    region: re.Match[str] | None


class Lookup:
    """Serves `ID`, `ID:START` and `ID:START-END`, 1-based and inclusive. A unique accession may stand for its id.

    An id that looks like a region wins, and any id wins over an accession.
    """

    def __init__(self, source: Source, only: str | None = None) -> None:
        self._source = source
        self._only = only
        self._index = FastaIndex.open(source.file) if source.file and source.is_plain_fasta() else None
        self._may_rebuild = True

    def __contains__(self, locator: str) -> bool:
        if self._index:
            with suppress(StaleIndex):
                return bool(_meanings(self._index, locator))
        return bool(_meanings(self._spool, locator))

    def fetch(self, locator: str) -> Found:
        while self._index and self._source.file:
            try:
                if meanings := _meanings(self._index, locator):
                    return self._fetch_from(self._index, locator, meanings)
                break  # An id that the index lacks may still be in the file.
            except StaleIndex:
                self._index = FastaIndex.rebuilt(self._source.file) if self._may_rebuild else None
                self._may_rebuild = False
        if meanings := _meanings(self._spool, locator):
            return self._fetch_from(self._spool, locator, meanings)
        raise InputError(f"{self._source.name} has no record {locator!r}: an id is a header's first word")

    @cached_property
    def _spool(self) -> _Spool:
        # What comes before the first colon or escape is in the id, whichever way the locator is read.
        return _Spool(self._source, re.split(r"[:\\]", self._only or "")[0])

    def _fetch_from(self, table: FastaIndex | _Spool, locator: str, meanings: list[_Meaning]) -> Found:
        source = self._source.name
        name, region = meanings[0]
        table.fetch(name, 0, 0)  # This raises if the index is stale, so that no error below rests on one.
        if len(meanings) > 1:
            shown = " and ".join(meaning.name for meaning in meanings[:2])
            raise InputError(f"{source}: {locator!r} is in several ids, such as {shown}; give the whole id")
        length, *repeats = table.lengths(name)
        if repeats:
            raise InputError(f"{source} holds the id {name!r} more than once: rename one of the records")
        if length > MAX_SEQUENCE_LENGTH:
            raise InputError(f"{source}: {name} is longer than {MAX_SEQUENCE_LENGTH:,} letters, the limit; split it")
        start = _position(region and region[2], default=1)
        end = _position(region and region[3], default=length)
        if region and max(start, end) > length:
            raise InputError(f"{source}: the region {locator} is out of range; {name} has {length:,} letters")
        if region and not 1 <= start <= end:
            raise InputError(f"{source}: the region {locator} is out of range; give 1 <= START <= END")
        codes, qualities = table.fetch(name, start - 1, end)
        title = name + locator[region.end(1) :] if region else name
        title += decode_text(table.title(name)).lstrip().removeprefix(name)
        return Found(Entry(codes, title.encode(errors="replace"), qualities), 0 if self._only else table.place(name))


def _position(text: str | None, default: int) -> int:
    return int(text.replace(",", "")) if text else default


def _meanings(table: FastaIndex | _Spool, locator: str) -> list[_Meaning]:
    """Returns the records that a locator may mean."""
    candidates = [_Meaning(locator, None)]
    if region := _REGION.fullmatch(locator):
        candidates.append(_Meaning(region[1], region))
    if "\\" in locator:  # Our own output spells control characters out.
        candidates += [_Meaning(unescaped(name), region) for name, region in candidates]
    for meaning in candidates:
        if table.lengths(meaning.name):
            return [meaning]
    for name, region in candidates:
        if ids := table.ids_with(name):
            return [_Meaning(found, region) for found in ids]
    return []
