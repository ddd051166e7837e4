"""The same bytes from one thread, several threads and several GPUs, and after any interruption."""

import json
import shutil
import subprocess
import sys
import time
from functools import partial

import pytest

import gpualign
from gpualign.runners import checkpoint, local
from gpualign.runners.units import UnitSizes
from gpualign.searching.scan.database import _BlockTask
from tests.runners.jobs import JOBS, SHORT
from tests.support import GLOBINS, PROTEINS, ROOT

FORMATS = ROOT / "tests" / "formats"


@pytest.fixture
def small_units(monkeypatch):
    monkeypatch.setattr(local.LocalWorkers, "unit_sizes", lambda _: UnitSizes(2e5, 3))
    monkeypatch.setattr(local, "_WORTH_A_THREAD", 0)


@pytest.fixture
def submitted(monkeypatch):
    tasks, submit = [], local.LocalWorkers.submit
    monkeypatch.setattr(
        local.LocalWorkers, "submit", lambda *arguments: tasks.append(arguments[1]) or submit(*arguments)
    )
    return tasks


def scans_among(tasks):
    return sum(isinstance(task, _BlockTask) for task in tasks)


@pytest.mark.parametrize("job", JOBS)
def test_a_resume_redoes_only_unfinished_units(cli, request, submitted, tmp_path, job):
    expected, folder = cli(*JOBS[job], "--threads", 1).out, tmp_path / "checkpoint"
    request.getfixturevalue("small_units")
    assert cli(*JOBS[job], "--checkpoint", folder, "--threads", 2).out == expected
    submitted.clear()
    assert cli(*JOBS[job], "--checkpoint", folder, "--threads", 1).out == expected
    assert not submitted
    if job != "stopping":  # There, some units were run ahead and are not needed.
        lost, damaged, *_ = sorted(folder.glob("*.npz"))
        lost.unlink()
        damaged.write_bytes(damaged.read_bytes()[:-30])
        resumed = cli(*JOBS[job], "--checkpoint", folder, "--threads", 3)
        assert (resumed.out, len(submitted), resumed.err.count("is damaged")) == (expected, 2, 1)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda job: [*job, "--seed", 1], "--seed"),
        (lambda job: [*job, "--gap-open", 9], "--gap-open"),
        (lambda job: [*job, "--matrix", "PAM30"], "--matrix"),
        (lambda job: [*job[:2], PROTEINS, *job[3:]], "the targets"),
        (lambda job: ["align", *job[1:3]], "the command"),
    ],
)
def test_another_job_is_refused_by_name(cli, tmp_path, change, name):
    cli(*JOBS["significance"], "--checkpoint", tmp_path / "folder")
    result = cli(*change(JOBS["significance"]), "--checkpoint", tmp_path / "folder")
    assert (result.status, result.out) == (2, "")
    assert name in result.err


@pytest.mark.parametrize("as_function", [False, True])
def test_gap_costs_that_differ_only_for_long_gaps_are_refused(tmp_path, as_function):
    def score(last_cost):
        costs = [2] * 1100 + [last_cost] * 100
        given = (lambda length: costs[length - 1]) if as_function else costs
        return gpualign.score_matrix("A", "A" * 1200, mode="global", gap_costs=given, checkpoint=tmp_path).item()

    assert score(0.5) == score(0.5) == 1.5
    with pytest.raises(gpualign.InputError, match="differs in the gap costs"):
        score(0)


def test_only_what_differs_is_named(cli, write, tmp_path):
    search = partial(cli, "search", SHORT, "--checkpoint", tmp_path / "folder")
    assert search(one := write("HEAGAWGHEE", "one.txt")).status == 0
    assert "differs in --mask:" in search(one, "--mask", "lowercase").err
    assert "differs in the targets:" in search(write("HEAGAWGHEE", "two.txt")).err


@pytest.mark.parametrize("version", range(1, checkpoint.VERSION + 1))
@pytest.mark.parametrize("job", ["search", "align", "significance"])
def test_a_checkpoint_of_any_version_resumes(cli, submitted, tmp_path, job, version):
    arguments = [job, "seq:HEAGAWGHEE", FORMATS / "targets.fa", "--format", "tsv"]
    folder = shutil.copytree(FORMATS / f"version{version}-{job}", tmp_path / "folder")
    resumed = cli(*arguments, "--checkpoint", folder)
    assert resumed.err == ""
    if job == "search" and version < 3:  # Those versions did not store tracebacks.
        assert (len(submitted), scans_among(submitted)) == (1, 0)
    else:
        assert not submitted
    assert resumed.out == cli(*arguments).out


def test_a_checkpoint_of_domains_resumes(cli, submitted, tmp_path):
    arguments = ["domains", FORMATS / "families.hmm.gz", FORMATS / "globins.fa", "--format", "domtblout"]
    resumed = cli(*arguments, "--checkpoint", shutil.copytree(FORMATS / "version3-domains", tmp_path / "folder"))
    assert (resumed.err, submitted, resumed.out.count(" globin ")) == ("", [], 6)
    assert resumed.out == cli(*arguments).out


def test_an_unfinished_checkpoint_of_version_1_is_finished_and_upgraded(cli, submitted, tmp_path):
    arguments = ["search", FORMATS / "reads.fa", FORMATS / "contigs.fa", "--method", "fasta", "--format", "tsv"]
    folder = shutil.copytree(FORMATS / "version1-search-dna", tmp_path / "folder")
    expected, units = cli(*arguments), sorted(folder.glob("*.npz"))
    assert {row["strand"] for row in expected.rows} == {"+", "-"}
    units[0].unlink()
    submitted.clear()
    assert [cli(*arguments, "--checkpoint", folder).out for _ in range(2)] == [expected.out] * 2
    assert (len(units), scans_among(submitted)) == (2, 1)
    assert json.loads((folder / "checkpoint.json").read_text())["version"] == checkpoint.VERSION


@pytest.mark.parametrize(
    "test", [[f"{GLOBINS}:LGB2_LUPLU", "--shuffles", "400000"], [GLOBINS, "--fdr", "0.0001"]], ids=["fixed", "fdr"]
)
def test_kill_9_at_several_points(cli, tmp_path, test):
    arguments = ["significance", SHORT, *test, "--format", "tsv"]
    small = "from gpualign.runners import local as l; l.LocalWorkers.unit_sizes = lambda _: l.UnitSizes(3e7, 1)"
    command = [
        sys.executable,
        "-c",
        f"{small}; import gpualign.cli as c; c.main()",
        *arguments,
        "--checkpoint",
        tmp_path,
    ]
    for units in (1, 6, 15):
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            while len(list(tmp_path.glob("*.npz"))) < units and process.poll() is None:
                time.sleep(0.002)
            process.kill()
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.npz")}
    assert cli(*arguments, "--checkpoint", tmp_path).out == cli(*arguments).out
    assert saved == {path: path.stat().st_mtime_ns for path in saved}
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("job", ["scores", "significance", "align"])
def test_several_gpus_of_different_sizes(cli, emulate, job):
    gpus = emulate((90, 64), (80, 2), (75, 16, 1))
    arguments = [*JOBS[job], "--shuffles", 60] if job == "significance" else JOBS[job]
    assert cli(*arguments, "--devices", "all").out == cli(*arguments, "--backend", "cpu", "--threads", 1).out
    assert sum(bool(gpu.launches) for gpu in gpus) > 1


def test_several_gpus_pass_the_same_pairs(cli, emulate):
    gpus = emulate((90, 64), (80, 2))
    arguments = ["significance", "seq:MKTAYIAKQR", "seq:MKTAYLAKQR", "--fdr", 0.005]
    assert cli(*arguments, "--devices", "all").rows == cli(*arguments, "--backend", "cpu").rows != []
    assert all(gpu.launches for gpu in gpus)


def test_a_search_on_gpus_that_are_too_small_for_it(cli, emulate):
    gpus = emulate((90, 0.4), (80, 0.4), (90,))
    arguments = ["search", f"{GLOBINS}:HBA_HUMAN:1-12", PROTEINS, "--evalue", "inf", "--top", 20]
    assert cli(*arguments, "--devices", "0,1").out == cli(*arguments, "--backend", "cpu").out
    assert not gpus[2].launches
    assert "there is no GPU 3" in cli(*arguments, "--devices", "3").err
