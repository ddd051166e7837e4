"""Checkpoints that release 0.2.0 itself wrote, with the options that change what a unit holds."""

import re
import shutil

import numpy as np
import pytest

from gpualign.runners.checkpoint import Checkpoint
from tests.support import ROOT

FORMATS = ROOT / "tests" / "formats"
# The release ran each command in that folder, with `--format jsonl --threads 1 --checkpoint version2-NAME`.
COMMANDS = {
    "search-translate-query": "search genes.fa families.fa --translate query",
    "search-translate-target": "search founders.fa genes.fa --translate target --per-target 2",
    "search-per-target": "search founders.fa families.fa --per-target 0 --evalue 0.01",
    "search-per-target-shuffles": "search founders.fa families.fa --per-target 2 --evalue 0.01 --shuffles 50",
    "search-shuffles": "search founders.fa families.fa --evalue 0.01 --shuffles 50",
    "search-by-score-shuffles": "search founders.fa families.fa --sort score --evalue inf --top 4 --shuffles 50",
    "search-iterations": "search founders.fa families.fa --iterations 3",
    "search-iterations-sensitive": "search founders.fa families.fa --iterations 3 --sensitive",
    "significance-other-side": "significance founders.fa interrupted.fa --shuffles 50 --shuffle query",
    "align-per-target": "align founders.fa families.fa --all --per-target 2",
}
# These hold shuffles that scattered X, * or masked letters, that took one frame, or that drew doublets in
# another way. Release 0.1.0 wrote version 1.
WITH_WRONG_SHUFFLES = {
    "significance-exact": ((1, 2), "significance seq:PAWHEAE peptides.fa --exact"),
    "significance-interrupted": ((1, 2), "significance founders.fa interrupted.fa --shuffles 50"),
    "significance-doublet": ((2,), "significance founders.fa founders.fa --shuffles 50 --null doublet"),
    "search-interrupted": ((1, 2), "search founders.fa interrupted.fa --shuffles 50"),
    "search-masked-shuffles": ((2,), "search founders.fa interrupted.fa --mask lowercase --shuffles 50"),
    "search-translate-query-shuffles": ((2,), "search genes.fa founders.fa --translate query --shuffles 50"),
    "search-translate-target-shuffles": ((2,), "search founders.fa genes.fa --translate target --shuffles 50"),
}
PLAIN_PEPTIDE = "pairs 0 0:1 range(0, 1000)"
SCAN_KEY = re.compile(r"targets \d+:\d+")
# The release stored these by the ranks of its hits, or made them of its hits, and proteins have other E-values now.
OUTDATED_KEY = re.compile(r"round|hits 0 0:1[79] ")


def stored_units(folder):
    """The file of each unit, by its key."""
    files = {}
    for path in folder.glob("*.npz"):
        with np.load(path) as archive:
            files[archive["key"].tobytes().decode()] = path
    return files


@pytest.fixture
def traffic(monkeypatch):
    """The keys of the units that checkpoints load, and of those that they save."""
    loaded, saved = set(), set()
    load, save = Checkpoint.load, Checkpoint.save

    def noted_load(checkpoint, key):
        arrays = load(checkpoint, key)
        if arrays is not None:
            loaded.add(key)
        return arrays

    def noted_save(checkpoint, key, arrays):
        saved.add(key)
        save(checkpoint, key, arrays)

    monkeypatch.setattr(Checkpoint, "load", noted_load)
    monkeypatch.setattr(Checkpoint, "save", noted_save)
    return loaded, saved


@pytest.fixture(params=COMMANDS)
def released(request, tmp_path, monkeypatch):
    """A command's arguments, and a copy of its checkpoint."""
    monkeypatch.chdir(FORMATS)
    folder = shutil.copytree(f"version2-{request.param}", tmp_path / "folder")
    return [*COMMANDS[request.param].split(), "--format", "jsonl"], folder


def test_no_stored_unit_is_done_again(cli, traffic, released):
    arguments, folder = released
    loaded, saved = traffic
    stored = set(stored_units(folder))
    fresh = cli(*arguments)
    resumed = cli(*arguments, "--checkpoint", folder)
    assert fresh.out
    assert (resumed.status, resumed.out, resumed.err) == (0, fresh.out, fresh.err)
    assert stored
    assert loaded == {key for key in stored if not OUTDATED_KEY.search(key)}
    assert not stored & saved
    assert not [key for key in saved if SCAN_KEY.search(key) and "round" not in key]


def test_stored_shuffles_are_not_given_to_other_hits(cli, traffic, tmp_path, monkeypatch):
    """The release cut at --top before it applied --evalue, so its shuffles are those of another list of hits."""
    monkeypatch.chdir(FORMATS)
    command = "search founders.fa families.fa --sensitive --sort score --top 10 --evalue 0.5 --shuffles 50"
    arguments = [*command.split(), "--format", "jsonl"]
    # It was written with units of a million cells, so that some ranges of hits are the same in both lists.
    folder = shutil.copytree("version2-search-sort-score-shuffles", tmp_path / "folder")
    scans = set(filter(SCAN_KEY.search, stored_units(folder)))
    assert cli(*arguments, "--checkpoint", folder).out == cli(*arguments).out
    loaded, _ = traffic
    assert loaded == scans


def test_a_lost_unit_is_done_again_among_the_stored_ones(cli, traffic, released):
    arguments, folder = released
    _, saved = traffic
    stored = stored_units(folder)
    lost = max(key for key in stored if not OUTDATED_KEY.search(key))
    stored[lost].unlink()
    assert cli(*arguments, "--checkpoint", folder).out == cli(*arguments).out
    assert saved & set(stored) == {lost}


@pytest.mark.parametrize(
    ("version", "name"),
    [(version, name) for name, (versions, _) in WITH_WRONG_SHUFFLES.items() for version in versions],
)
def test_only_the_units_whose_shuffles_were_wrong_are_done_again(cli, traffic, tmp_path, monkeypatch, version, name):
    monkeypatch.chdir(FORMATS)
    folder = shutil.copytree(f"version{version}-{name}", tmp_path / "folder")
    arguments = [*WITH_WRONG_SHUFFLES[name][1].split(), "--format", "jsonl"]
    loaded, saved = traffic
    stored = set(stored_units(folder))
    right = {key for key in stored if SCAN_KEY.search(key) or key == PLAIN_PEPTIDE}
    fresh = cli(*arguments).out
    assert cli(*arguments, "--checkpoint", folder).out == fresh != ""
    assert loaded == right < stored
    saved.clear()
    assert cli(*arguments, "--checkpoint", folder).out == fresh
    assert not saved
