"""Files as people have them give what the clean file gives, and what is truly wrong is named."""

import bz2
import gzip
import io
import lzma
import os
import re
import subprocess
import sys
import textwrap
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xopen import xopen

import gpualign
from gpualign.seqio.formats import letters, open_sequence
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.formats.reader import read_records
from gpualign.seqio.text import file as text
from tests.support import read

CLEAN = ">a first\nMKTAYIAKQR\nQISFV\n>b\nHEAGAWGHEE\n"
RECORDS = [("a", "MKTAYIAKQRQISFV"), ("b", "HEAGAWGHEE")]
FASTQ = "@a first\nMKTAYIAKQRQISFV\n+\n@IIIIIIIIIIIII+\n@b\nHEAGAWGHEE\n+b\n>IIIIIIIII\n"
FORMS = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed ends": ">a first\r\nMKTAYIAKQR\rQISFV\n>b\rHEAGAWGHEE\r\n",
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "two files joined": ">a\nMKTAYIAKQRQISFV\n".encode("utf-8-sig") + ">b\nHEAGAWGHEE\n".encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be")},
    **{name: CLEAN.replace("first", "café").encode(name) for name in ("latin-1", "utf-8")},
    "lower case": CLEAN.lower(),
    "ragged": ">a\nMKT\nAYIAKQRQI\nSFV\n>b\nH\nEAGAWGHEE\n",
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n\n \n"),
    "no final newline": CLEAN.rstrip(),
    "numbered": ">a\n  1 MKTAY IAKQR\t10\n 11 QISFV\n>b\nHEAGA WGHEE 10\n",
    "comments": "# made by a script\n>a\n; a note\nMKTAYIAKQR\n#another\nQISFV\n>b\nHEAGAWGHEE\n;end\n",
    "text above": "My sequences, 2024:\n" + CLEAN,
    "spaces after the mark": CLEAN.replace(">", ">  "),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "gzip members": gzip.compress(CLEAN[:12].encode(), mtime=0) + gzip.compress(CLEAN[12:].encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "fastq": FASTQ,
    "wrapped fastq": "@a\nMKTAYIAKQR\nQISFV\n+\nIIIIIIIIII\n@IIII\n\n@b\nHEAGAWGHEE\n+\nIIIII\n+IIII",
}


@pytest.mark.parametrize("block_bytes", [3, 1 << 20])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(write, monkeypatch, form, block_bytes):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    path = write(FORMS[form])
    assert read(path) == RECORDS
    assert read(f"{path}:b") == RECORDS[1:]
    assert read(f"{path}:a:9-12") == [("a:9-12", "QRQI")]


def test_zstd_under_any_name(tmp_path):
    with xopen(tmp_path / "input.txt", "wb", format="zst", threads=0) as stream:
        stream.write(CLEAN.encode())
    assert read(tmp_path / "input.txt") == RECORDS


def test_a_named_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[FORMS["gzip"]]).start()
    assert read(pipe) == RECORDS


def test_standard_input():
    command = [sys.executable, "-m", "gpualign", "align", "seq:HEAGAWGHEE", "-", "--columns", "target_length"]
    assert (
        subprocess.run(command, input=FORMS["xz"], capture_output=True, check=True).stdout == b"target_length\n15\n10\n"
    )


def test_a_bare_sequence_takes_the_files_name(write):
    assert read(write("mktay\niakqr\n", "mine.txt")) == [("mine", "MKTAYIAKQR")]


def test_gaps_are_dropped_with_one_warning(cli, write):
    result = cli("align", write(">a\nMK-T.A\n>b\n--MK\n"), "seq:MKTA", "--columns", "query_length")
    assert (result.out, result.err.count("gap characters")) == ("query_length\n4\n2\n", 1)


def test_empty_records_and_repeated_ids_are_kept_by_position(write):
    path = write(">a\n>b\nMK\n>b\nW\n>\nA\n>c\n")
    assert read(path) == [("a", ""), ("b", "MK"), ("b", "W"), ("unnamed", "A"), ("c", "")]
    with pytest.raises(gpualign.InputError, match="more than once"):
        read(f"{path}:b")


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (FORMS["gzip"][:-6], "truncated or damaged"),
        (FORMS["xz"][:-6], "truncated or damaged"),
        (b"\x7fELF\x02\x01\x01\0\0\0\x03", "binary file"),
        ("LOCUS       AB000001   100 bp    DNA\n", "line 1: the entry that starts here has no // line"),
        ("", "is empty"),
        (">a\nMKT\nMK?T\n", "line 3: '?' is not a sequence letter"),
        (">a\nMKT>b\nMK\n", "line 2: '>'"),
        (FASTQ[:-4], "line 5: this FASTQ record needs one quality"),
    ],
)
def test_what_is_wrong_is_named(cli, write, contents, message):
    result = cli("search", "seq:MKTAYIAKQR", path := write(contents))
    assert (result.status, result.out) == (2, "")
    assert str(path) in result.err
    assert message in result.err


@pytest.mark.parametrize(("limit", "word"), [("MAX_SEQUENCE_LENGTH", "sequence"), ("MAX_HEADER_BYTES", "header")])
def test_limits_are_stated(write, monkeypatch, limit, word):
    monkeypatch.setattr(letters, limit, 5)
    with pytest.raises(gpualign.InputError, match=f"{word} is longer than 5"):
        read(write(CLEAN))


def outcome(blocks):
    try:
        batches = list(read_records(text.whole_lines(blocks, "input"), Reading("input")))
    except gpualign.InputError as error:
        assert str(error).startswith("input")
        return None
    qualities = [piece for batch in batches if batch.qualities is not None for piece in batch.qualities.pieces()]
    return [pair for batch in batches for pair in zip(batch.ids(), batch.sequences.pieces(), strict=True)], qualities


PIECES = [
    b">",
    b">id x\n",
    b"@",
    b"@r\n",
    b"+\n",
    b"\n",
    b"\r",
    b"\r\n",
    b"ACGT",
    b"ac\n",
    b"II\n",
    b" ",
    b";",
    b"#",
    b"-",
    b"12",
]
PIECES += [b"\xef\xbb\xbf", b"\xc2\xa0", b"\xe9", b"*", b"\t"]


@pytest.mark.filterwarnings("ignore::gpualign.GpualignWarning")
@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join) | st.binary(), st.integers(0, 1), st.integers(1, 9))
def test_any_bytes_give_records_or_an_error_wherever_blocks_are_cut(data, padded, size):
    data = b"#%s\n" % (b"." * 70) * padded + data  # The first 64 bytes always come as one block.
    assert outcome(re.findall(rb"(?s).{1,%d}" % size, data)) == outcome([data])


@given(
    st.lists(st.text("ACGTN", max_size=40), min_size=1, max_size=5),
    st.integers(1, 50),
    st.sampled_from(["\n", "\r\n", "\r", " \n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([bytes, gzip.compress]),
    st.booleans(),
)
def test_fasta_and_fastq_in_any_spelling(sequences, width, ending, encoding, packing, as_fastq):
    lines = []
    for number, sequence in enumerate(sequences):
        lines += [f"{'>@'[as_fastq]}s{number} note", *textwrap.wrap(sequence.lower(), width)]
        lines += ["+", *textwrap.wrap("@" * len(sequence), width)] * as_fastq
    data = packing("".join(line + ending for line in lines).encode(encoding))
    assert read(io.BytesIO(data)) == [(f"s{number}", sequence) for number, sequence in enumerate(sequences)]


@pytest.mark.parametrize("form", [">a\n{0}\n#{0}?\n>b\n{0}", "@a\n{0}\n+\n{1}\n@b\n{0}\n+\n{1}\n"])
def test_long_lines_and_sequences_are_read_in_pieces(write, monkeypatch, form):
    monkeypatch.setattr(text, "BLOCK_BYTES", 7)
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 20)
    monkeypatch.setattr(open_sequence, "HELD_LETTERS", 50)
    sequence = "HEAGAWGHEE" * 20
    assert read(write(form.format(sequence, "@" * 200))) == [("a", sequence), ("b", sequence)]


@pytest.mark.parametrize(
    ("start", "filler", "message"),
    [
        (b">", b"A", "line 1: the header is longer than 16,777,216 bytes"),
        (b">a\n", b"A", "a sequence is longer than 1,073,741,823 letters"),
        (b"@a\nACGT\n+\nIIII\n@", b"A", "line 5: the header is longer"),
        (b"name,sequence\na,", b"A", "line 2: the line is longer than 16 MB"),
    ],
)
def test_a_limit_is_reported_before_memory_is_spent(write, start, filler, message):
    path = write(gzip.compress(start) + gzip.compress(filler * 2**24) * 200)
    capped = "import resource as r, gpualign.cli as c; r.setrlimit(r.RLIMIT_AS, (2**30, 2**30)); c.main()"
    command = [sys.executable, "-c", capped, "search", "seq:ACGTACGT", path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, message in done.stderr) == (2, True)
