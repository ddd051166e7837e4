"""A plain FASTA file by byte offset: where its records stand, and whether they are as an index says."""

import weakref
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpualign.model.alphabet import LETTERS
from gpualign.seqio.formats.letters import MAX_HEADER_BYTES
from gpualign.seqio.safe_files.fingerprint import WatchedFile

_PIECE_BYTES = 1 << 20
_BLANK_BYTES = 256  # Blank lines after a record must take fewer bytes than this.
_LETTER_BYTES = (LETTERS + LETTERS.lower()).encode()


class FaiEntry(NamedTuple):
    """One line of a .fai index."""

    name: bytes
    length: int
    offset: int  # The byte offset of the first letter.
    line_letters: int
    line_bytes: int

    def line(self) -> bytes:
        return b"%s\t%d\t%d\t%d\t%d\n" % self

    def offset_of(self, position: int) -> int:
        lines, column = divmod(position, self.line_letters or 1)
        return self.offset + lines * self.line_bytes + column

    def offset_after(self, letters: int) -> int:
        return self.offset_of(letters - 1) + 1 if letters else self.offset


class FastaBytes:
    def __init__(self, file: WatchedFile, *, read_ahead: bool = False) -> None:
        """Opens the file. `read_ahead` speeds up reading it from start to end."""
        self._file = file
        self._stream = file.open()
        weakref.finalize(self, self._stream.close)
        self.size = self._stream.seek(0, 2)
        self._least_read = _PIECE_BYTES if read_ahead else 0
        self._held = b""
        self._held_start = 0

    def read(self, start: int, end: int) -> bytes:
        if not self._held_start <= start <= end <= self._held_start + len(self._held):
            self._stream.seek(start)
            self._held = self._stream.read(max(end - start, self._least_read))
            self._held_start = start
            self._file.check(self._stream)
        return self._held[start - self._held_start : end - self._held_start]

    def header_offsets(self) -> Iterator[np.ndarray]:
        """Yields the offsets of the lines that start with >, for one piece of the file at a time."""
        before = ord("\n")
        for start in range(0, self.size, _PIECE_BYTES):
            piece = np.frombuffer(self.read(start, min(start + _PIECE_BYTES, self.size)), np.uint8)
            marks = np.flatnonzero(piece == ord(">"))
            yield start + marks[np.where(marks, piece[marks - 1], before) == ord("\n")]
            before = piece[-1]

    def entry_at(self, start: int, end: int) -> FaiEntry | None:
        """Returns the entry of the record in these bytes, or None unless it is all letters, in lines of one width."""
        if end - start <= _PIECE_BYTES and (entry := _usual_entry(self.read(start, end), start)):
            return entry
        offset = self._line_end(start, min(end, start + MAX_HEADER_BYTES + 3))
        header = self.read(start + 1, offset).rstrip(b"\r\n")
        if not header.strip() or b"\r" in header or len(header) > MAX_HEADER_BYTES:
            return None
        name = header.split(None, 1)[0]
        tail = self.read(max(offset, end - _BLANK_BYTES), end)
        size = end - offset - (len(tail) - len(tail.rstrip(b"\r\n")))
        if not size:
            return FaiEntry(name, 0, offset, 0, 0)
        line_bytes = self._line_end(offset, end) - offset
        ending = self.read(offset + line_bytes - 2, offset + line_bytes)
        if not ending.endswith(b"\n"):
            line_bytes += 1  # As samtools counts a last line with no newline.
        line_letters = line_bytes - (2 if ending == b"\r\n" else 1)
        if not line_letters:
            return None
        lines, rest = divmod(size, line_bytes)
        entry = FaiEntry(name, lines * line_letters + rest, offset, line_letters, line_bytes)
        return entry if rest and rest <= line_letters and self.has_even_lines(entry) else None

    def line_before(self, entry: FaiEntry) -> bytes:
        """Returns the line that ends where the entry's letters start. It is the header, if the entry is right."""
        for reach in (1 << 10, MAX_HEADER_BYTES + 4):
            before = self.read(max(0, entry.offset - reach), entry.offset)
            if reach >= entry.offset:
                before = b"\n" + before  # The file's start is the start of a line too.
            if (cut := before.rfind(b"\n", 0, -1)) >= 0:
                break
        return before[cut + 1 :]

    def lies_between_headers(self, entry: FaiEntry) -> bool:
        """Returns whether the entry's own header stands before it, and another header or the file's end after it."""
        end = entry.offset_after(entry.length)
        if not 0 < entry.offset <= end <= self.size:
            return False
        header = self.line_before(entry)
        after = self.read(end, min(end + _BLANK_BYTES, self.size))
        if not entry.length:
            after = header[-1:] + after  # The header's own newline ends an empty record.
        following = after.lstrip(b"\r\n")
        ends_the_file = not following and end + _BLANK_BYTES >= self.size
        ends_before_a_header = following.startswith(b">") and following != after
        has_own_header = header.startswith(b">") and header.endswith(b"\n") and header[1:].split()[:1] == [entry.name]
        return has_own_header and (ends_the_file or ends_before_a_header)

    def has_even_lines(self, entry: FaiEntry) -> bool:
        """Returns whether the record holds only letters, each where the entry says."""
        if not entry.length:
            return True
        line_end = {1: b"\n", 2: b"\r\n"}.get(entry.line_bytes - entry.line_letters)
        if line_end is None or entry.line_letters < 1:
            return False
        step = _PIECE_BYTES - _PIECE_BYTES % entry.line_letters or _PIECE_BYTES
        for first in range(0, entry.length, step):
            last = min(first + step, entry.length)
            start = entry.offset_of(first)
            text = self.read(start, entry.offset_of(last) if last < entry.length else entry.offset_after(last))
            breaks = (len(text) - (last - first)) // len(line_end)
            at_breaks = text[entry.line_letters - first % entry.line_letters :: entry.line_bytes]
            if text.translate(None, _LETTER_BYTES) != line_end * breaks or at_breaks != line_end[:1] * breaks:
                return False
        return True

    def _line_end(self, start: int, limit: int) -> int:
        """Returns the offset after the next newline, or `limit`."""
        step = 256
        while start < limit:
            if (at := self.read(start, min(start + step, limit)).find(b"\n")) >= 0:
                return start + at + 1
            start += step
            step = min(8 * step, _PIECE_BYTES)
        return limit


def _usual_entry(record: bytes, start: int) -> FaiEntry | None:
    """Returns the entry of a record with a name, letters and one newline after each line, or else None.

    This is a fast path, since databases hold millions of such records.
    """
    header, _, body = record.partition(b"\n")
    width = body.find(b"\n")
    breaks = body.translate(None, _LETTER_BYTES)
    words = header[1:].split(None, 1)
    if width < 1 or not words or b"\r" in header or breaks.strip(b"\n") or body.endswith(b"\n\n"):
        return None
    if body[-1:] != b"\n" or body[width : -1 : width + 1] != breaks[1:]:
        return None
    return FaiEntry(words[0], len(body) - len(breaks), start + len(header) + 1, width, width + 1)
