import json
import os
import pty
import signal
import subprocess
import sys
import time

import pytest

from gpualign.cli.app import COMMANDS
from tests.support import GLOBINS, PROTEINS

HBA, HBB = f"{GLOBINS}:HBA_HUMAN", f"{GLOBINS}:HBB_HUMAN"
PROGRAM = [sys.executable, "-m", "gpualign"]


def test_the_pair_view(cli):
    out = cli("align", "seq:MKVLDEWAST", "seq:MKILEWAST", "--mode", "global").out
    assert "a gap of length k costs 12 + (k-1)*1" in out
    assert "Query   1 MKVLDEWAST 10\n          MK+L EWAST\nTarget  1 MKIL-EWAST 9\n" in out


def test_formats_agree(cli):
    (row,) = cli("align", HBA, HBB, "--format", "tsv").rows
    record = json.loads(cli("align", HBA, HBB, "--format", "jsonl").out)
    blast = cli("align", HBA, HBB, "--format", "blast6").out.split()
    coordinates = ["query_start", "query_end", "target_start", "target_end"]
    assert [row[name] for name in coordinates] == [str(record[name]) for name in coordinates] == blast[6:10]
    assert (row["score"], record["score"], blast[6:10]) == ("285", 285, ["2", "140", "3", "145"])


@pytest.mark.parametrize(
    ("command", "option", "short", "full"),
    [
        (["significance", HBA, HBB], "--shuffles", "2.5e2", 250),
        (["significance", HBA, HBB, "--format", "tsv"], "--tests", "5E1", 50),
        (["significance", HBA, HBB], "--seed", "1.234567890123456789e18", 1234567890123456789),
        (["search", HBA, GLOBINS], "--database-size", "1e+06", 10**6),
        (["align", "seq:AAAAAAAAAAAAAAA", "seq:A"], "--optimal", "1e1", 10),
    ],
)
def test_a_count_may_have_an_exponent(cli, command, option, short, full):
    assert cli(*command).out != cli(*command, option, short).out == cli(*command, option, full).out != ""


def test_an_empty_alignment_has_no_coordinates(cli):
    (row,) = cli("align", "seq:WWW", "seq:DDD", "--columns", "score,query_start,cigar,identity").rows
    assert row == {"score": "0", "query_start": "NA", "cigar": "", "identity": "NA"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["align", "absent.fa", HBB], "absent.fa: no such file"),
        (["align", HBA, HBB, "--matrix", "BLOSUM63"], "unknown matrix 'BLOSUM63'"),
        (["align", "seq:AC?D", HBB], "'?' is not a sequence letter"),
        (["align", HBA, HBB, "--matrix", "PAM30", "--match", "1"], "give one or the other"),
        (["align", HBA, HBB, "--gap", "1", "--gap-open", "2"], "give one or the other"),
        (["align", HBA, HBB, "--gap-open", "-2"], "penalties"),
        (["align", HBA, HBB, "--gap", "0.0001"], "three decimals"),
        (["align", HBA, HBB, "--match", "1"], "give both"),
        (["align", HBA, HBB, "--strand", "both"], "is for DNA"),
        (["align", HBA, HBB, "--columns", "scroe"], "no column 'scroe'"),
        (["align", HBA, HBB, "--columns", "score", "--format", "pair"], "fixed fields"),
        (["align", HBA, HBB, "--mode", "best"], "'best'"),
        (["align", HBA, HBB, "--threads", "0"], "--threads is 0"),
        (["align", GLOBINS, PROTEINS], "has 7 records"),
        (["align", f"{GLOBINS}:HBA", HBB], "no record 'HBA'"),
        (["align", f"{HBA}:100-200", HBB], "out of range"),
        (["align", "seq:" + "ACGT" * 20, HBB], "looks like DNA"),
        (["align", "-", "-"], "only one of the inputs"),
        (["search", HBA, PROTEINS, "--top", "-1"], "--top is -1"),
        (["significance", HBA, HBB, "--shuffles", "1.25e1"], "'--shuffles': '1.25e1' is not a whole number"),
        (["significance", HBA, HBB, "--tests", "1e999999999"], "not a whole number"),
        (["significance", HBA, HBB, "--shuffles", "0"], "--shuffles is 0"),
    ],
)
def test_bad_input_is_one_message(cli, arguments, cause):
    result = cli(*arguments)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err


def test_an_unavailable_back_end_says_why(cli, emulate):
    emulate()
    result = cli("align", HBA, HBB, "--backend", "cuda")
    assert (result.status, result.err.count("\n")) == (1, 1)
    assert "no usable NVIDIA driver" in result.err


def test_a_closed_pipe_ends_the_run_quietly():
    process = subprocess.Popen(
        [*PROGRAM, "align", PROTEINS, PROTEINS, "--all"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    process.stdout.readline()
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("redirection", "status", "shown"),
    [("2>&-", 0, "score\n"), ("2>/dev/full", 0, "score\n"), (">&-", 1, "standard output was not completed")],
)
def test_closed_and_full_streams(redirection, status, shown):
    command = [*PROGRAM, "align", "seq:HEAG-AWGHEE", "seq:PAWHEAE", "--columns", "score"]  # It warns of the gap.
    done = subprocess.run(
        ["sh", "-c", f'"$@" {redirection}', "sh", *command], capture_output=True, text=True, check=False
    )
    assert done.returncode == status
    assert shown in done.stdout + done.stderr
    assert "Error" not in done.stdout + done.stderr


def test_a_terminal_shows_progress_and_ctrl_c_leaves_no_file(tmp_path):
    screen, terminal = pty.openpty()
    command = [
        *PROGRAM,
        "significance",
        HBA,
        HBB,
        "--shuffles",
        str(10**12),
        "--backend",
        "cpu",
        "-o",
        tmp_path / "out",
    ]
    process = subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    while b"Shuffling" not in shown:
        shown += os.read(screen, 4096)
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    assert not list(tmp_path.glob("*out*"))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example(cli, name):
    assert f"Example: gpualign {name}" in cli(name, "--help").out


def test_version_and_completion():
    assert subprocess.run([*PROGRAM, "--version"], capture_output=True, text=True, check=True).stdout.startswith(
        "gpualign 0."
    )
    asking = {"_GPUALIGN_COMPLETE": "complete_bash", "COMP_WORDS": "gpualign align --gap-", "COMP_CWORD": "2"}
    assert (
        "--gap-open\n"
        in subprocess.run(PROGRAM, env=os.environ | asking, capture_output=True, text=True, check=False).stdout
    )
