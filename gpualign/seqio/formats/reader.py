"""Hands a text to the parser of its format."""

import re
from collections.abc import Iterator
from itertools import chain

from gpualign.model.records import Records
from gpualign.seqio.formats.annotation_rows import without_annotation_rows
from gpualign.seqio.formats.detection import CONTENT_LINE, read_start
from gpualign.seqio.formats.entries import in_batches
from gpualign.seqio.formats.fasta import read_fasta
from gpualign.seqio.formats.letters import Reading, without_invisibles

_SEQUENCE_LINE = rb"(?m)^[ \t]*[A-Za-z*-]{20,}[ \t]*$|[\t,][A-Z]{20}"


def read_records(blocks: Iterator[bytes], reading: Reading) -> Iterator[Records]:
    """Records from the blocks that whole_lines gives."""
    found = (without_annotation_rows(records, reading) for records in _read(blocks, reading))
    return map(Records.with_case_apart, found) if reading.keep_case else found


def _read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Records]:
    text, start = read_start(blocks, reading)
    whole = chain([text] if text else [], blocks)
    if start.format in ("fasta", "fastq"):
        above = text[: start.offset]
        if re.search(_SEQUENCE_LINE, above):
            reading.warn_once("text above the first header looks like a sequence, and was skipped; give it a header")
        from gpualign.seqio.formats.fastq import read_fastq

        read = read_fasta if start.format == "fasta" else read_fastq
        return read(chain([text[start.offset :]], blocks), reading, above.count(b"\n") + 1)
    if start.format == "bare":
        from gpualign.seqio.formats.bare import without_frame

        header = b">%s\n" % reading.default_id.encode(errors="replace")
        return read_fasta(chain([header], map(without_frame, whole)), reading, 0)
    if start.format == "unknown":
        return _read_from_a_later_header(whole, reading, start.problem)
    if start.format in ("table", "lines"):
        from gpualign.seqio.formats.delimited import read_table

        return read_table(whole, reading, one_column=start.format == "lines")
    if start.format == "pssm":
        raise reading.error(None, "this is a PSSM, which holds no sequences; give it as the query, with --profile")
    if start.format == "stockholm":
        from gpualign.seqio.formats.stockholm import stockholm_entries

        return in_batches(stockholm_entries(whole, reading))
    from gpualign.seqio.formats.biopython import read_with_biopython

    return read_with_biopython(whole, reading, start.format)


def _read_from_a_later_header(
    blocks: Iterator[bytes], reading: Reading, problem: tuple[int, str] | None
) -> Iterator[Records]:
    """Any amount of text may stand above the first header, as the features of a GFF file do."""
    line = 1
    starts_a_line = True
    for block in blocks:
        if starts_a_line and block.startswith(b">"):
            return read_fasta(chain([block], blocks), reading, line)
        if b">" in block and (newline := block.find(b"\n>")) >= 0:
            at = newline + 1
            return read_fasta(chain([block[at:]], blocks), reading, line + block.count(b"\n", 0, at))
        if (
            problem is None
            and starts_a_line
            and not block.isspace()
            and (content := CONTENT_LINE.search(without_invisibles(block)))
        ):
            problem = line + block.count(b"\n", 0, content.start()), "only comments stand above this; give it a header"
        line += block.count(b"\n")
        starts_a_line = block.endswith(b"\n")
    if problem is None:
        return iter(())
    raise reading.error(*problem)
