"""What we write is no more readable than its source, and users' text stays text."""

import bz2
import gzip
import io
import lzma
import os
import stat
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import gpualign
from gpualign.seqio.safe_files.atomic import output_file
from tests.support import GLOBINS, PROTEINS

HBA = f"{GLOBINS}:HBA_HUMAN"
ESCAPING = ">a\x1b[2J\x07$x$<b>\nHEAGAWGHEE\n"


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_what_is_made_of_a_private_file_is_private(write, tmp_path):
    (database := write(PROTEINS.read_bytes())).chmod(0o600)
    drafts = []
    copy = gpualign.index(database, progress=lambda _: drafts.extend(map(mode_of, tmp_path.glob(".*.partial"))))
    gpualign.search(HBA, database, checkpoint=tmp_path / "saved")
    made = [copy, Path(f"{database}.fai"), *(tmp_path / "saved").iterdir()]
    assert set(drafts) == set(map(mode_of, made)) == {0o600}


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_an_output_keeps_its_permissions_and_its_draft_is_no_wider(write, tmp_path, mode):
    (output := write("old", "out")).chmod(mode)
    with output_file(output):
        assert [mode_of(draft) for draft in tmp_path.glob(".*.partial")] == [0o600]
    assert mode_of(output) == mode


def test_a_write_protected_output_is_refused(cli, write):
    (output := write("old", "out")).chmod(0o444)
    result = cli("align", HBA, HBA, "-o", output)
    assert (result.status, "write-protected" in result.err, output.read_text()) == (2, True, "old")


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_compressed_name_means_compressed(cli, tmp_path, suffix, module):
    cli("search", HBA, GLOBINS, "-o", output := tmp_path / f"hits.tsv.{suffix}")
    assert module.decompress(output.read_bytes()).decode() == cli("search", HBA, GLOBINS).out


def test_a_name_that_suggests_another_format_gets_a_warning(cli, tmp_path):
    assert "--format sam" in cli("search", HBA, GLOBINS, "-o", tmp_path / "hits.sam").err


def test_a_full_temporary_folder_is_named(tmp_path):
    limited = "import resource as r, gpualign.cli as c; r.setrlimit(r.RLIMIT_FSIZE, (9999, 9999)); c.main()"
    command = [sys.executable, "-B", "-c", limited, "align", HBA, "/dev/stdin:HBB_HUMAN", "--format", "sam"]
    done = subprocess.run(
        command,
        input=">HBB_HUMAN\n" + "W" * 50_000,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert f"the temporary folder {tmp_path} cannot be written" in done.stderr


def test_a_loop_of_links_is_named(cli, tmp_path):
    (loop := tmp_path / "loop").symlink_to(loop)
    for arguments in (["align", loop, HBA], ["align", HBA, HBA, "-o", loop], ["index", loop]):
        result = cli(*arguments)
        assert (result.status, "Too many levels of symbolic links" in result.err) == (2, True)


def test_a_cache_that_cannot_be_used_does_no_harm(cli, write, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(write("", "not a folder")))
    result = cli("align", f"{write(GLOBINS.read_bytes())}:HBA_HUMAN", HBA, "--columns", "length")
    assert (result.out, result.err) == ("length\n141\n", "")


@pytest.mark.parametrize(
    "arguments",
    ["align", "align --format tsv", "align --format fasta", "align --format paf", "search", "significance", "dotplot"],
)
def test_control_characters_are_shown_as_text(cli, write, arguments):
    out = cli(*arguments.split(), path := write(ESCAPING), path).out
    assert "a\\x1b[2J\\x07" in out
    assert "\x1b" not in out


def test_control_characters_in_messages_results_and_pictures(cli, write, tmp_path):
    path = write(ESCAPING)
    assert "a\\x1b[2J" in cli("distance", path, "seq:MK", "--metric", "hamming").err
    assert "a\\x1b[2J" in str(gpualign.align(path, path))
    cli("dotplot", path, path, "-o", tmp_path / "plot.svg")
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")


def test_a_table_of_odd_ids_reads_back(cli, write):
    path = write(ESCAPING + '>"quoted\nHEAGAWGHE\n>#1\nPAWHEAE\n')
    table = cli("align", path, path, "--all", "--format", "tsv").out
    assert pd.read_csv(io.StringIO(table), sep="\t")["target"].tolist()[1:] == [
        *(['"quoted', "#1", "a\\x1b[2J\\x07$x$<b>"] * 3)[:-1]
    ]
    assert cli("align", path, path, "--pairs", write(table, "list"), "--format", "tsv").out == table


def test_a_read_has_one_primary_line_wherever_its_pairs_stand(cli, write):
    path = write(">r\nGATTACAGATTACA\n>s\nCCCCGGGG\n>weak\nGATTAC\n>none\nNNNN\n>best\nGATTACAGATTACA\n")
    listing = write("r weak\ns none\nr none\nr best\ns none\nr weak\n", "list")
    lines = cli("align", path, path, "--pairs", listing, "--format", "sam").out.splitlines()
    assert [line.split("\t")[:3] for line in lines if line[0] != "@"] == [
        ["r", "256", "weak"],
        ["s", "4", "*"],
        ["r", "0", "best"],
        ["r", "256", "weak"],
    ]
