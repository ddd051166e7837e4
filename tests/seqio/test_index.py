import os
import shutil
import subprocess
from pathlib import Path

import pytest

from gpualign.model.alphabet import letters_of
from gpualign.seqio.fai import FastaIndex, cache_path
from gpualign.seqio.inputs import open_source

FASTA = ">a\nMKTAY\nIAKQR\nQI\n>b x\nHEAGA\nWGHEE\n"


def fetch(path, locator):
    return letters_of(open_source(f"{path}:{locator}", "query").head().sequences[0])


def test_an_index_is_written_and_used(write, monkeypatch):
    path = write(FASTA)
    monkeypatch.setattr("gpualign.seqio.lookup._Spool", None)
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
    path, open_path = write(FASTA), Path.open

    def refuse(self, mode="r", *arguments, **options):
        if self.parent == path.parent and mode not in ("r", "rb"):
            raise PermissionError
        return open_path(self, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", refuse)  # Permissions would not stop root.
    assert FastaIndex.open(path).path == cache_path(path, ".fai")
    assert fetch(path, "a:11-12") == "QI"


@pytest.mark.skipif(not shutil.which("samtools"), reason="needs samtools")
def test_samtools_writes_the_same_index(write):
    ours, theirs = write(FASTA), write(FASTA, "theirs.fa")
    subprocess.run(["samtools", "faidx", theirs], check=True)
    assert FastaIndex.open(ours).path.read_bytes() == FastaIndex.open(theirs).path.read_bytes()
