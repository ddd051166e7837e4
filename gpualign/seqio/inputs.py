"""Whatever a caller gives as sequences, as a Source."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Batch, slices_within
from gpualign.model.errors import GpualignWarning, InputError
from gpualign.model.records import MAX_SEQUENCE_LENGTH, Records
from gpualign.seqio.fai import cache_path
from gpualign.seqio.letters import Reading
from gpualign.seqio.lookup import Lookup, records_of
from gpualign.seqio.packed import SUFFIX, PackedFile, is_packed
from gpualign.seqio.reader import read_records
from gpualign.seqio.source import Limits, Portion, Source
from gpualign.seqio.text import TextFile, whole_lines

_BLOCK = Limits(letters=1 << 20, records=1 << 14)
_LETTERS = re.compile(r"[A-Za-z*\-\s]*")


class _Record(Protocol):
    """A Biopython or pyfaidx record or sequence."""

    def __len__(self) -> int: ...


Sequences: TypeAlias = "str | bytes | os.PathLike[str] | Database | _Record | Iterable[Any]"


class Argument(str):
    """Text from the command line, where letters must follow `seq:`."""

    __slots__ = ()


class Database:
    """Sequences read and encoded once, and held in memory, to be used in many calls.

    A path given straight to a function is streamed instead, in bounded memory.
    """

    def __init__(self, sequences: Sequences) -> None:
        source = open_source(sequences, "target", keep_case=True)
        self._name = source.name
        self._records = Records.join([records for records, _ in source.batches(Limits())])

    @classmethod
    def _of(cls, name: str, records: Records) -> "Database":
        database = cls.__new__(cls)
        database._name, database._records = name, records
        return database

    @property
    def ids(self) -> list[str]:
        return self._records.ids()

    @property
    def residues(self) -> int:
        return self._records.sequences.total

    def __len__(self) -> int:
        return len(self._records)

    def __repr__(self) -> str:
        return f"Database({self._name!r}, {len(self):,} sequences, {self.residues:,} residues)"


def open_source(sequences: Sequences, role: str, *, keep_gaps: bool = False, keep_case: bool = False) -> Source:
    """`role` names the input in messages, and its records if they have no ids."""
    if isinstance(sequences, Database):
        return Source.of(sequences._name, sequences._records)
    reading = Reading(f"the {role}", role, keep_gaps, keep_case)
    if isinstance(sequences, os.PathLike):
        return _file_source(Path(sequences), reading)
    if isinstance(sequences, bytes | bytearray | memoryview):
        text = bytes(sequences)
        return _text_source(text, reading) if _has_header(text) else _literal_source(text, reading)
    if isinstance(sequences, str):
        return _string_source(sequences, reading)
    if _is_record(sequences):
        return Source.of(reading.name, _records([_entry(sequences, role, reading)]))
    if hasattr(sequences, "read") and callable(sequences.read):
        contents = sequences.read()
        return _text_source(contents.encode() if isinstance(contents, str) else contents, reading)
    if isinstance(sequences, list | tuple) and set(map(type, sequences)) == {str}:
        return Source(reading.name, lambda: _plain_strings(sequences, reading), rereadable=True)
    if isinstance(sequences, Iterable):
        repeatable = iter(sequences) is not sequences and isinstance(sequences, Sized)
        return Source(reading.name, lambda: _iterate(sequences, reading), rereadable=repeatable)
    raise InputError(f"the {role} is a {type(sequences).__name__}: give letters, a path, or records")


def file_of(argument: str) -> tuple[Path, str | None] | None:
    """The file that an argument names, and the id or region after it. The longest existing path wins."""
    cuts = [len(argument), *(at for at in reversed(range(len(argument))) if argument[at] == ":")]
    for cut in cuts:
        if argument[:cut] == "seq" and cut < len(argument):
            break
        if os.path.exists(argument[:cut]):  # noqa: PTH110 (Path.exists raises on a name that is too long)
            return Path(argument[:cut]), argument[cut + 1 :] if cut < len(argument) else None
    return None


def _string_source(text: str, reading: Reading) -> Source:
    if text == "-":
        return _file_source(None, reading)
    encoded = text.encode(errors="replace")
    file = file_of(text) if len(text) < 8192 else None
    if not isinstance(text, Argument):
        if _has_header(encoded):
            return _text_source(encoded, reading)
        if _LETTERS.fullmatch(text) and file and file[0].is_file():
            raise InputError(f"{text!r} is both letters and a file's name: give Path({text!r}) or 'seq:{text}'")
        if _LETTERS.fullmatch(text) or (not file and not re.search(r"[./\\:]", text)):
            return _literal_source(encoded, reading)
    if file is None and text.startswith("seq:"):
        return _literal_source(encoded.removeprefix(b"seq:"), reading)
    if file is None:
        hint = f"for letters, write seq:{text[:20]}" if text.isalpha() else "check the path"
        raise InputError(f"{text[:200]}: no such file; {hint}")
    path, locator = file
    source = _file_source(path, reading)
    if locator is None:
        return source
    return Source.of(text, records_of({locator: Lookup(source, only=locator).fetch(locator)}))


def _has_header(text: bytes) -> bool:
    return text[:100].lstrip()[:1] in (b">", b"@") and b"\n" in text


def _file_source(path: Path | None, reading: Reading) -> Source:
    """From the packed copy, if there is one that is fresh."""
    if path is None or not path.is_file():
        return text_file_source(path, reading)
    if is_packed(path):
        if reading.keep_gaps:
            raise InputError(f"{path} is a packed copy, which keeps no gaps: give the file that it was made from")
        return Source.of_packed(str(path), PackedFile.open(path), None)
    if reading.keep_gaps:
        return text_file_source(path, reading)
    for copy in (path.with_name(path.name + SUFFIX), cache_path(path, SUFFIX)):
        if os.path.exists(copy):  # noqa: PTH110
            try:
                packed = PackedFile.open(copy)
                if packed.id_from_name in (None, _id_from_name(path)) and packed.source.matches(path):
                    return Source.of_packed(str(path), packed, path)
                problem = f"{copy} is stale"
            except (InputError, OSError) as error:
                problem = str(error)
            message = f"{problem}, so it is not used: run `gpualign index {path}`"
            warnings.warn(message, GpualignWarning, stacklevel=2)
    return text_file_source(path, reading)


def text_file_source(path: Path | None, reading: Reading) -> Source:
    regular = path is not None and path.is_file()
    reading.name = TextFile(path).name
    if regular and path is not None:
        reading.default_id = _id_from_name(path)

    def read() -> Iterator[Portion]:
        file, reported = TextFile(path), 0.0
        for records in read_records(file.blocks(), reading):
            yield Portion(records, file.share_read - reported)
            reported = file.share_read

    return Source(reading.name, read, rereadable=regular, path=path if regular else None)


def _id_from_name(path: Path) -> str:
    return re.sub(r"\s", "_", path.name.partition(".")[0]) or "sequence"


def _text_source(text: bytes, reading: Reading) -> Source:
    def read() -> Iterator[Portion]:
        return (Portion(records, 0.0) for records in read_records(whole_lines([text], reading.name), reading))

    return Source(reading.name, read, rereadable=True)


def _literal_source(text: bytes, reading: Reading) -> Source:
    return Source.of(reading.name, _records([_entry(text, reading.default_id, reading)]))


def _is_record(item: object) -> bool:
    return type(item).__module__.partition(".")[0] in ("Bio", "pyfaidx") and (
        hasattr(item, "reverse_complement") or hasattr(type(item), "long_name")
    )


def _entry(item: Any, name: str, reading: Reading) -> tuple[bytes, bytes, bytes]:
    """One sequence's codes, title and qualities."""
    qualities = b""
    if isinstance(item, tuple) and len(item) == 2:
        codes, _, qualities = _entry(item[1], str(item[0]), reading)
        return codes, str(item[0]).encode(), qualities
    if _is_record(item):
        name = getattr(item, "id", None) or getattr(item, "name", None) or name
        qualities = bytes(33 + phred for phred in getattr(item, "letter_annotations", {}).get("phred_quality", ()))
        item = str(getattr(item, "seq", item))
    if not isinstance(item, str | bytes | bytearray):
        raise InputError(f"{reading.name} holds a {type(item).__name__}: give letters, (id, letters) or records")
    text = item.encode(errors="replace") if isinstance(item, str) else bytes(item)
    if not text.isalpha() and (stray := re.search(rb"[A-Za-z]\d|\d[A-Za-z]|\.[A-Za-z]{1,5}$", text)):
        raise InputError(
            f"{reading.name}: {stray[0].decode()!r} in {name} is not sequence letters; use A to Z and * only"
        )
    codes = reading.encode_sequence(text, None)
    return codes, name.encode(), qualities if len(qualities) == len(codes) else b""


def _records(entries: list[tuple[bytes, bytes, bytes]]) -> Records:
    codes, titles, qualities = zip(*entries, strict=True)
    return Records(Batch.of(codes), Batch.of(titles), Batch.of(qualities) if any(qualities) else None).with_case_apart()


def _iterate(items: Iterable[Any], reading: Reading) -> Iterator[Portion]:
    share = 1 / len(items) if isinstance(items, Sized) and len(items) else 0.0
    held: list[tuple[bytes, bytes, bytes]] = []
    letters = 0
    for number, item in enumerate(items.items() if isinstance(items, Mapping) else items, 1):
        nested = isinstance(item, os.PathLike | Database)
        if not nested:
            held.append(_entry(item, f"{reading.default_id}{number}", reading))
            letters += len(held[-1][0])
        if held and (nested or letters >= _BLOCK.letters or len(held) >= _BLOCK.records):
            yield Portion(_records(held), share * len(held))
            held, letters = [], 0
        if nested:
            for records, part in open_source(item, reading.default_id, keep_case=reading.keep_case).batches(_BLOCK):
                yield Portion(records, share * part)
    if held:
        yield Portion(_records(held), share * len(held))


def _plain_strings(strings: Sequence[str], reading: Reading) -> Iterator[Portion]:
    """A block at a time, where nothing needs to be skipped or explained."""
    lengths = np.fromiter(map(len, strings), np.int64, len(strings))
    for rows in slices_within(lengths, _BLOCK.letters, _BLOCK.records):
        names = [f"{reading.default_id}{number + 1}" for number in range(rows.start, rows.stop)]
        codes = np.frombuffer("".join(strings[rows]).encode(errors="replace").translate(reading.encoding), np.uint8)
        if codes.max(initial=0) < len(LETTERS) and lengths[rows].max() <= MAX_SEQUENCE_LENGTH:
            records = Records(Batch.packed(codes, lengths[rows]), Batch.of([name.encode() for name in names]))
        else:
            records = _records([_entry(text, name, reading) for text, name in zip(strings[rows], names, strict=True)])
        yield Portion(records, len(records) / len(strings))
