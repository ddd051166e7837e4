"""Any text file as blocks of whole lines: decompressed, in UTF-8 or a byte encoding, with \\n line ends."""

import codecs
import io
import os
import re
import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import IO, Any, Literal

from gpualign.model.errors import InputError
from gpualign.model.records import decode_text
from gpualign.seqio.safe_files.fingerprint import WatchedFile, unreadable
from gpualign.seqio.text.unread import binary_file_error

BLOCK_BYTES = 1 << 20
MAX_LINE_BYTES = (1 << 24) + 1024  # Only the letters of FASTA and FASTQ may stand in longer lines.

_ARCHIVES: dict[bytes, Literal["gz", "bz2", "xz", "zst"]] = {
    b"\x1f\x8b": "gz",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zst",
    b"\x50\x2a\x4d\x18": "zst",  # A skippable frame, as pzstd writes first.
    **{b"BZh%d%s" % (level, mark): "bz2" for level in range(1, 10) for mark in (b"1AY", b"\x17rE")},
}
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_SNIFFED_BYTES = 64
_SIGNATURE_BYTES = 512  # Enough to name a binary format.
# MMseqs2 and HH-suite end each alignment or PSSM with a NUL, at the start of a line.
_ENTRY_START = rb"\0?\s*([>#]|Query profile|Pos\t)"
_STRAY_NUL = rb"\0((?<=[^\n]\0)|(?!\n|[>#]|Query profile|Pos\t))"


class _Tap(io.RawIOBase):
    """A stream whose first bytes are known in advance, and which notes how far it has been read."""

    def __init__(self, stream: IO[Any]) -> None:
        self._stream = stream
        self.head = self._unread = self._read_stream(_SNIFFED_BYTES)
        self.tail = b""
        self.position = 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1, /) -> bytes:
        data = self._unread[:size]
        self._unread = self._unread[size:]
        data = data or self._read_stream(size)
        self.position += len(data)
        self.tail = (self.tail + data[-len(_BGZIP_END) :])[-len(_BGZIP_END) :]
        return data

    def readinto(self, buffer: Any, /) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _read_stream(self, size: int) -> bytes:
        data: bytes | str = self._stream.read(size)
        return data.encode(errors="replace") if isinstance(data, str) else data


class TextFile:
    """Text from a path, an open file, or standard input for None. A regular file must not change once this is made."""

    def __init__(self, source: Path | IO[Any] | None, name: str | None = None) -> None:
        self._source = source
        self.name = name or ("standard input" if source is None else str(source))
        self.watched = WatchedFile.of(source) if isinstance(source, Path) else None
        self.share_read = 0.0  # Stays 0 for a pipe.

    def blocks(self) -> Generator[bytes, None, None]:
        return whole_lines(self.raw_blocks(), self.name)

    def entries(self) -> Iterator[Iterator[bytes]]:
        """Yields the blocks of each part that a NUL ends. A text with no NUL is one part."""
        for _, pieces in groupby(self._numbered_pieces(), itemgetter(0)):
            yield map(itemgetter(1), pieces)

    def _numbered_pieces(self) -> Iterator[tuple[int, bytes]]:
        entry = 0
        for block in _lines_with_nuls(self.raw_blocks(), self.name):
            pieces = block.split(b"\0")
            yield from ((number, piece) for number, piece in enumerate(pieces, entry) if piece)
            entry += len(pieces) - 1

    def lines(self, *, keep_comments: bool = False, keep_tabs: bool = False) -> Iterator[tuple[int, str]]:
        """Yields the numbered lines that are not blank. A comment starts with #, and a tab may mark an empty cell."""
        for number, line in text_lines(self.blocks(), self.name):
            if keep_comments or not line.lstrip().startswith("#"):
                yield number, line.strip(" " if keep_tabs else None)

    def raw_blocks(self) -> Iterator[bytes]:
        """Yields the decompressed bytes as they are."""
        with ExitStack() as stack:
            try:
                stream = self._open(stack)
                tap = _Tap(stream)
                size = os.fstat(stream.fileno()).st_size if self.watched else 0
                archive = next((kind for magic, kind in _ARCHIVES.items() if tap.head.startswith(magic)), None)
                blocks = self._unpacked(tap, archive) if archive else iter(lambda: tap.read(BLOCK_BYTES), b"")
                for block in self._checked(blocks, stream):
                    self.share_read = min(1.0, tap.position / size) if size else 0.0
                    yield block
            except OSError as error:
                raise unreadable(self.name, error) from None

    def _open(self, stack: ExitStack) -> IO[Any]:
        if self.watched:
            return stack.enter_context(self.watched.open())
        if isinstance(self._source, Path):
            return stack.enter_context(self._source.open("rb"))
        return sys.stdin.buffer if self._source is None else self._source

    def _checked(self, blocks: Iterator[bytes], stream: IO[bytes]) -> Iterator[bytes]:
        """Yields the blocks, and checks after each read that the file has not changed.

        Even a read that fails or finds the end is checked, since a change can cause either.
        """
        while True:
            try:
                block = next(blocks, None)
            finally:
                if self.watched:
                    self.watched.check(stream)
            if block is None:
                return
            yield block

    def _unpacked(self, tap: _Tap, archive: Literal["gz", "bz2", "xz", "zst"]) -> Iterator[bytes]:
        from xopen import xopen

        try:
            with xopen(io.BufferedReader(tap), "rb", format=archive, threads=0) as stream:
                yield from iter(lambda: stream.read(BLOCK_BYTES), b"")
            # A bgzip file that is truncated between two blocks is still valid gzip.
            if tap.head[12:14] == b"BC" and tap.head[3] & 4 and archive == "gz" and tap.tail != _BGZIP_END:
                raise EOFError("bgzip's end marker is missing")
        except MemoryError:
            raise
        except Exception as error:  # Each decompressor has error types of its own.
            raise InputError(
                f"{self.name}: the compressed data is truncated or damaged ({error}); fetch the file again"
            ) from None


def whole_lines(blocks: Iterable[bytes], name: str) -> Generator[bytes, None, None]:
    """Yields blocks that end with a newline, wherever the blocks that go in were cut.

    A line over MAX_LINE_BYTES is never held whole. Its pieces are the only blocks with no newline at their end.
    """
    with closing(_lines_with_nuls(blocks, name)) as found:
        for block in found:
            yield block.replace(b"\0", b"") if b"\0" in block else block


def _lines_with_nuls(blocks: Iterable[bytes], name: str) -> Generator[bytes, None, None]:
    """Does the same, and keeps the NULs that end entries. Any other NUL shows a binary or a damaged file."""
    for block in _cut_at_lines(blocks, name):
        if b"\0" in block and re.search(_STRAY_NUL, block):
            raise binary_file_error(name, b"")
        yield block


def _cut_at_lines(blocks: Iterable[bytes], name: str) -> Iterator[bytes]:
    partial: list[bytes] = []
    line_bytes = 0
    after_return = False
    start = b""
    for block in _as_bytes(iter(blocks), name):
        if len(start) < _SIGNATURE_BYTES:
            start += block[:_SIGNATURE_BYTES]
        if b"\0" in block and not re.match(_ENTRY_START, start):
            raise binary_file_error(name, start + block[:_SIGNATURE_BYTES])
        if after_return:  # The cut may have fallen inside a \r\n.
            block = block.removeprefix(b"\n")
        after_return = block.endswith(b"\r")
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        cut = block.rfind(b"\n") + 1
        if cut:
            yield b"".join([*partial, memoryview(block)[:cut]])
            partial = []
            line_bytes = 0
        partial.append(block[cut:])
        line_bytes += len(block) - cut
        if line_bytes > MAX_LINE_BYTES and block:
            yield b"".join(partial)
            partial = []
    if line_bytes:
        yield b"".join([*partial, b"\n"])


def check_whole(block: bytes, name: str, line: int) -> None:
    """Refuses a block that ends inside an over-long line. `line` is the number of the block's first line."""
    if not block.endswith(b"\n"):
        number = line + block.count(b"\n")
        raise InputError(f"{name}, line {number}: the line is longer than 16 MB, the limit for any format but FASTA")


def text_lines(blocks: Iterable[bytes], name: str) -> Iterator[tuple[int, str]]:
    """Yields the numbered lines that are not blank."""
    number = 1
    for block in blocks:
        check_whole(block, name, number)
        for offset, line in enumerate(block.split(b"\n") if block.strip() else ()):
            text = decode_text(line).replace("\ufeff", "").replace("\u200b", "").replace("\x1a", "")
            if text.strip():
                yield number + offset, text
        number += block.count(b"\n")


def _as_bytes(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Yields non-empty blocks in an ASCII-compatible encoding. UTF-16 and UTF-32 are converted to UTF-8."""
    head = b""
    while len(head) < _SNIFFED_BYTES and (block := next(blocks, None)) is not None:
        head += block
    encoding = _wide_encoding(head[:_SNIFFED_BYTES])
    if encoding is None:
        yield from filter(None, chain([head.removeprefix(codecs.BOM_UTF8)], blocks))
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(chain([head], blocks), encoding))
    except UnicodeError:
        raise InputError(f"{name} is truncated {encoding.upper()} or binary: save it as UTF-8 text") from None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKED_ENCODINGS.items():
        if head.startswith(mark):
            return encoding
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None
