"""Records and regions by id: through the index where the file allows one, else from one streamed pass."""

import re
import tempfile
import weakref
from collections.abc import Collection

from gpualign.model.alphabet import LOWER_CASE
from gpualign.model.batch import Batch
from gpualign.model.errors import InputError
from gpualign.model.records import Records
from gpualign.seqio.fai import FastaIndex
from gpualign.seqio.source import Limits, Source

_REGION = re.compile(r"(.*):(\d[\d,]*)-(\d[\d,]*)", re.DOTALL)


class _Spool:
    """The records of a source in a temporary file."""

    def __init__(self, source: Source, wanted: Collection[str] | None) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._places: dict[str, tuple[int, int, bool]] = {}  # Offset, length, whether qualities follow.
        self._repeated: set[str] = set()
        self._name = source.name
        for records, _ in source.batches(Limits()):
            for row, name in enumerate(records.ids()):
                if name in self._places:
                    self._repeated.add(name)
                elif wanted is None or name in wanted:
                    codes = records.sequences[row]
                    if records.lower_case is not None and len(marks := records.lower_case[row]):
                        codes = codes | marks * LOWER_CASE
                    qualities = b"" if records.qualities is None else records.qualities[row].tobytes()
                    self._places[name] = (self._file.tell(), len(codes), bool(qualities))
                    self._file.write(codes.tobytes() + qualities)

    def length(self, name: str) -> int | None:
        if name in self._repeated:
            raise InputError(f"{self._name} holds the id {name!r} more than once: rename one of the records")
        return self._places[name][1] if name in self._places else None

    def fetch(self, name: str, start: int, end: int) -> tuple[bytes, bytes]:
        offset, length, has_qualities = self._places[name]
        self._file.seek(offset + start)
        codes = self._file.read(end - start)
        self._file.seek(offset + length + start)
        return codes, self._file.read(end - start) if has_qualities else b""


class Lookup:
    """Serves `ID` and `ID:START-END`, 1-based and inclusive. An id that looks like a region wins."""

    def __init__(self, source: Source, only: str | None = None) -> None:
        self._source = source
        self._index = FastaIndex.open(source.path) if source.path else None
        self._spool: _Spool | None = None
        self._wanted = None if only is None else {only, only.rpartition(":")[0]}

    def __contains__(self, locator: str) -> bool:
        return bool(self._index and self._locate(self._index, locator)) or bool(self._locate(self._streamed, locator))

    def fetch(self, locator: str) -> tuple[bytes, bytes]:
        """The cased codes, and the qualities if there are any."""
        # Whatever the index cannot vouch for, an error too, is settled by reading the file.
        place = self._locate(self._index, locator) if self._index else None
        if self._index and place and place[2] <= place[3] and (codes := self._index.fetch(*place[:3])) is not None:
            return codes, b""
        place = self._locate(self._streamed, locator)
        if place is None:
            raise InputError(f"{self._source.name} has no record {locator!r}: an id is a header's first word")
        name, start, end, length = place
        if end > length:
            raise InputError(
                f"{self._source.name}: the region {locator} is out of range; {name} has {length:,} letters"
            )
        return self._streamed.fetch(name, start, end)

    @property
    def _streamed(self) -> _Spool:
        if self._spool is None:
            self._spool = _Spool(self._source, self._wanted)
        return self._spool

    def _locate(self, table: FastaIndex | _Spool, locator: str) -> tuple[str, int, int, int] | None:
        """The id, the 0-based start and end, and the record's length."""
        if (length := table.length(locator)) is not None:
            return locator, 0, length, length
        region = _REGION.fullmatch(locator)
        if region is None or (length := table.length(region[1])) is None:
            return None
        start, end = (int(number.replace(",", "")) for number in region.group(2, 3))
        if not 1 <= start <= end:
            raise InputError(f"{self._source.name}: the region {locator} is out of range; give 1 <= START <= END")
        return region[1], start - 1, end, length


def records_of(fetched: dict[str, tuple[bytes, bytes]]) -> Records:
    codes, qualities = zip(*fetched.values(), strict=True)
    titles = Batch.of([locator.encode(errors="replace") for locator in fetched])
    return Records(Batch.of(codes), titles, Batch.of(qualities) if any(qualities) else None).with_case_apart()
