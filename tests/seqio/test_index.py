import gzip
import os
import random
import subprocess
import tempfile
import textwrap
from pathlib import Path

import pyfaidx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gpualign
from gpualign.model.alphabet import CASED_ENCODING, letters_of
from gpualign.seqio.formats import detection
from gpualign.seqio.indexed import fai, fai_writer, fasta_bytes, lookup, ordinary
from gpualign.seqio.indexed.fai import FastaIndex
from gpualign.seqio.indexed.fasta_bytes import FastaBytes
from gpualign.seqio.inputs import open_source
from gpualign.seqio.opening import files
from gpualign.seqio.packed_copy.layout import PackedChunk
from gpualign.seqio.safe_files.cache import cache_path
from gpualign.seqio.safe_files.fingerprint import WatchedFile
from gpualign.seqio.safe_files.scratch import scratch_file
from tests.support import needs_samtools, random_sequence

FASTA = ">a\nMKTAY\nIAKQR\nQI\n>b x\nHEAGA\nWGHEE\n"


def fetch(path, locator):
    return letters_of(open_source(f"{path}:{locator}", "query").head().sequences[0])


def test_an_index_is_written_and_used(write, monkeypatch):
    path = write(FASTA)
    monkeypatch.setattr("gpualign.seqio.indexed.lookup._Spool", None)
    assert fetch(path, "b:4-7") == "GAWG"
    assert Path(f"{path}.fai").read_text() == "a\t12\t3\t5\t6\nb\t10\t23\t5\t6\n"


@pytest.mark.parametrize("kept", [0, 11, 14, 20])
def test_a_truncated_index_is_not_trusted(write, kept):
    fetch(path := write(FASTA), "a")
    os.truncate(f"{path}.fai", kept)
    assert fetch(path, "b") == "HEAGAWGHEE"


@pytest.mark.parametrize(
    ("older", "letters"),
    [
        (">b x\nMKTAY\nIAKQR\n>a\nHEAGA\nWGHEE\nQI\n", "MKTAYIAKQR"),
        (FASTA.replace("HEAGA\nW", "HEAG\nAW"), "HEAGAWGHEE"),
    ],
)
def test_a_stale_index_is_not_trusted(write, older, letters):
    fetch(write(FASTA), "a")
    os.utime(path := write(older), (0, 0))
    assert (fetch(path, "b"), fetch(path, "b:5-6")) == (letters, letters[4:6])


def test_a_read_only_folder_uses_the_cache(write, monkeypatch):
    path, open_path = write(FASTA), os.open

    def refuse(name, *arguments, **options):
        if Path(name).parent == path.parent:
            raise PermissionError
        return open_path(name, *arguments, **options)

    monkeypatch.setattr(os, "open", refuse)  # Permissions would not stop root.
    monkeypatch.setattr(lookup, "_Spool", None)
    assert fetch(path, "a:11-12") == "QI"
    assert (cache_path(path, ".fai").exists(), Path(f"{path}.fai").exists()) == (True, False)


@needs_samtools
@pytest.mark.filterwarnings("ignore:.* repeated")
@pytest.mark.parametrize(
    "text",
    [FASTA, FASTA.replace("\n", "\r\n"), FASTA[:-1], ">a\nMK", FASTA + "\n\n>c\tx\nA\n", FASTA + ">a\nW\n>c\nMK\n"],
)
def test_samtools_writes_the_same_index(write, text):
    ours, theirs = write(text), write(text, "theirs.fa")
    subprocess.run(["samtools", "faidx", theirs], check=True, capture_output=True)
    gpualign.index(ours)
    assert Path(f"{ours}.fai").read_bytes() == Path(f"{theirs}.fai").read_bytes()


@needs_samtools
@pytest.mark.filterwarnings("ignore:.* repeated")
@pytest.mark.parametrize(
    "text", [">e\n" + FASTA, FASTA + ">e\n", ">e\n\n" + FASTA, ">e\r\n>b\r\nHEAGAWGHEE\r\n", ">e\n" + FASTA + ">a\nW\n"]
)
def test_samtools_fetches_an_empty_record_through_our_index(write, text):
    gpualign.index(path := write(text))
    done = subprocess.run(["samtools", "faidx", path, "e", "b"], check=True, capture_output=True, text=True)
    assert done.stdout == ">e\n>b\nHEAGAWGHEE\n"
    assert (fetch(path, "e"), fetch(path, "b")) == ("", "HEAGAWGHEE")


@pytest.mark.parametrize("packed", [str.encode, lambda text: gzip.compress(text.encode())])
def test_a_region_may_leave_either_end_open(write, packed):
    path = write(packed(FASTA + ">b:2\nWW\n"))
    regions = {
        "a:9": "QRQI",
        "a:9-": "QRQI",
        "a:12": "I",
        "a:-3": "MKT",
        "b:2": "WW",
        "b:2:2": "W",
        "b:2-": "EAGAWGHEE",
    }
    assert {region: fetch(path, region) for region in regions} == regions
    assert open_source(f"{path}:a:9-", "query").head().ids() == ["a:9-"]
    for region, message in {
        "a:13": "a has 12 letters",
        "a:0": "1 <= START",
        "a:": "no record",
        "a:-": "no record",
    }.items():
        with pytest.raises(gpualign.InputError, match=message):
            fetch(path, region)


def test_repeated_ids_give_an_index_that_pyfaidx_reads(cli, write, monkeypatch):
    monkeypatch.setattr(fai_writer, "_HASHES_AT_ONCE", 2)
    monkeypatch.setattr(fai, "LONG_RECORD", 0)
    path = write(FASTA + ">a\nWW\n>c\nMK\n")
    assert "the id 'a' is repeated" in cli("index", path).err
    assert {name: str(record) for name, record in pyfaidx.Fasta(str(path)).items()} == {
        "a": "MKTAYIAKQRQI",
        "b": "HEAGAWGHEE",
        "c": "MK",
    }
    for _ in range(2):  # With the note of what was found, and without.
        assert fetch(path, "c") == "MK"
        with pytest.raises(gpualign.InputError, match="more than once"):
            fetch(path, "a")
        cache_path(path, ".fai-checked").unlink()


@needs_samtools
def test_gaps_that_samtools_counts_shift_no_region(write):
    subprocess.run(["samtools", "faidx", path := write(">a\nMK--T\nAYIAK\n")], check=True)
    with pytest.warns(gpualign.GpualignWarning, match="gap characters"):
        assert fetch(path, "a:6-8") == "IAK"


@pytest.mark.parametrize("packed", [lambda text: text.encode(), lambda text: gzip.compress(text.encode())])
def test_a_unique_accession_finds_its_record(write, packed):
    path = write(packed(">sp|P69905|HBA_HUMAN x\nMKTAY\n>sp|P68871|HBB_HUMAN\nHEAGA\n>NM_5.2\nWW\n>HBB_HUMAN\nCC\n"))
    found = [open_source(f"{path}:{name}", "query").head() for name in ("P69905", "HBA_HUMAN:2-3", "NM_5", "HBB_HUMAN")]
    assert [(records.id(0), letters_of(records.sequences[0])) for records in found] == [
        ("sp|P69905|HBA_HUMAN", "MKTAY"),
        ("sp|P69905|HBA_HUMAN:2-3", "KT"),
        ("NM_5.2", "WW"),
        ("HBB_HUMAN", "CC"),
    ]
    with pytest.raises(gpualign.InputError, match="no record 'P6990'"):
        fetch(path, "P6990")
    with pytest.raises(gpualign.InputError, match="is in several ids"):
        fetch(write(packed(">sp|P1|A\nMK\n>tr|P1|B\nMK\n")), "P1")


def test_pyfaidx_indexes_an_ordinary_file(write, monkeypatch):
    monkeypatch.setattr(fai_writer, "_list_any_file", None)
    gpualign.index(path := write(FASTA))
    assert Path(f"{path}.fai").read_text() == "a\t12\t3\t5\t6\nb\t10\t23\t5\t6\n"


@pytest.mark.parametrize(
    ("contents", "name"),
    [
        (FASTA.encode(), "plain.fa.gz"),
        (FASTA.replace(" x", " \xe9").encode("latin-1"), "input.fa"),
        (FASTA.replace("\n", "\r\n")[:-2].encode() + b"\n>c\nMK\n", "input.fa"),
    ],
)
def test_files_that_pyfaidx_refuses_or_misreads_are_indexed(write, monkeypatch, contents, name):
    monkeypatch.setattr(lookup, "_Spool", None)
    assert fetch(write(contents, name), "b:4-10") == "GAWGHEE"


@settings(max_examples=300)
@example(["ACG", "A", "A"])
@example(["ACG", "ACGT"])
@given(st.lists(st.sampled_from([*["ACG", "ACG", ">a x", ">b"] * 4, "A", "ACGT", "", ">", "A-G", "A>G", ">\x1cc"])))
def test_pyfaidx_lists_an_ordinary_file_as_any_other_is_listed(lines):
    with (
        tempfile.TemporaryDirectory() as folder,
        scratch_file() as theirs,
        scratch_file() as ours,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(ordinary, "_PIECE_BYTES", 9)
        (path := Path(folder, "input.fa")).write_text("\n".join([">first", *lines, ""]))
        fasta = WatchedFile.of(path)
        if fai_writer._list_ordinary_file(fasta, theirs):
            assert fai_writer._list_any_file(fasta, ours)
            ours.seek(0)
            assert theirs.read() == ours.read()


def test_a_region_costs_its_own_length(write, monkeypatch):
    genome = random_sequence(random.Random(0), 1000, "ACGT") * 1200
    path = write(">chr\n" + "".join(genome[at : at + 60] + "\n" for at in range(0, len(genome), 60)))
    gpualign.index(path)
    sizes, read, fetch_letters = [], FastaBytes.read, pyfaidx.Faidx.fetch
    monkeypatch.setattr(FastaBytes, "read", lambda own, start, end: sizes.append(end - start) or read(own, start, end))
    monkeypatch.setattr(
        pyfaidx.Faidx,
        "fetch",
        lambda own, name, first, last: sizes.append(last - first + 1) or fetch_letters(own, name, first, last),
    )
    assert fetch(path, "chr:1199001-1199200") == genome[1199000:1199200]
    assert 200 <= sum(sizes) < 300
    monkeypatch.setattr(files, "_WORTH_A_PREVIEW", 0)
    monkeypatch.setattr(PackedChunk, "load", None)
    assert gpualign.align_many(path, path, pairs=write("chr:1-9 chr:1199001-1199200\n", "list"))[0].cigar == "9="


@given(
    st.lists(st.text("ACGTacgt", max_size=30), min_size=1, max_size=25),
    st.integers(1, 12),
    st.sampled_from(["\n", "\r\n"]),
    st.none() | st.tuples(st.integers(0, 400), st.binary(max_size=3)),
)
def test_any_index_gives_the_files_own_letters(sequences, width, ending, damage):
    lines = [[f">sp|P{k}|x note", *textwrap.wrap(text, width)] for k, text in enumerate(sequences)]
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(fasta_bytes, "_PIECE_BYTES", 7)
        (path := Path(folder, "input.fa")).write_text(
            "".join(line + ending for own in lines for line in own), newline=""
        )
        index = FastaIndex.open(WatchedFile.of(path)).path
        if damage:
            contents = index.read_bytes()
            index.write_bytes(contents[: damage[0]] + damage[1] + contents[damage[0] + 1 :])
        records = lookup.Lookup(open_source(path, "query"))
        for number, text in enumerate(sequences):
            assert records.fetch(f"P{number}").entry.codes == text.encode().translate(CASED_ENCODING)
            if len(text) > 2:
                codes = records.fetch(f"sp|P{number}|x:2-{len(text) - 1}").entry.codes
                assert codes == text[1:-1].encode().translate(CASED_ENCODING)


def test_a_files_format_is_told_once(write, monkeypatch):
    told, examine = [], detection._examine
    monkeypatch.setattr(detection, "_examine", lambda *given: told.append(examine(*given)) or told[-1])
    monkeypatch.setattr(files, "_WORTH_A_PREVIEW", 0)
    source = open_source(write(FASTA), "target")
    assert source.preview.head().ids() == ["a", "b"]
    assert lookup.Lookup(source).fetch("b").place == 1
    for _ in range(2):
        assert list(source.ids_and_lengths()) == [("a", 12), ("b", 10)]
        source.release()
    assert [start.format for start in told] == ["fasta"]
