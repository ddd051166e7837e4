"""Tells FASTA, FASTQ and a bare sequence apart, and refuses the formats that are none of them."""

import re
from collections.abc import Iterator
from itertools import chain

from gpualign.model.records import Records
from gpualign.seqio.fasta import read_fasta
from gpualign.seqio.fastq import read_fastq
from gpualign.seqio.letters import Reading

_MARKED_LINE = re.compile(rb"^(?:[ \t]|\xc2?\xa0|\xef\xbb\xbf)*([>@+])", re.MULTILINE)
_CONTENT = re.compile(rb"^[ \t]*[^\s;#!]", re.MULTILINE)
_SEQUENCE_LINE = re.compile(rb"^[ \t]*[A-Za-z*-]{20,}[ \t]*$", re.MULTILINE)
_OTHER_FORMATS = {
    "a GenBank file": rb"LOCUS +\S+ +\d+ (bp|aa)|LOCUS {3,}\S",
    "an EMBL or UniProt text file": rb"ID {3}\S+.*;",
    "a Clustal alignment": rb"CLUSTAL .*alignment",
    "a Stockholm alignment": rb"# STOCKHOLM \d",
    "a NEXUS file": rb"#NEXUS",
    "a SAM file": rb"@(HD\tVN|SQ\tSN):",
    "a PIR file": rb">(P1|F1|DL|DC|RL|RC);",
    "a web page": rb"(?i)<(!doctype|html|\?xml)",
    "an RTF document": rb"\{\\rtf",
}


def read_records(blocks: Iterator[bytes], reading: Reading) -> Iterator[Records]:
    """Records from blocks of whole lines."""
    found = _read(blocks, reading)
    return map(Records.with_case_apart, found) if reading.keep_case else found


def _read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Records]:
    head: list[bytes] = []
    at_sign: tuple[int, int] | None = None  # A line that starts FASTQ, if a + line follows before any >.
    identified = False
    for block in blocks:
        head.append(block)
        if not identified and (identified := bool(block.strip())):
            _refuse_other_formats(block, reading)
        for mark in _MARKED_LINE.finditer(block):
            place = (len(head) - 1, mark.start(1))
            if mark[1] == b">":
                return read_fasta(*_start_at(place, head, blocks, reading))
            if mark[1] == b"@":
                at_sign = at_sign or place
            elif at_sign:
                return read_fastq(*_start_at(at_sign, head, blocks, reading))
    if at_sign:
        return read_fastq(*_start_at(at_sign, head, blocks, reading))
    if not any(_CONTENT.search(block) for block in head):
        return iter(())
    reading.is_bare = True
    return read_fasta(chain([b">%s\n" % reading.default_id.encode(errors="replace")], head), reading, 0)


def _refuse_other_formats(block: bytes, reading: Reading) -> None:
    text = block.lstrip()
    for kind, pattern in _OTHER_FORMATS.items():
        if re.match(pattern, text):
            line = block.count(b"\n", 0, len(block) - len(text)) + 1
            raise reading.error(line, f"this is {kind}; convert it to FASTA")


def _start_at(
    place: tuple[int, int], head: list[bytes], rest: Iterator[bytes], reading: Reading
) -> tuple[Iterator[bytes], Reading, int]:
    block, offset = place
    above = b"".join([*head[:block], head[block][:offset]])
    if _SEQUENCE_LINE.search(above):
        reading.warn_once("text above the first header looks like a sequence, and was skipped; give it a header")
    return chain([head[block][offset:]], head[block + 1 :], rest), reading, above.count(b"\n") + 1
