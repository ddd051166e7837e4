"""BLAST databases as inputs. A small script stands in for blastdbcmd, unless a test needs the real one."""

import os
import random
import subprocess
import warnings
from pathlib import Path

import pytest

import gpualign
from tests.support import GLOBINS, fasta, needs_blast, random_sequence, read

QUERY = f"{GLOBINS}:HBA_HUMAN"


@pytest.fixture
def program(tmp_path, monkeypatch, write):
    """Makes the database `globins` in the current folder. Returns a function that sets how blastdbcmd ends."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    write(b"\0\0\0\5\0\0\0\1", "globins.pin")
    write(GLOBINS.read_bytes(), "globins.psq")

    def ending_with(line):
        write(f'#!/bin/sh\ncat "$2.psq"\n{line}\n', "blastdbcmd").chmod(0o755)

    ending_with("")
    return ending_with


@pytest.mark.parametrize("options", [[], ["--iterations", 2], ["--checkpoint", "saved"], ["--format", "a3m"]])
def test_it_gives_the_rows_of_its_fasta_file(cli, program, options):
    result = cli("search", QUERY, "globins", *options)
    assert (result.status, result.err) == (0, "")
    assert (
        result.out == cli("search", QUERY, GLOBINS, *(["--checkpoint", "other"] if "saved" in options else options)).out
    )


def test_every_way_to_name_it(program, tmp_path, monkeypatch):
    for name in ("globins", "./globins", Path("globins"), "globins.pin", ["./globins"]):
        assert read(name) == read(GLOBINS)
    with warnings.catch_warnings(action="error"):
        assert len(gpualign.Database("globins")) == 7
    assert read("globins:HBA_HUMAN") == read(QUERY)
    (tmp_path / "elsewhere" / "globins").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "elsewhere")
    monkeypatch.setenv("BLASTDB", f"/nowhere{os.pathsep}{tmp_path}")
    assert read("globins") == read(GLOBINS)


def test_a_packed_copy_serves_until_the_database_changes(cli, program, write):
    expected = cli("search", QUERY, "globins", "--checkpoint", "saved").out
    assert cli("index", "globins").out.startswith("globins.gpualign: 7 sequences")
    program("exit 1")
    Path("globins.psq").touch()
    assert cli("search", QUERY, "globins", "--checkpoint", "saved").out == expected
    program("")
    write(">new\nMVLSPADKTNVKAAWGKV\n", "globins.psq")
    result = cli("search", QUERY, "globins")
    assert "stale" in result.err
    assert result.out.split("\t")[1] == "new"
    assert cli("search", QUERY, "globins", "--checkpoint", "saved").status == 2


@pytest.mark.parametrize("ending", ["echo bad volume >&2; exit 3", "kill -9 $$"])
@pytest.mark.parametrize("command", [["index", "globins"], ["search", "seq:MKWVTF", "globins", "-o", "hits"]])
def test_a_failure_midway_leaves_nothing(cli, program, write, tmp_path, ending, command):
    write(fasta([random_sequence(random.Random(1), 300)] * 8000), "globins.psq")
    program(ending)
    before = set(tmp_path.iterdir())
    result = cli(*command)
    assert (result.status, result.out) == (1, "")
    assert "blastdbcmd failed with status 3 (bad volume)" in result.err or "signal 9" in result.err
    assert set(tmp_path.iterdir()) == before


def test_refusals(cli, program, write, monkeypatch):
    def message(*arguments):
        result = cli("search", QUERY, *arguments)
        assert result.status == 2
        return result.err

    write("DBLIST globins lost\n", "both.pal")
    assert "lost, which is missing" in message("both")
    assert "globins.psq" in message("globins", "-o", "globins.psq")
    monkeypatch.setenv("PATH", "")
    assert "blastdbcmd: install" in message("globins")
    write(b"", "globins.nin")
    assert "give globins.pin or globins.nin" in message("globins")


@needs_blast
@pytest.mark.parametrize(("molecule", "letters"), [("prot", "ACDEFGHIKLMNPQRSTVWY"), ("nucl", "ACGTACGTN")])
def test_volumes_and_aliases(tmp_path, monkeypatch, molecule, letters):
    folder = tmp_path / "with space"
    folder.mkdir()
    monkeypatch.chdir(folder)
    rng = random.Random(2)
    for name in "ab":
        Path(f"{name}.fa").write_text(fasta([random_sequence(rng, 900, letters) for _ in range(60)], name))
        making = ["makeblastdb", "-in", "-", "-title", name, "-out", name, "-dbtype", molecule, "-max_file_sz", "10KB"]
        subprocess.run(making, input=Path(f"{name}.fa").read_bytes(), capture_output=True, check=True)
    Path(f"all.{molecule[0]}al").write_text('TITLE all\nDBLIST "a" b\n')
    assert Path(f"a.01.{molecule[0]}in").exists()
    assert read("./all") == read(["a.fa", "b.fa"])
    assert read(gpualign.index("all")) == read(["a.fa", "b.fa"])
    os.truncate(f"b.01.{molecule[0]}sq", 1000)
    with pytest.raises(gpualign.InputError, match="truncated"):
        read("./b")
