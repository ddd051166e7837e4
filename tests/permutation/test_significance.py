from dataclasses import replace

import numpy as np
import pytest

import gpualign
from gpualign.backends import selection
from gpualign.backends.reference import NumpyBackend
from tests.support import GLOBINS

HBA, LGB2 = f"{GLOBINS}:HBA_HUMAN", f"{GLOBINS}:LGB2_LUPLU"
QUERIES, TARGETS = ["MKTAYIAKQRQISFVKSHFSRQ", "HEAGAWGHEE", "W"], ["MKSAYLAKQRSFVKHHFARQLEE", "PAWHEAE", ""]


def rows(tests):
    return [test.to_dict() for test in tests]


def test_globins():
    test = gpualign.significance(HBA, LGB2, shuffles=50_000)
    assert test.score == 36
    assert (test.mean, test.sd, test.p) == pytest.approx((28.4, 4.63, 0.076), rel=0.03)


def test_columns_follow_their_definitions():
    test = gpualign.significance(HBA, LGB2, shuffles=500, gap_open=10.5)
    scores = np.repeat(*test.histogram)
    assert (len(scores), test.exceed) == (500, (scores >= test.score).sum())
    assert (test.mean, test.sd) == pytest.approx((scores.mean(), scores.std()))
    assert (test.z, test.p) == pytest.approx(((test.score - test.mean) / test.sd, (test.exceed + 1) / 501))


@pytest.mark.parametrize("threads", [1, 3])
def test_every_back_end_gives_the_same_tests(backend_name, threads):
    expected = gpualign.significance_many(QUERIES, TARGETS, shuffles=150, seed=7, backend="numpy")
    found = gpualign.significance_many(QUERIES, TARGETS, shuffles=150, seed=7, backend=backend_name, threads=threads)
    assert rows(found) == rows(expected)


def test_batch_sizes_change_nothing(monkeypatch):
    expected = gpualign.significance_many(QUERIES, TARGETS, shuffles=150, backend="numpy")
    backend = NumpyBackend()
    backend.sizes = replace(backend.sizes, call_cells=1000, lanes=7)
    monkeypatch.setitem(selection.OPENERS, "numpy", lambda *_: backend)
    assert rows(gpualign.significance_many(QUERIES, TARGETS, shuffles=150, backend="numpy")) == rows(expected)


def test_shuffles_depend_on_the_seed_and_the_residues_alone():
    among_others = gpualign.significance_many(QUERIES, TARGETS)[1]
    assert gpualign.significance(QUERIES[1], TARGETS[1].lower()).mean == among_others.mean
    assert gpualign.significance(QUERIES[1], TARGETS[1], seed=1).mean != among_others.mean


def test_z_is_undefined_when_every_shuffle_scores_the_same(cli):
    (row,) = cli("significance", "seq:WWAW", "seq:WWWW", "--gap", "0.1", "--columns", "sd,z,exceed,p").rows
    assert row == {"sd": "0", "z": "NA", "exceed": "1000", "p": "1"}


def test_the_report_and_its_plot(cli, tmp_path):
    out = cli("significance", HBA, LGB2, "--plot", tmp_path / "plot.svg").out
    assert "<- the real score" in out
    assert "chance explains it easily" in out
    assert "real score, 36" in (tmp_path / "plot.svg").read_text()
    assert cli("significance", HBA, LGB2, "--plot", tmp_path / "plot.gif").status == 2
