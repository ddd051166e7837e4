"""Telling a text's format from its start. That is done once for an input, and noted in its Reading."""

import re
from collections.abc import Iterator
from contextlib import closing

from gpualign.model.records import decode_text
from gpualign.seqio.formats.annotation_rows import ANNOTATION_TITLE
from gpualign.seqio.formats.letters import Reading, Start, without_invisibles
from gpualign.seqio.text.file import TextFile
from gpualign.seqio.text.unread import binary_file_error, unread_text_format

_SAMPLED_BYTES = 1 << 20
_SAMPLED_LINES = 200
_SAMPLED_WIDTH = 1 << 16
_MARKED_LINE = re.compile(rb"^(?:[ \t]|\xc2?\xa0|\xef\xbb\xbf)*([>@+])", re.MULTILINE)
CONTENT_LINE = re.compile(rb"^[ \t]*[^\s;#!\x1a].*", re.MULTILINE)
# These match at the start of the text.
_SIGNATURES = {
    "pir": rb">(P1|F1|D1|DL|DC|RL|RC|N3|N1|XX);",
    "genbank": rb"([^>\n]{0,60}Genetic Sequence Data Bank(?s:.{0,2000}?)\n)?LOCUS( {3,}\S| +\S+ +\d+ (bp|aa))",
    "uniprot": rb"ID {3}\S+.*\d AA\.",
    "embl": rb"ID {3}\S+.*;",
    "stockholm": rb"(?i)(#.*\n\s*)*?# STOCKHOLM",
    "nexus": rb"(?i)#NEXUS",
    "clustal": rb"CLUSTAL|(MUSCLE|PROBCONS|MSAPROBS|Kalign|T-COFFEE|Biopython)\b.*(?i:alignment|format)",
    "msf": rb"!![NA]A_MULTIPLE_ALIGNMENT|PileUp|[^>\n]*MSF: *\d+ +Type:",
    "phylip": rb"\d+[ \t]+\d+([ \t]+[ISis])?[ \t]*\n\s*[^\s>]*[A-Za-z\d]",
}
# The title or the heading of a PSSM, which any other title may stand above.
_PSSM = (
    rb"(?m)^\W*(Last position-specific scoring|Query profile of sequence|Pos\W+Cns\W"
    rb"|([A-Z] +){19,39}[A-Z] *\n *1 +[A-Z*] *-?\d+ *[ -]\d)"
)
_PSSM_WITHIN_BYTES = 1024


def read_start(blocks: Iterator[bytes], reading: Reading) -> tuple[bytes, Start]:
    """Takes the first blocks, and returns their text and what it shows."""
    first = []
    size = 0
    while size < _SAMPLED_BYTES and (block := next(blocks, None)) is not None:
        first.append(block)
        size += len(block)
    text = b"".join(first)
    if reading.start is None:
        reading.start = _examine(text, reading)
    return text, reading.start


def start_of(file: TextFile, reading: Reading) -> Start:
    """Returns what the start of a regular file shows. The file is read only if that is not yet known."""
    if reading.start is not None:
        return reading.start
    with closing(file.blocks()) as blocks:
        _, start = read_start(blocks, reading)
    return start


def is_plain_fasta(file: TextFile, reading: Reading) -> bool:
    """Returns whether this is a regular file of uncompressed FASTA from its first byte."""
    if file.watched is None:
        return False
    with file.watched.open() as stream:
        first_bytes = stream.read(16)
        file.watched.check(stream)
    if not first_bytes.startswith(b">") or ANNOTATION_TITLE.match(first_bytes[1:]):  # An index would list such a row.
        return False
    return start_of(file, reading).format == "fasta"  # PIR and some tables start with > too.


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
    if b">" not in stripped[:_PSSM_WITHIN_BYTES] and re.search(_PSSM, stripped[:_PSSM_WITHIN_BYTES]):
        return Start("pssm")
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
    if at_sign is not None and not CONTENT_LINE.search(without_invisibles(text[:at_sign])):
        return Start("fastq", at_sign)
    return None


def _unmarked(text: bytes, reading: Reading) -> Start:
    from gpualign.seqio.formats import bare, delimited

    wanted = reading.input_format
    numbers = []
    lines = []
    for number, line in enumerate(bare.without_frame(without_invisibles(text)).split(b"\n"), 1):
        if CONTENT_LINE.match(line) or (line.startswith(b"#") and re.search(rb"\S[\t,;]\S", line) and b" " not in line):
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
