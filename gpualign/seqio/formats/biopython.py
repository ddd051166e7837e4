"""The formats that Biopython parses for us. It is an extra, and is imported only when one of them is met."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import IO, Any

from gpualign.model.records import Records, decode_text
from gpualign.seqio.formats.entries import MAX_ENTRY_BYTES, Entry, in_batches
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.safe_files.scratch import scratch_file
from gpualign.seqio.text.file import check_whole

_HELD_BYTES = 1 << 26
_END_OF_ENTRY = re.compile(rb"^//[ \t]*\n", re.MULTILINE)
_FLAT_FILES = {"genbank": "genbank", "embl": "embl", "uniprot": "swiss"}  # And Biopython's name for each.
_FIRST_LINE = re.compile(r"^(LOCUS|ID) ", re.MULTILINE)
# Features and references take most of a parser's time, and cause most of its failures.
_ANNOTATION = re.compile(r"^(?:FEATURES .*\n(?: .*\n)*+|(?:(?:F[HT]|R[A-Z]|CC|D[RT])(?: .*)?\n)++)", re.MULTILINE)
TITLES = {
    "genbank": "GenBank",
    "embl": "EMBL",
    "uniprot": "UniProt text",
    "clustal": "Clustal",
    "phylip": "PHYLIP",
    "nexus": "NEXUS",
    "msf": "MSF",
    "pir": "PIR",
}


def read_with_biopython(blocks: Iterable[bytes], reading: Reading, kind: str) -> Iterator[Records]:
    try:
        from Bio import SeqIO  # noqa: F401
    except ImportError:
        raise reading.error(
            None,
            f"this is a {TITLES[kind]} file, which needs Biopython; install gpualign's formats extra, "
            "or `pip install biopython`",
        ) from None
    texts = _entry_texts(blocks, reading, one_entry=kind not in _FLAT_FILES)
    return in_batches(entry for line, text in texts for entry in _entries(text, line, reading, kind))


def _entry_texts(blocks: Iterable[bytes], reading: Reading, *, one_entry: bool) -> Iterator[tuple[int, str]]:
    """Yields each entry's first line number and text. A huge one waits on disk until it is known to be in the limit."""
    line = 1
    held = io.BytesIO()
    spool: IO[bytes] = held
    try:
        for block in blocks:
            check_whole(block, reading.name, line)
            start = 0
            for end in () if one_entry or b"//" not in block else _END_OF_ENTRY.finditer(block):
                spool.write(block[start : end.end()])
                spool.seek(0)
                text = decode_text(spool.read())
                start = end.end()
                yield line, text
                line += text.count("\n")
                spool.seek(0)
                spool.truncate()
            spool.write(block[start:])
            if spool.tell() > MAX_ENTRY_BYTES:
                limit = f"the entry that starts here is longer than {MAX_ENTRY_BYTES:,} bytes, the limit"
                raise reading.error(line, f"{limit}; convert the file to FASTA")
            if spool is held and held.tell() > _HELD_BYTES:
                spool = scratch_file()
                spool.write(held.getvalue())
                held.close()
        spool.seek(0)
        rest = decode_text(spool.read())
    finally:
        spool.close()
    if one_entry:
        yield line, rest
    elif re.search(r"^\s*[^\s#\x1a]", rest, re.MULTILINE):
        raise reading.error(line, "the entry that starts here has no // line at its end; the file may be truncated")


def _entries(text: str, line: int, reading: Reading, kind: str) -> Iterator[Entry]:
    skipped = found.start() if kind in _FLAT_FILES and (found := _FIRST_LINE.search(text)) else 0
    line += text.count("\n", 0, skipped)
    text = text[skipped:]
    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            records = _parse(text.lstrip(), kind)
        for remark in remarks:
            if re.search("sequence length|Premature end", str(remark.message)):
                raise ValueError(remark.message)
        if not records:
            raise ValueError("it holds no sequence")
    except MemoryError:
        raise
    except Exception as error:  # On a damaged file, the parsers fail in many ways.
        cause = " ".join(str(error).split())[:200] or "it is not laid out as expected"
        problem = f"the {TITLES[kind]} entry that starts here cannot be read ({cause})"
        raise reading.error(line, f"{problem}; mend it, or convert the file to FASTA") from None
    for record in records:
        if not record.seq.defined:
            reading.warn_once(f"entries such as {record.id} only refer to other sequences, and are kept as empty")
        letters = bytes(record.seq).replace(b"?", b"X") if record.seq.defined else b""
        name = "_".join(str(record.id).split())
        description = "" if record.description in (record.id, "<unknown description>") else record.description
        title = " ".join([name, *description.split()])
        try:
            codes = reading.encode_sequence(letters, None)
        except ValueError as error:
            raise reading.error(line, f"in {name}, {str(error).removeprefix(reading.name + ': ')}") from None
        yield Entry(codes, title.encode())


def _parse(text: str, kind: str) -> list[Any]:
    if kind == "phylip":
        return _parse_phylip(text)
    if kind == "clustal":
        text = _plain_clustal(text)
    elif kind in _FLAT_FILES:
        text = _ANNOTATION.sub("", text)
    records = _records_in(text, _FLAT_FILES.get(kind, kind))
    if kind == "clustal" and len({len(record) for record in records}) > 1:
        raise ValueError("its rows differ in length, so it may be truncated")
    return records


def _plain_clustal(text: str) -> str:
    """Programs write it under their own names, and some part the letters in blocks. Biopython takes neither."""
    rows = (line.split() if line[:1].strip() else [] for line in text.split("\n")[1:])
    lines = (f"{row[0]:<80} {''.join(word for word in row[1:] if not word.isdecimal())}" if row else "" for row in rows)
    return "CLUSTAL W\n\n" + "\n".join(lines) + "\n"


class _FiniteText(io.StringIO):
    """On a truncated file, some of the parsers would wait for ever for another line."""

    _reads_past_the_end = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = super().readline(size)
        if not line:
            self._reads_past_the_end += 1
        if self._reads_past_the_end > 100:
            raise ValueError("it ends too early")
        return line


def _records_in(text: str, parser: str) -> list[Any]:
    from Bio import SeqIO

    return list(SeqIO.parse(_FiniteText(text), parser))


def _parse_phylip(text: str) -> list[Any]:
    """Names are ten columns wide or end at a blank, and rows are interleaved or not. The counts tell which."""
    first, _, body = text.partition("\n")
    taxa, sites = map(int, first.split()[:2])
    header = f"{taxa} {sites}\n"
    body = body.lstrip("\n")
    readings = [
        (body, "phylip-relaxed"),
        (body, "phylip"),
        (_one_line_a_taxon(body, sites), "phylip-relaxed"),
        (body, "phylip-sequential"),
    ]
    for rows, parser in readings:
        try:
            records = _records_in(header + rows, parser)
        except (ValueError, IndexError, AssertionError):
            continue
        if records and {len(record) for record in records} == {sites}:
            return records
    raise ValueError(f"it does not hold the {taxa} sequences of {sites} letters that its first line promises")


def _one_line_a_taxon(body: str, sites: int) -> str:
    """Biopython has no parser for sequential rows under long names."""
    pieces = []
    wanted = 0
    for word in body.split():
        pieces.append(word if wanted > 0 else f"\n{word} ")
        wanted = wanted - len(word) if wanted > 0 else sites
    return "".join(pieces).lstrip() + "\n"
