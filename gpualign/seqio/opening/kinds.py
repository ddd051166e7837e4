"""What kind of input a caller gave. It is told here, once, and nothing is read."""

import inspect
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from gpualign.model.errors import InputError
from gpualign.seqio.opening.objects import is_one_record
from gpualign.seqio.opening.paths import file_of, missing_file, path_named
from gpualign.seqio.text.unread import refuse_database_name

LONGEST_NAME = 30  # A longer run of letters is never suspected of being the name of a database.
_LONGEST_PATH = 8192
_LETTERS = re.compile(r"[A-Za-z*\-\s]*")


class Argument(str):
    """Text from the command line, where letters must follow `seq:`."""

    __slots__ = ()


class WholeFile(NamedTuple):
    path: Path


class RecordOfFile(NamedTuple):
    path: Path
    locator: str  # An id, with or without a region.


class SeveralFiles(NamedTuple):
    names: Sequence[Any]


class Stream(NamedTuple):
    stream: IO[Any] | None  # None is standard input.


class FileContents(NamedTuple):
    text: bytes


class OneRecord(NamedTuple):
    item: object  # Letters, or another library's record.


class Strings(NamedTuple):
    strings: Sequence[str]


class Collection(NamedTuple):
    items: Any


Kind = WholeFile | RecordOfFile | SeveralFiles | Stream | FileContents | OneRecord | Strings | Collection


def kind_of(given: Any, role: str) -> Kind:
    """Returns the kind of an input, with what is needed to open it.

    Args:
        given: Any input but a Database.
        role: What the input is called in messages.
    """
    if isinstance(given, os.PathLike):
        return WholeFile(path_named(os.fspath(given)) or Path(given))
    if isinstance(given, bytes | bytearray | memoryview):
        text = bytes(given)
        return FileContents(text) if _is_contents(text) else OneRecord(text)
    if isinstance(given, str):
        return _kind_of_string(given)
    if isinstance(given, list | tuple) and given:
        if all(map(_names_a_file, given)):
            return SeveralFiles(given)
        if set(map(type, given)) == {str}:
            return Strings(given)
    if is_one_record(given):
        return OneRecord(given)
    if _is_open_file(given):
        return Stream(given)
    if isinstance(given, Iterable) or hasattr(given, "sequences"):
        return Collection(given)
    raise InputError(f"the {role} is a {type(given).__name__}: give letters, a path, or records")


def _kind_of_string(text: str) -> Kind:
    if text == "-":
        return Stream(None)
    encoded = text.encode(errors="replace")
    file = file_of(text) if len(text) < _LONGEST_PATH else None
    if not isinstance(text, Argument):
        if _is_contents(encoded):
            return FileContents(encoded)
        is_letters = _LETTERS.fullmatch(text)
        if file and file[0] != Path(text) and is_letters and not text.isupper():
            return WholeFile(file[0])  # It is a BLAST database, such as swissprot.
        if is_letters and file and file[0].is_file():
            raise InputError(f"{text!r} is both letters and a file's name: give Path({text!r}) or 'seq:{text}'")
        if is_letters or (not file and not re.search(r"[./\\:]", text)):
            check_letters_name_no_database(text)
            return OneRecord(encoded)
    if file is None and text.startswith("seq:"):
        return OneRecord(encoded.removeprefix(b"seq:"))
    if file is None:
        raise missing_file(text)
    path, locator = file
    return WholeFile(path) if locator is None else RecordOfFile(path, locator)


def check_letters_name_no_database(text: str) -> None:
    """A word such as swissprot is letters, but may be meant as another tool's database."""
    if len(text) <= LONGEST_NAME and not text.isupper():
        refuse_database_name(text)


def _names_a_file(item: object) -> bool:
    if type(item) is str:
        may_be_a_path = len(item) < _LONGEST_PATH and not _LETTERS.fullmatch(item)
        path = path_named(item) if may_be_a_path else None
        return path is not None and path.is_file()
    return isinstance(item, os.PathLike | Argument)


def _is_open_file(item: object) -> bool:
    """Returns whether the item is an open file. Some libraries' collections also have a `read`, as a constructor."""
    read = getattr(item, "read", None)
    return callable(read) and not inspect.isclass(getattr(read, "__self__", None)) and not inspect.isfunction(read)


def _is_contents(text: bytes) -> bool:
    """Returns whether the text is a file's contents, rather than a path or the letters of one sequence."""
    has_header = text[:100].lstrip()[:1] in (b">", b"@") and b"\n" in text
    return has_header or (b"\n" in text.strip() and not text.startswith(b"seq:"))
