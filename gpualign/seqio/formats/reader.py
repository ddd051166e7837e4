"""Tells a text's format from its start, and hands it to that format's parser."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from gpualign.model.records import Records, decode_text
from gpualign.seqio.formats.fasta import read_fasta
from gpualign.seqio.formats.unread import binary_file_error, unread_text_format
from gpualign.seqio.letters import Reading, without_invisibles

_SAMPLED_BYTES, _SAMPLED_LINES, _SAMPLED_WIDTH = 1 << 20, 200, 1 << 16
_MARKED_LINE = re.compile(rb"^(?:[ \t]|\xc2?\xa0|\xef\xbb\xbf)*([>@+])", re.MULTILINE)
_CONTENT = re.compile(rb"^[ \t]*[^\s;#!\x1a].*", re.MULTILINE)
_SEQUENCE_LINE = re.compile(rb"^[ \t]*[A-Za-z*-]{20,}[ \t]*$|[\t,][A-Z]{20}", re.MULTILINE)
# These match at the start of the text.
_SIGNATURES = {
    "pir": rb">(P1|F1|D1|DL|DC|RL|RC|N3|N1|XX);",
    "genbank": rb"([^>\n]{0,60}Genetic Sequence Data Bank(?s:.{0,2000}?)\n)?LOCUS( {3,}\S| +\S+ +\d+ (bp|aa))",
    "uniprot": rb"ID {3}\S+.*\d AA\.",
    "embl": rb"ID {3}\S+.*;",
    "stockholm": rb"# STOCKHOLM \d",
    "nexus": rb"(?i)#NEXUS",
    "clustal": rb"CLUSTAL|(MUSCLE|PROBCONS|MSAPROBS|Kalign|T-COFFEE|Biopython)\b.*(?i:alignment|format)",
    "msf": rb"!![NA]A_MULTIPLE_ALIGNMENT|PileUp|[^>\n]*MSF: *\d+ +Type:",
    "phylip": rb"\d+[ \t]+\d+([ \t]+[ISis])?[ \t]*\n\s*[^\s>]*[A-Za-z\d]",
}


class Start(NamedTuple):
    """What the start of a text shows."""

    format: str  # A name of InputFormat, or "bare", or "unknown".
    offset: int = 0  # Of the first header of FASTA or FASTQ.
    problem: tuple[int, str] | None = None  # The line at which an unknown format shows, and what it holds.


def read_records(blocks: Iterator[bytes], reading: Reading) -> Iterator[Records]:
    """Records from the blocks that whole_lines gives."""
    found = _read(blocks, reading)
    return map(Records.with_case_apart, found) if reading.keep_case else found


def format_of(blocks: Iterator[bytes], reading: Reading) -> str:
    """Reads only the first blocks."""
    return _examine(b"".join(_first_blocks(blocks)), reading).format


def _first_blocks(blocks: Iterator[bytes]) -> list[bytes]:
    first, size = [], 0
    while size < _SAMPLED_BYTES and (block := next(blocks, None)) is not None:
        first.append(block)
        size += len(block)
    return first


def _read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Records]:
    text = b"".join(_first_blocks(blocks))
    start, whole = _examine(text, reading), chain([text] if text else [], blocks)
    if start.format in ("fasta", "fastq"):
        above = text[: start.offset]
        if _SEQUENCE_LINE.search(above):
            reading.warn_once("text above the first header looks like a sequence, and was skipped; give it a header")
        from gpualign.seqio.formats.fastq import read_fastq

        read = read_fasta if start.format == "fasta" else read_fastq
        return read(chain([text[start.offset :]], blocks), reading, above.count(b"\n") + 1)
    if start.format == "bare":
        from gpualign.seqio.formats.bare import without_frame

        reading.is_bare, header = True, b">%s\n" % reading.default_id.encode(errors="replace")
        return read_fasta(chain([header], map(without_frame, whole)), reading, 0)
    if start.format == "unknown":
        return _read_from_a_later_header(whole, reading, start.problem)
    if start.format in ("table", "lines"):
        from gpualign.seqio.formats.delimited import read_table

        return read_table(whole, reading, one_column=start.format == "lines")
    from gpualign.seqio.formats.biopython import read_with_biopython

    return read_with_biopython(whole, reading, start.format)


def _examine(text: bytes, reading: Reading) -> Start:
    """A format that announces itself wins over --input-format, which may be meant for the job's other input."""
    if len(text) > _SAMPLED_BYTES:  # The same sample, wherever the blocks were cut.
        text = text[: text.rfind(b"\n", 0, _SAMPLED_BYTES) + 1 or _SAMPLED_BYTES]
    stripped = text.lstrip()
    if message := unread_text_format(stripped):
        raise reading.error(text.count(b"\n", 0, len(text) - len(stripped)) + 1, message)
    if not stripped.startswith(b">") or b";" in stripped[:4]:
        for name, signature in _SIGNATURES.items():
            if re.match(signature, stripped):
                return Start(name)
    return _marked(text) or _unmarked(text, reading)


def _marked(text: bytes) -> Start | None:
    """Finds the first header. A line with @ starts FASTQ if it is the first, or a + line follows before any >."""
    at_sign = None
    for mark in _MARKED_LINE.finditer(text):
        if mark[1] == b">":
            is_table = re.fullmatch(rb"(>[^\n]*[\t,;][A-Z*]{10,}\n+)+", text[mark.start(1) :][:_SAMPLED_BYTES])
            return Start("table") if is_table else Start("fasta", mark.start(1))
        if mark[1] == b"@" and at_sign is None:
            at_sign = mark.start(1)
        elif mark[1] == b"+" and at_sign is not None:
            return Start("fastq", at_sign)
    if at_sign is not None and not _CONTENT.search(without_invisibles(text[:at_sign])):
        return Start("fastq", at_sign)
    return None


def _unmarked(text: bytes, reading: Reading) -> Start:
    from gpualign.seqio.formats import bare, delimited

    wanted, numbers, lines = reading.input_format, [], []
    for number, line in enumerate(bare.without_frame(without_invisibles(text)).split(b"\n"), 1):
        if _CONTENT.match(line) or (line.startswith(b"#") and re.search(rb"\S[\t,;]\S", line) and b" " not in line):
            numbers.append(number)
            lines.append(decode_text(line[:_SAMPLED_WIDTH]).strip(" \x1a"))
            if len(lines) == _SAMPLED_LINES:
                break
    if text.startswith(b"##gff"):
        return Start("unknown", problem=(1, "this is a GFF file with no ##FASTA section; give its genome's FASTA file"))
    if not lines:
        return Start("unknown")
    if re.search(rb"[\x02-\x08\x0e-\x19]", text[:4096]) or text.startswith(b"gnl|BL_ORD_ID|"):
        raise binary_file_error(reading.name, text)
    if wanted not in ("auto", "fasta", "fastq", "lines"):
        return Start(wanted)
    separator = None if bare.is_numbered(lines) or bare.is_in_tens(lines) else delimited.separator_of(lines)
    if separator and (wanted == "auto" or (wanted == "lines" and separator != " ")):
        return Start("table")
    if wanted != "auto":
        return Start("bare" if wanted == "fasta" else wanted)
    if problem := bare.why_not_bare(lines):
        return Start("unknown", problem=(numbers[problem[0]], problem[1]))
    bare.warn_of_several_sequences(lines, _SAMPLED_LINES, reading)
    return Start("bare")


def _read_from_a_later_header(
    blocks: Iterator[bytes], reading: Reading, problem: tuple[int, str] | None
) -> Iterator[Records]:
    """Any amount of text may stand above the first header, as the features of a GFF file do."""
    line, starts_a_line = 1, True
    for block in blocks:
        if b">" in block and (at := (b"\n" * starts_a_line + block).find(b"\n>")) >= 0:
            at += not starts_a_line
            return read_fasta(chain([block[at:]], blocks), reading, line + block.count(b"\n", 0, at))
        if (
            problem is None
            and starts_a_line
            and not block.isspace()
            and (content := _CONTENT.search(without_invisibles(block)))
        ):
            problem = line + block.count(b"\n", 0, content.start()), "only comments stand above this; give it a header"
        line, starts_a_line = line + block.count(b"\n"), block.endswith(b"\n")
    if problem is None:
        return iter(())
    raise reading.error(*problem)
