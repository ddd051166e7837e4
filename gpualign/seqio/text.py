"""Any text file as blocks of whole lines: decompressed, in UTF-8 or a byte encoding, with \\n line ends."""

import codecs
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import IO, Any, Literal

from gpualign.model.errors import InputError
from gpualign.model.records import decode_text

BLOCK_BYTES = 1 << 20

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


class _Tap(io.RawIOBase):
    """A stream whose first bytes are known in advance, and which notes how far it has been read."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.head = self._unread = stream.read(_SNIFFED_BYTES)
        self.tail = b""
        self.position = 0

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1, /) -> bytes:
        data, self._unread = self._unread[:size], self._unread[size:]
        data = data or self._stream.read(size)
        self.position += len(data)
        self.tail = (self.tail + data[-len(_BGZIP_END) :])[-len(_BGZIP_END) :]
        return data

    def readinto(self, buffer: Any, /) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


class TextFile:
    """A path, or standard input for None."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.name = "standard input" if path is None else str(path)
        self.share_read = 0.0  # Stays 0 for a pipe.

    def blocks(self) -> Iterator[bytes]:
        return whole_lines(self._raw_blocks(), self.name)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Numbered and stripped lines, without blank ones and # comments."""
        lines = chain.from_iterable(block.split(b"\n")[:-1] for block in self.blocks())
        for number, line in enumerate(lines, 1):
            text = decode_text(line).replace("\ufeff", "").replace("\u200b", "").strip().strip("\x1a")
            if text and not text.startswith("#"):
                yield number, text

    def _raw_blocks(self) -> Iterator[bytes]:
        with ExitStack() as stack:
            try:
                stream = sys.stdin.buffer if self.path is None else stack.enter_context(self.path.open("rb"))
                tap = _Tap(stream)
            except FileNotFoundError:
                raise InputError(f"{self.name}: no such file; check the path") from None
            except OSError as error:
                raise InputError(f"{self.name}: cannot be read ({error.strerror})") from None
            status = os.fstat(stream.fileno()) if self.path is not None else None
            size = status.st_size if status and stat.S_ISREG(status.st_mode) else 0
            archive = next((kind for magic, kind in _ARCHIVES.items() if tap.head.startswith(magic)), None)
            blocks = self._unpacked(tap, archive) if archive else iter(lambda: tap.read(BLOCK_BYTES), b"")
            for block in blocks:
                self.share_read = min(1.0, tap.position / size) if size else 0.0
                yield block

    def _unpacked(self, tap: _Tap, archive: Literal["gz", "bz2", "xz", "zst"]) -> Iterator[bytes]:
        from xopen import xopen

        try:
            with xopen(io.BufferedReader(tap), "rb", format=archive, threads=0) as stream:
                yield from iter(lambda: stream.read(BLOCK_BYTES), b"")
            # Cut between two of its members, a bgzip file is still valid gzip.
            if tap.head[12:14] == b"BC" and tap.head[3] & 4 and archive == "gz" and tap.tail != _BGZIP_END:
                raise EOFError("bgzip's end marker is missing")
        except MemoryError:
            raise
        except Exception as error:  # Each decompressor has error types of its own.
            raise InputError(
                f"{self.name}: the compressed data is truncated or damaged ({error}); fetch the file again"
            ) from None


def whole_lines(blocks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Every block that comes out ends with a newline, wherever the blocks that go in were cut."""
    partial: list[bytes] = []
    after_return = False
    for block in _as_bytes(iter(blocks), name):
        if b"\0" in block:
            raise InputError(f"{name} is a binary file, not text: export it as plain text")
        block, after_return = block.removeprefix(b"\n") if after_return else block, block.endswith(b"\r")
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        cut = block.rfind(b"\n") + 1
        if cut:
            yield b"".join([*partial, memoryview(block)[:cut]])
            partial = []
        partial.append(block[cut:])
    if any(partial):
        yield b"".join([*partial, b"\n"])


def _as_bytes(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Blocks, none empty, in which ASCII is ASCII."""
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
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None
