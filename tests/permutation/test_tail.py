from math import comb, log10

import pytest

import gpualign

UNGAPPED = {"mode": "global", "match": 1, "mismatch": 0, "gap": 100}


@pytest.mark.parametrize(
    ("options", "truth"),
    [({}, -log10(comb(30, 15))), ({"shuffle": "both"}, -log10(comb(30, 15))), ({"window": 20}, -log10(comb(20, 5)))],
    ids=str,
)
def test_the_tail_against_exact_truth(options, truth):
    test = gpualign.significance("A" * 15 + "C" * 15, "A" * 15 + "C" * 15, tail=True, **UNGAPPED, **options)
    assert 0 < test.tail_log10_se < 0.2
    assert test.tail_log10_p == pytest.approx(truth, abs=4 * test.tail_log10_se)


def test_the_tail_of_a_local_score_against_every_order():
    exact = gpualign.significance("HEAGAWGHEEKLC", "AWHEAEKLC", exact=True, gap=4)
    test = gpualign.significance("HEAGAWGHEEKLC", "AWHEAEKLC", tail=True, gap=4)
    assert test.tail_log10_p == pytest.approx(log10(exact.p), abs=4 * test.tail_log10_se)


@pytest.mark.parametrize("target", ["", "W", "WWW"])
def test_a_score_that_every_order_reaches(target):
    test = gpualign.significance("WAW", target, tail=True)
    assert (test.tail_log10_p, test.tail_log10_se) == (0, 0)


def test_back_ends_agree():
    cpu, numpy = (gpualign.significance("HEAGAW", "HEAGW", tail=True, backend=name) for name in ("auto", "numpy"))
    assert cpu.tail_log10_p == numpy.tail_log10_p < 0


def test_too_little_work_is_said():
    with pytest.warns(gpualign.GpualignWarning, match="no estimate"):
        test = gpualign.significance(
            "A" * 15 + "C" * 15, "A" * 15 + "C" * 15, tail=True, tail_alignments=5000, **UNGAPPED
        )
    assert test.tail_log10_p is None
