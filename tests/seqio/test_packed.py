import os
import shutil
from pathlib import Path

import pytest

import gpualign
from gpualign.seqio import indexing, inputs
from gpualign.seqio.opening import files
from gpualign.seqio.packed_copy.layout import PackedFile
from gpualign.seqio.safe_files.drafts import draft_of
from gpualign.seqio.source import Limits
from tests.support import GLOBINS, PROTEINS, ROOT

HBA = f"{GLOBINS}:HBA_HUMAN"


@pytest.fixture
def indexed(write, monkeypatch):
    monkeypatch.setattr(indexing, "Limits", lambda: Limits(records=30))
    database = write(PROTEINS.read_bytes())
    return database, gpualign.index(database)


def test_the_copy_gives_the_same_bytes_and_no_text_is_parsed(cli, indexed, monkeypatch):
    expected = cli("search", "seq:MVLSPADKTNVKAAWGKVGA", PROTEINS, "--format", "tsv").out
    monkeypatch.setattr(files, "read_records", None)
    assert len(PackedFile.open(indexed[1]).chunks) == 4
    for path in indexed:
        assert cli("search", "seq:MVLSPADKTNVKAAWGKVGA", path, "--format", "tsv").out == expected
    assert Path(f"{indexed[0]}.fai").read_text().count("\n") == 100


def test_a_copy_of_version_1_opens():
    records = gpualign.Database(ROOT / "tests" / "formats" / "version1.fq.gpualign")._records
    assert records.titles.pieces() == [b"short one", b"empty", b"long"]
    assert records.sequences.pieces() == [bytes([0, 2]), b"", bytes([6, 19, 0, 2, 13])]
    assert records.qualities.pieces() == [b"!I", b"", b"ABCDE"]
    assert records.lower_case_letters().tolist() == [False, False, False, True, True, False, False]


def test_a_stale_copy_is_not_used_even_with_the_same_size_and_date(cli, indexed):
    database, before = indexed[0], indexed[0].stat()
    database.write_bytes(database.read_bytes().replace(b">HBA_HUMAN", b">NEW_HUMAN"))
    os.utime(database, ns=(before.st_atime_ns, before.st_mtime_ns))
    result = cli("search", HBA, database)
    assert "is stale" in result.err
    assert "NEW_HUMAN" in result.out


def test_a_copy_stays_fresh_when_both_files_move(cli, indexed, tmp_path):
    (tmp_path / "moved").mkdir()
    database, _ = (shutil.copy(path, tmp_path / "moved") for path in indexed)
    assert [inputs.open_source(database, "target").packed is not None for _ in range(2)] == [True, True]


@pytest.mark.parametrize("place", [0, 9, 13, 17, 25, 100, 30_000, -5, None])
def test_damage_is_never_silent(cli, indexed, place):
    database, copy = indexed
    contents = bytearray(copy.read_bytes())
    if place is None:
        del contents[-100:]
    else:
        contents[place] ^= 1
    copy.write_bytes(contents)
    result = cli("search", HBA, database)
    assert "gpualign index" in result.err
    assert (result.status, result.out) in [(2, ""), (0, cli("search", HBA, PROTEINS).out)]


def test_bad_input_leaves_no_copy(cli, write, tmp_path):
    assert cli("index", write(">a\nMK\n>b\nM?\n")).status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["input.fa"]


def test_a_file_that_cannot_have_a_fai_still_gets_a_copy(cli, write, tmp_path):
    result = cli("index", write(">a\nMK 2\n>b\nMKT\n"))
    assert ("2 sequences, 5 letters" in result.out, "gets no .fai" in result.err) == (True, True)
    assert sorted(path.name for path in tmp_path.glob("*input*")) == ["input.fa", "input.fa.gpualign"]


def test_an_output_never_overwrites_the_copy(cli, indexed):
    assert "is also an input" in cli("search", HBA, indexed[0], "-o", indexed[1]).err


def test_a_bare_sequence_takes_its_new_name(cli, write, tmp_path):
    copy = gpualign.index(bare := write("HEAGAWGHEE", "old.txt"))
    assert cli("align", HBA, bare, "--columns", "target").err == ""
    copy.rename(tmp_path / "new.txt.gpualign")
    assert cli("align", HBA, bare.rename(tmp_path / "new.txt"), "--columns", "target").rows == [{"target": "new"}]


def test_a_copy_that_cannot_serve_says_why(cli, indexed):
    assert "keeps no gaps" in cli("rescore", indexed[1]).err
    indexed[1].write_bytes(indexed[1].read_bytes()[:8])
    assert "truncated" in cli("search", HBA, indexed[1]).err


def test_abandoned_drafts_are_removed_and_those_in_use_are_not(write, tmp_path):
    database = write(PROTEINS.read_bytes(), "db[1].fa")
    for suffix in (".gpualign", ".fai"):
        write("left by kill -9", f".db[1].fa{suffix}.0123abcd.partial")
    of_another_file = write("", ".db1.fa.gpualign.0123abcd.partial")
    with draft_of(tmp_path / "db[1].fa.gpualign") as (in_use, _):
        gpualign.index(database)
        assert set(tmp_path.glob(".*")) == {in_use, of_another_file}
