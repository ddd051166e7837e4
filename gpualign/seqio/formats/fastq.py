"""FASTQ, wrapped or not. A record's qualities end when there is one for each letter."""

from collections.abc import Iterable, Iterator

import numpy as np

from gpualign.model.alphabet import GAP, INVALID
from gpualign.model.records import Records
from gpualign.seqio.formats.entries import in_batches
from gpualign.seqio.formats.fasta import COMMENT_MARKS
from gpualign.seqio.formats.letters import BLANKS, SKIPPED, Reading, without_invisibles
from gpualign.seqio.formats.open_sequence import OpenSequence

_QUALITY_CHARACTERS = bytes(range(33, 127))

Lines = Iterator[tuple[int, bytes]]


def read_fastq(blocks: Iterable[bytes], reading: Reading, line: int) -> Iterator[Records]:
    return in_batches(_entries(_numbered_lines(blocks, line), reading))


def _numbered_lines(blocks: Iterable[bytes], line: int) -> Lines:
    """The pieces of an over-long line share its number."""
    for block in blocks:
        lines = block.split(b"\n")
        yield from enumerate(lines if lines[-1] else lines[:-1], line)
        line += len(lines) - 1


def _entries(lines: Lines, reading: Reading) -> Iterator[tuple[bytes, bytes, bytes]]:
    for number, header in lines:
        if not header.startswith(b"@"):
            header = without_invisibles(header).strip(BLANKS)
            if not header or header[0] in COMMENT_MARKS:
                continue
            if not header.startswith(b"@"):
                raise reading.error(number, "a FASTQ record should start here, with @; check the record above")
        reading.check_header(len(header) - 1, number)
        codes, qualities = _read_body(lines, reading, number)
        yield codes, header[1:], qualities


def _read_letters(lines: Lines, reading: Reading, header_line: int) -> bytes:
    """Reads up to and including the + line."""
    first = b""
    wrapped = None  # Most records have one line of letters, and need no OpenSequence.
    for number, text in lines:
        if text.startswith(b"+"):
            break
        piece = text.translate(reading.encoding, SKIPPED)
        if INVALID in piece:
            if text.lstrip().startswith(b"+"):
                break
            piece = b"" if text.lstrip()[0] in COMMENT_MARKS else reading.encode(text, number)
        if not first:
            first = piece
            continue
        if wrapped is None:
            wrapped = OpenSequence()
            wrapped.extend(first)
        reading.check_length(wrapped.length + len(piece), header_line)
        wrapped.extend(piece)
    else:
        raise reading.error(header_line, "this FASTQ record has no + line; the file may be truncated")
    reading.check_length(len(first), header_line)
    return first if wrapped is None else wrapped.codes().tobytes()


def _read_body(lines: Lines, reading: Reading, header_line: int) -> tuple[bytes, bytes]:
    codes = _read_letters(lines, reading, header_line)
    qualities = bytearray()
    while len(qualities) < len(codes) and (following := next(lines, None)):
        qualities += without_invisibles(following[1]).translate(None, BLANKS)
    if len(qualities) != len(codes) or qualities.translate(None, _QUALITY_CHARACTERS):
        raise reading.error(
            header_line,
            f"this FASTQ record needs one quality, from ! to ~, for each of its {len(codes):,} letters; "
            "the file may be truncated",
        )
    if GAP in codes and not reading.keep_gaps:
        reading.note_gaps()
        kept = np.frombuffer(codes, np.uint8) != GAP
        return codes.replace(bytes([GAP]), b""), np.frombuffer(qualities, np.uint8)[kept].tobytes()
    return codes, bytes(qualities)
