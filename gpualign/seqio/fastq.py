"""FASTQ, wrapped or not. A record's qualities end when there is one for each letter."""

from collections.abc import Iterable, Iterator

import numpy as np

from gpualign.model.alphabet import GAP, INVALID
from gpualign.model.batch import Batch
from gpualign.model.records import Records
from gpualign.seqio.fasta import COMMENT_MARKS
from gpualign.seqio.letters import BLANKS, SKIPPED, Reading, without_invisibles

_BLOCK_LETTERS = 1 << 20
_BLOCK_RECORDS = 1 << 14
_QUALITY_CHARACTERS = bytes(range(33, 127))

Lines = Iterator[tuple[int, bytes]]


def read_fastq(blocks: Iterable[bytes], reading: Reading, line: int) -> Iterator[Records]:
    lines = enumerate((text for block in blocks for text in block.split(b"\n")[:-1]), line)
    held: list[tuple[bytes, bytes, bytes]] = []
    letters = 0
    for number, header in lines:
        if not header.startswith(b"@"):
            header = without_invisibles(header).strip(BLANKS)
            if not header or header[0] in COMMENT_MARKS:
                continue
            if not header.startswith(b"@"):
                raise reading.error(number, "a FASTQ record should start here, with @; check the record above")
        reading.check_header(len(header) - 1, number)
        codes, qualities = _read_body(lines, reading, number)
        held.append((codes, header[1:], qualities))
        letters += len(codes)
        if letters >= _BLOCK_LETTERS or len(held) >= _BLOCK_RECORDS:
            yield Records(*map(Batch.of, zip(*held, strict=True)))
            held, letters = [], 0
    if held:
        yield Records(*map(Batch.of, zip(*held, strict=True)))


def _read_body(lines: Lines, reading: Reading, header_line: int) -> tuple[bytes, bytes]:
    pieces = []
    for number, text in lines:
        if text.startswith(b"+"):
            break
        piece = text.translate(reading.encoding, SKIPPED)
        if INVALID in piece:
            if text.lstrip().startswith(b"+"):
                break
            piece = b"" if text.lstrip()[0] in COMMENT_MARKS else reading.encode(text, number)
        pieces.append(piece)
    else:
        raise reading.error(header_line, "this FASTQ record has no + line; the file may be truncated")
    codes = b"".join(pieces)
    reading.check_length(len(codes), header_line)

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
