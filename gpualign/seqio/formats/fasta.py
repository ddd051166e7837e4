"""FASTA, a block of lines at a time, with no Python object for a line or a record."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from gpualign.model.alphabet import GAP, INVALID
from gpualign.model.batch import Array, Batch, ranges
from gpualign.model.records import Records
from gpualign.seqio.formats.letters import SKIPPED, Reading, without_invisibles
from gpualign.seqio.formats.open_sequence import OpenSequence

COMMENT_MARKS = b";#!"
_NEWLINE = ord("\n")
_BOUNDARY = 254  # Stands for a header among the codes.
_IS_NOTE = np.zeros(256, bool)
_IS_NOTE[list(b">" + COMMENT_MARKS)] = True
_INDENTED_NOTE = rb"(?m)^[^\n>;#!A-Za-z0-9*.~-]+(?=[>;#!])"


@dataclass
class _Block:
    codes: Array
    firsts: Array  # Where each header's record starts among the codes.
    titles: Batch
    line_count: int


def read_fasta(blocks: Iterable[bytes], reading: Reading, line: int) -> Iterator[Records]:
    """The first block starts with a header, on line number `line`."""
    open_title: list[Batch] = []  # The record that the next block may go on with.
    sequence = OpenSequence()
    for block in _parsed(blocks, reading, line):
        lengths = np.diff(block.firsts, prepend=-sequence.length, append=len(block.codes))
        reading.check_length(int(lengths.max()), line)
        line += block.line_count
        if len(block.firsts):
            if len(finished := lengths[0 if open_title else 1 : -1]):
                sequence.extend(block.codes[: block.firsts[-1]].data)
                titles = Batch.join([*open_title, block.titles.take(slice(-1))])
                yield Records(Batch.packed(sequence.codes(), finished), titles)
            open_title = [block.titles.take(slice(-1, None))]
            sequence = OpenSequence()
            block.codes = block.codes[block.firsts[-1] :]
        sequence.extend(block.codes.data)
    if open_title:
        yield Records(Batch.packed(sequence.codes(), [sequence.length]), open_title[0])


def _parsed(blocks: Iterable[bytes], reading: Reading, line: int) -> Iterator[_Block]:
    """Each piece of an over-long line is parsed as a line of its own kind: letters, or a comment."""
    resumption = b""
    for text in blocks:
        text = resumption + text
        resumption = b""
        if is_cut := not text.endswith(b"\n"):
            piece = text[text.rfind(b"\n") + 1 :]
            if (mark := piece[:1024].lstrip()[:1]) == b">":
                reading.check_header(len(piece), line + text.count(b"\n"))
            resumption = b"#" if mark and mark in COMMENT_MARKS else b"0"  # A digit is skipped, and is no mark.
            text = (text[: -len(piece)] if resumption == b"#" else text) + b"\n"
        block = _parse(text, reading, line)
        if is_cut:  # The line goes on in the next block.
            block.line_count -= 1
        line += block.line_count
        yield block


def _parse(text: bytes, reading: Reading, line: int, *, tidied: bool = False) -> _Block:
    editable = bytearray(text)
    characters = np.frombuffer(editable, np.uint8)
    ends = np.flatnonzero(characters == _NEWLINE)
    starts = np.append(0, ends[:-1] + 1)
    notes = np.flatnonzero(_IS_NOTE[characters[starts]])
    headers = notes[characters[starts[notes]] == ord(">")]
    titles = Batch(np.frombuffer(text, np.uint8), starts[headers] + 1, ends[headers] - starts[headers] - 1)
    if len(titles):
        reading.check_header(titles.longest, line + int(headers[titles.lengths.argmax()]))

    characters[ranges(starts[notes], ends[notes] - starts[notes])] = ord(" ")
    characters[starts[headers]] = 0
    encoding = bytes([_BOUNDARY]) + reading.encoding[1:]  # From NUL, which text never holds.
    codes = editable.translate(encoding, SKIPPED)
    if INVALID in codes and not tidied:
        return _parse(re.sub(_INDENTED_NOTE, _unindent, text), reading, line, tidied=True)
    if INVALID in codes:
        reading.encode(bytes(editable).replace(b"\0", b""), line)  # Raises, unless all are invisible.
        codes = bytearray(without_invisibles(bytes(editable)).translate(encoding, SKIPPED))
    if GAP in codes and not reading.keep_gaps:
        reading.note_gaps()
        codes = codes.replace(bytes([GAP]), b"")
    boundaries = np.flatnonzero(np.frombuffer(codes, np.uint8) == _BOUNDARY)
    letters = np.frombuffer(codes.replace(bytes([_BOUNDARY]), b""), np.uint8)
    return _Block(letters, boundaries - np.arange(len(boundaries)), titles, len(ends))


def _unindent(indent: re.Match[bytes]) -> bytes:
    return without_invisibles(indent[0]).strip(SKIPPED)
