"""A file that changes during a run gives the result of the file as it was opened, or an error that says so."""

import gzip
import os
from functools import partial

import pytest

import gpualign
from gpualign.jobs import job
from gpualign.searching import pipeline
from gpualign.seqio import indexing, source
from gpualign.seqio.formats import detection
from gpualign.seqio.source import Limits
from gpualign.seqio.text import file as text
from tests.support import GLOBINS, PROTEINS

OLD = PROTEINS.read_bytes()
NEW = OLD.replace(b"_HUMAN", b"_OTHER").replace(b"LV", b"VL")


def rewrite(path, contents=NEW):
    before = path.stat()
    path.write_bytes(contents)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def replace(path, contents=NEW):
    (new := path.with_name("new")).write_bytes(contents)
    new.replace(path)


def truncate(path, contents=None):
    os.truncate(path, 100)


def once(change):
    """As a `progress` function."""
    waiting = [change]
    return lambda _: waiting and waiting.pop()()


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(detection, "_SAMPLED_BYTES", 2000)
    monkeypatch.setattr(source, "_HEAD_RECORDS", 3)
    monkeypatch.setattr(pipeline, "_QUERIES", Limits(records=2))
    for module in (job, indexing):
        monkeypatch.setattr(module, "Limits", lambda: Limits(records=5))


@pytest.mark.parametrize("change", [rewrite, replace, truncate])
@pytest.mark.parametrize("packing", [bytes, gzip.compress])
@pytest.mark.parametrize("side", [0, 1])
def test_an_input_that_changes_stops_the_run(write, change, packing, side):
    path = write(packing(OLD))
    sides = (path, GLOBINS)[:: 1 - 2 * side]
    with pytest.raises(gpualign.InputError, match="changed during the run"):
        gpualign.search(*sides, threads=1, progress=once(partial(change, path, packing(NEW))))


def test_a_checkpoint_keeps_nothing_of_the_changed_file(write, tmp_path):
    run = partial(gpualign.search, GLOBINS, path := write(OLD), threads=1)
    with pytest.raises(gpualign.InputError, match="changed during the run"):
        run(checkpoint=tmp_path / "saved", progress=once(partial(rewrite, path)))
    rewrite(path, OLD)
    assert run(checkpoint=tmp_path / "saved") == run()


@pytest.mark.parametrize("change", [rewrite, replace, truncate])
def test_a_packed_copy_that_changes_stops_the_run(write, change):
    copy, other = gpualign.index(path := write(OLD)), gpualign.index(write(NEW, "other.fa"))
    with pytest.raises(gpualign.InputError, match="changed during the run"):
        gpualign.search(GLOBINS, path, threads=1, progress=once(partial(change, copy, other.read_bytes())))


@pytest.mark.parametrize("change", [rewrite, replace, truncate])
def test_a_list_of_pairs(write, change):
    path, ids = write(OLD), gpualign.Database(PROTEINS).ids
    run = partial(gpualign.align_many, path, path, pairs=write("".join(f"{name} {name}\n" for name in ids), "list"))
    expected = run()
    assert (
        run(threads=1, progress=once(partial(change, path.with_name("input.fa.fai"), b"x\t1\t2\t3\t4\n"))) == expected
    )
    with pytest.raises(gpualign.InputError, match="changed during the run"):
        run(threads=1, progress=once(partial(change, path)))


def test_no_copy_is_made_of_a_file_that_changes(write):
    with pytest.raises(gpualign.InputError, match="changed during the run"):
        gpualign.index(path := write(OLD), progress=once(lambda: rewrite(path)))
    assert not list(path.parent.glob("*.gpualign"))
