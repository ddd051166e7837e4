"""HMMER's models, in text or binary form. pyhmmer parses them, and is imported only when one is read."""

import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from gpualign.model.errors import InputError
from gpualign.model.records import decode_text
from gpualign.seqio.text.file import TextFile, whole_lines

PRESSED_MODELS = ".h3m"  # Of the four files that hmmpress writes, this one holds the whole models.
_BINARY_MARK = b"\xed\xed\xe8"  # It follows one byte for the version.
_ALPHABET_BYTES, _ALPHABETS = slice(12, 16), range(1, 6)
_TAIL_BYTES = 24  # Every version ends a model with at least this many bytes of numbers.
_END_OF_MODEL = re.compile(rb"\n//[^\n]*\n")
_LENGTH = re.compile(rb"\nLENG\s+(\d{1,30})")
_COMMENTS = re.compile(rb"(\s*#[^\n]*\n)*\s*")
NOT_OF_PROTEINS = "is a model of DNA or RNA, and domains takes those of proteins; remove it, or use nhmmer"


def models_in(file: TextFile) -> Iterator[tuple[Any, str]]:
    """Yields each model of the `file`, and where it stands."""
    blocks = file.raw_blocks()
    first = next(blocks, b"")
    is_binary = first[1:4] == _BINARY_MARK
    if is_binary and int.from_bytes(first[_ALPHABET_BYTES], "little") not in _ALPHABETS:  # HMMER would end the process.
        raise InputError(f"{file.name}, model 1: the library is cut off or damaged; fetch it again")
    whole = chain([first], blocks)
    models = _binary_models(whole, file.name) if is_binary else _text_models(whole, file.name)
    if (first_model := next(models, None)) is None:
        raise InputError(f"{file.name} is empty: it holds no model")
    yield first_model
    yield from models


def _text_models(blocks: Iterator[bytes], name: str) -> Iterator[tuple[Any, str]]:
    """Parses each model by itself, since HMMER tells no line of a fault, and may take a cut for the end."""
    from pyhmmer.plan7 import HMMFile

    for text, place in _texts_of_models(blocks, name):
        stated = _LENGTH.search(text)
        if stated and int(stated[1]) > text.count(b"\n"):  # HMMER would first take the memory for all those positions.
            raise InputError(f"{place}: the model is damaged, and shorter than its LENG; fetch or build it again")
        try:
            # pyhmmer takes names and descriptions only in UTF-8.
            with HMMFile(io.BytesIO(decode_text(text).encode())) as models:
                hmms = list(models)
        except _faults() as error:
            raise InputError(f"{place}: the model is damaged ({error}); fetch or build it again") from None
        if not hmms:
            raise InputError(f"{place}: the model is damaged; fetch or build it again")
        yield from ((hmm, place) for hmm in hmms)


def _faults() -> tuple[type[Exception], ...]:
    """Returns what pyhmmer raises for a damaged model. A wrong length shows as a lack of memory."""
    from pyhmmer.errors import EaselError, UnexpectedError

    return ValueError, EOFError, OSError, MemoryError, EaselError, UnexpectedError


def _texts_of_models(blocks: Iterator[bytes], name: str) -> Iterator[tuple[bytes, str]]:
    line = 1
    text = b""
    for block in whole_lines(blocks, name):
        text += block
        start = 0
        while True:
            comments = _COMMENTS.match(text, start)
            assert comments is not None
            line += comments[0].count(b"\n")
            start = comments.end()
            if not b"HMMER".startswith(text[start : start + 5].rstrip()):
                raise _not_a_model(f"{name}, line {line}", text[start : start + 1], comments[0])
            if not (end := _END_OF_MODEL.search(text, start)):
                break
            yield text[start : end.end()], f"{name}, line {line}"
            line += text.count(b"\n", start, end.end())
            start = end.end()
        text = text[start:]
    if text:
        raise InputError(f"{name}, line {line}: the library is cut off, since this model has no end; fetch it again")


def _not_a_model(place: str, first_character: bytes, comments: bytes) -> InputError:
    if b"STOCKHOLM" in comments:
        remedy = "build one from this alignment with hmmbuild, or use `gpualign search --profile`"
    elif first_character == b">":
        remedy = "give the library first, and then the proteins"
    else:
        remedy = "give a library such as Pfam-A.hmm, whose models each start with the word HMMER"
    return InputError(f"{place}: this is not a model of HMMER; {remedy}")


class _BlockStream(io.RawIOBase):
    """Blocks as a file. It keeps an error for later, since HMMER would take that for the end of the file."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._unread = memoryview(b"")
        self.tail = b""
        self.error: BaseException | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any, /) -> int:
        try:
            self._unread = self._unread or memoryview(next(self._blocks, b""))
        except BaseException as error:
            self.error = error
        count = min(len(buffer), len(self._unread))
        buffer[:count] = self._unread[:count]
        self.tail = (self.tail + self._unread[:count][-_TAIL_BYTES:])[-_TAIL_BYTES:]
        self._unread = self._unread[count:]
        return count


def _binary_models(blocks: Iterator[bytes], name: str) -> Iterator[tuple[Any, str]]:
    from pyhmmer.errors import AlphabetMismatch
    from pyhmmer.plan7 import HMMFile

    stream = _BlockStream(blocks)
    hmm = None
    number = 1
    try:
        with HMMFile(io.BufferedReader(stream)) as models:
            for hmm in models:
                yield hmm, f"{name}, model {number}"
                number += 1
    except AlphabetMismatch:
        raise InputError(f"{name}, model {number}: this {NOT_OF_PROTEINS}") from None
    except _faults() as error:
        fault = InputError(f"{name}, model {number}: the library is cut off or damaged ({error}); fetch it again")
        raise stream.error or fault from None
    if stream.error:
        raise stream.error
    # HMMER accepts a cut that lies a few bytes before or after the end of a model.
    if hmm is None or not binary_form(hmm).endswith(stream.tail):
        raise InputError(f"{name}, model {max(1, number - 1)}: the library is cut off near its end; fetch it again")


def binary_form(hmm: Any) -> bytes:
    stream = io.BytesIO()
    hmm.write(stream, binary=True)
    return stream.getvalue()
