"""Whatever a caller gives as sequences, as a Source."""

import inspect
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence, Sized
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.choices import InputFormat, check_choice
from gpualign.model.errors import InputError, warn
from gpualign.model.records import MAX_SEQUENCE_LENGTH, Records
from gpualign.seqio.entries import BLOCK_LETTERS, BLOCK_RECORDS, Entry, records_of
from gpualign.seqio.files import file_of, file_source, missing_file, record_source, text_source
from gpualign.seqio.formats.unread import refuse_database_name
from gpualign.seqio.joined import JoinedSource
from gpualign.seqio.letters import Reading
from gpualign.seqio.objects import entry_of, is_one_record, items_of
from gpualign.seqio.source import Lasting, Limits, Portion, Source
from gpualign.seqio.text import TextFile

_LETTERS = re.compile(r"[A-Za-z*\-\s]*")
_LONGEST_NAME, _LONGEST_PATH = 30, 8192


class Argument(str):
    """Text from the command line, where letters must follow `seq:`."""

    __slots__ = ()


class Database:
    """Sequences read and encoded once, and held in memory, to be used in many calls.

    A path given straight to a function is streamed instead, in bounded memory.

    Args:
        sequences: Any input that the functions take.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Example:
        >>> gpualign.Database("examples/globins.fasta").ids[:2]
        ['HBB_HUMAN', 'HBB_HORSE']
    """

    def __init__(self, sequences: "Sequences", *, input_format: InputFormat = "auto") -> None:
        source = open_source(sequences, "target", keep_case=True, input_format=input_format)
        warn_if_it_may_be_a_name(sequences, "database")
        self._name, self._is_picked = source.name, source.is_picked
        self._records = Records.join([records for records, _ in source.batches(Limits())])

    @classmethod
    def _of(cls, name: str, records: Records) -> "Database":
        database = cls.__new__(cls)
        database._name, database._records, database._is_picked = name, records, False
        return database

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lasting"}

    @cached_property
    def _lasting(self) -> Lasting:
        """Every search is handed these same chunks, so what it works out from them serves the next."""
        return Lasting.of(self._records)

    @property
    def ids(self) -> list[str]:
        """The id of each sequence."""
        return self._records.ids()

    @property
    def residues(self) -> int:
        """The number of letters in all the sequences."""
        return self._records.sequences.total

    def __len__(self) -> int:
        return len(self._records)

    def __repr__(self) -> str:
        return f"Database({self._name!r}, {len(self):,} sequences, {self.residues:,} residues)"


# Sized stands for another library's sequence or record.
Sequences: TypeAlias = str | bytes | os.PathLike[str] | Database | Sized | Iterable[Any]


def open_source(
    sequences: Sequences,
    role: str,
    *,
    keep_gaps: bool = False,
    keep_case: bool = False,
    input_format: InputFormat = "auto",
) -> Source:
    """Opens any input as a Source. `role` names the input in messages, and names its records if they have no ids."""
    check_choice("--input-format", input_format, InputFormat)
    if isinstance(sequences, Database):
        source = Source.of(sequences._name, sequences._records)
        source.is_picked, source.lasting = sequences._is_picked, lambda: sequences._lasting
        return source
    reading = Reading(f"the {role}", role, keep_gaps, keep_case, input_format)
    if isinstance(sequences, os.PathLike):
        return file_source(Path(sequences), reading)
    if isinstance(sequences, bytes | bytearray | memoryview):
        text = bytes(sequences)
        return _contents_source(text, reading) if _is_contents(text, reading) else _one_record(text, reading)
    if isinstance(sequences, str):
        return _string_source(sequences, reading)
    if isinstance(sequences, list | tuple) and sequences and all(map(_names_a_file, sequences)):
        opened = partial(open_source, role=role, keep_gaps=keep_gaps, keep_case=keep_case, input_format=input_format)
        return JoinedSource(list(map(opened, sequences))) if len(sequences) > 1 else opened(sequences[0])
    if isinstance(sequences, list | tuple) and set(map(type, sequences)) == {str}:
        _warn_of_single_letters(sequences, reading)
        return Source(reading.name, lambda: _plain_strings(sequences, reading), rereadable=True)
    if is_one_record(sequences):
        return _one_record(sequences, reading)
    if _is_open_file(sequences):
        return text_source(TextFile(sequences, reading.name), reading)  # type: ignore[arg-type]
    if isinstance(sequences, Iterable) or hasattr(sequences, "sequences"):
        repeatable = isinstance(sequences, Sized) and not isinstance(sequences, Iterator)
        return Source(reading.name, lambda: _iterate(sequences, reading), rereadable=repeatable)
    raise InputError(f"the {role} is a {type(sequences).__name__}: give letters, a path, or records")


def warn_if_it_may_be_a_name(sequences: Sequences, role: str) -> None:
    """Warns of a word such as swissprot. Where many sequences are expected, it more likely names a missing file."""
    if type(sequences) is not str or not sequences.isalpha() or len(sequences) > _LONGEST_NAME:
        return
    is_dna = re.fullmatch("[ACGTUN]{3,}", sequences, re.IGNORECASE)
    if not is_dna and (not sequences.isupper() or re.search("[BJOU]|^N[RT]$", sequences)):
        warn(
            f"there is no file {sequences!r}, so those letters are taken as the {role}; "
            f"check the path, or write 'seq:{sequences}' if they are a sequence"
        )


def check_letters_name_no_database(text: str) -> None:
    """A word such as swissprot is letters, but may be meant as another tool's database."""
    if len(text) <= _LONGEST_NAME and not text.isupper():
        refuse_database_name(text)


def _names_a_file(item: object) -> bool:
    if type(item) is str:
        may_be_a_path = len(item) < _LONGEST_PATH and not _LETTERS.fullmatch(item)
        return may_be_a_path and os.path.isfile(item)  # noqa: PTH113 (Path raises on long text)
    return isinstance(item, os.PathLike | Argument)


def _is_open_file(item: object) -> bool:
    """Returns whether the item is an open file. Some libraries' collections also have a `read`, as a constructor."""
    read = getattr(item, "read", None)
    return callable(read) and not inspect.isclass(getattr(read, "__self__", None)) and not inspect.isfunction(read)


def _string_source(text: str, reading: Reading) -> Source:
    if text == "-":
        return text_source(TextFile(None), reading)
    encoded = text.encode(errors="replace")
    file = file_of(text) if len(text) < _LONGEST_PATH else None
    if not isinstance(text, Argument):
        if _is_contents(encoded, reading):
            return _contents_source(encoded, reading)
        if _LETTERS.fullmatch(text) and file and file[0].is_file():
            raise InputError(f"{text!r} is both letters and a file's name: give Path({text!r}) or 'seq:{text}'")
        if _LETTERS.fullmatch(text) or (not file and not re.search(r"[./\\:]", text)):
            check_letters_name_no_database(text)
            return _one_record(encoded, reading)
    if file is None and text.startswith("seq:"):
        return _one_record(encoded.removeprefix(b"seq:"), reading)
    if file is None:
        raise missing_file(text)
    path, locator = file
    return file_source(path, reading) if locator is None else record_source(path, locator, reading)


def _is_contents(text: bytes, reading: Reading) -> bool:
    """Returns whether the text is a file's contents, rather than a path or the letters of one sequence."""
    has_header = text[:100].lstrip()[:1] in (b">", b"@") and b"\n" in text
    return has_header or (b"\n" in text.strip() and not text.startswith(b"seq:"))


def _contents_source(text: bytes, reading: Reading) -> Source:
    name = reading.name

    def read() -> Iterator[Portion]:
        return text_source(TextFile(io.BytesIO(text), name), reading).batches(Limits(BLOCK_LETTERS, BLOCK_RECORDS))

    return Source(name, read, rereadable=True)


def _one_record(item: object, reading: Reading) -> Source:
    return Source.of(reading.name, _records([entry_of(item, reading.default_id, reading)]))


def _records(entries: Sequence[Entry]) -> Records:
    return records_of(entries).with_case_apart()


def _warn_of_single_letters(items: Sequence[Any], reading: Reading) -> None:
    """Warns of a list of single letters, which iterating over a sequence gives.

    A list with no repeats gets no warning, since that is how users look at a matrix's scores.
    """
    if (
        len(items) > 4
        and all(isinstance(item, str) and len(item) == 1 for item in items)
        and len(set(items)) < len(items)
    ):
        reading.warn_once("each of its items is one letter, and is taken as a sequence; join them if they are one")


def _iterate(collection: Any, reading: Reading) -> Iterator[Portion]:
    share = 1 / len(collection) if isinstance(collection, Sized) and len(collection) else 0.0
    held: list[Entry] = []
    first: list[Any] = []
    letters = 0
    for number, item in enumerate(items_of(collection, reading), 1):
        first += [item] * (number <= 100)
        nested = isinstance(item, os.PathLike | Database)
        if not nested:
            held.append(entry_of(item, f"{reading.default_id}{number}", reading))
            letters += len(held[-1].codes)
        if held and (nested or letters >= BLOCK_LETTERS or len(held) >= BLOCK_RECORDS):
            yield Portion(_records(held), share * len(held))
            held, letters = [], 0
        if nested:
            source = open_source(
                item,
                reading.default_id,
                keep_gaps=reading.keep_gaps,
                keep_case=reading.keep_case,
                input_format=reading.input_format,
            )
            for records, part in source.batches(Limits(BLOCK_LETTERS, BLOCK_RECORDS)):
                yield Portion(records, share * part)
    _warn_of_single_letters(first, reading)
    if held:
        yield Portion(_records(held), share * len(held))


def _plain_strings(strings: Sequence[str], reading: Reading) -> Iterator[Portion]:
    """Encodes strings a block at a time. A block that holds anything but letters is encoded string by string."""
    lengths = np.fromiter(map(len, strings), np.int64, len(strings))
    for rows in slices_within(lengths, BLOCK_LETTERS, BLOCK_RECORDS):
        names = _numbered_names(reading.default_id, np.arange(rows.start, rows.stop) + 1)
        codes = np.frombuffer("".join(strings[rows]).encode(errors="replace").translate(reading.encoding), np.uint8)
        if codes.max(initial=0) < len(LETTERS) and lengths[rows].max() <= MAX_SEQUENCE_LENGTH:
            records = Records(Batch.packed(codes, lengths[rows]), names)
        else:
            records = _records(
                [
                    entry_of(text, name.decode(), reading)
                    for text, name in zip(strings[rows], names.pieces(), strict=True)
                ]
            )
        yield Portion(records, len(records) / len(strings))


def _numbered_names(stem: str, numbers: Array) -> Batch:
    """Returns the stem followed by each of these rising numbers, with no Python object for each."""
    prefix, parts = np.frombuffer(stem.encode(), np.uint8), []
    for digits in range(len(str(numbers[0])), len(str(numbers[-1])) + 1):
        own = numbers[(10 ** (digits - 1) <= numbers) & (numbers < 10**digits)].astype(
            np.uint32 if digits < 10 else np.uint64
        )
        rows = np.empty((len(own), len(prefix) + digits), np.uint8)
        rows[:, : len(prefix)] = prefix
        for place in range(digits):
            rows[:, -1 - place] = own // 10**place % 10 + ord("0")
        parts.append(Batch.from_rows(rows))
    return Batch.join(parts)
