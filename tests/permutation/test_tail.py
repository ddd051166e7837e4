import random
from collections import Counter
from math import comb, factorial, hypot, log, log10, prod

import numpy as np
import pytest

import gpualign
from gpualign.permutation.nulls import NullPairs
from gpualign.permutation.tail import estimate, importance
from gpualign.permutation.tail.averaging import Weights
from tests.support import ROOT

UNGAPPED = {"mode": "global", "match": 1, "mismatch": 0, "gap": 100}
HALVES = "A" * 15 + "C" * 15
GLOBINS = ROOT / "examples" / "globins.fasta"
HBA, HBB = f"{GLOBINS}:HBA_HUMAN", f"{GLOBINS}:HBB_HUMAN"
QUERY, TARGET = "HEAGAWGHEEKLCMF", "PAWHEAEKLCYMF"


@pytest.fixture
def no_splitting(monkeypatch):
    monkeypatch.setattr(estimate, "split_tail", None)


def assert_near(test, truth, truth_error=0.0):
    assert 0 < test.tail_log10_se < 0.2
    assert test.tail_log10_p == pytest.approx(truth, abs=4 * hypot(test.tail_log10_se, truth_error))


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({}, -log10(comb(30, 15))),
        ({"shuffle": "query"}, -log10(comb(30, 15))),
        ({"shuffle": "both"}, -log10(comb(30, 15))),
        ({"window": 20}, -log10(comb(20, 5))),
        ({"keep_ends": 2}, -log10(comb(26, 13))),
        ({"keep_ends": 1, "shuffle": "both"}, -log10(comb(28, 14))),
    ],
    ids=str,
)
def test_the_tail_against_exact_truth(options, truth):
    assert_near(gpualign.significance(HALVES, HALVES, tail=True, **UNGAPPED, **options), truth)


def test_a_long_protein_against_itself_has_one_order(no_splitting):
    letters = "".join(random.Random(1).choices("ACDEFGHIKLMNPQRSTVWY", k=600))
    orders = factorial(600) // prod(map(factorial, Counter(letters).values()))
    assert_near(gpualign.significance(letters, letters, tail=True, shuffles=1), -log10(orders))


@pytest.mark.parametrize(
    ("query", "target", "options"),
    [
        (QUERY, TARGET, {"gap": 8}),
        (QUERY, TARGET, {"mode": "global"}),
        (QUERY, TARGET, {"mode": "overlap"}),
        (QUERY[3:], TARGET + "GGS", {"mode": "fit"}),
        (QUERY, TARGET, {"shuffle": "query", "matrix": "PAM30"}),
        (QUERY, "PAWXXAEKLCYMF*", {}),
        ("ACGCATGCG", "TTACGCATGCTACGTCA", {"strand": "both"}),  # Both strands hold CGCATGC.
        ("ATGTGGCATTGTTATTTTGGAGAA", "SWHCYAKEGA", {"translate": "query"}),
        ("SWHCYFKEGA", "ATGTGGCATTGTTATTTTAAAGAATCCGGA", {"translate": "target"}),
    ],
    ids=str,
)
def test_importance_sampling_agrees_with_plain_shuffles(query, target, options, no_splitting, monkeypatch):
    monkeypatch.setattr(estimate, "_ENOUGH_TO_COUNT", 10**9)
    test = gpualign.significance(query, target, tail=True, shuffles=2_000_000, **options)
    assert 20 < test.exceed < 10_000
    assert_near(test, log10(test.p), test.exceed**-0.5 / log(10))


def test_a_common_score_is_counted():
    exact = gpualign.significance("HEAGAWGHEE", "PAWHEAE", exact=True, gap=8)
    assert_near(gpualign.significance("HEAGAWGHEE", "PAWHEAE", tail=True, gap=8), log10(exact.p))


def test_splitting_takes_over_if_the_weights_stay_uneven(monkeypatch):
    monkeypatch.setattr(importance, "_PATIENCE", 0)
    monkeypatch.setattr("gpualign.permutation.tail.averaging.LEAST_EFFECTIVE_SAMPLES", 10**9)
    test = gpualign.significance(HALVES, HALVES, tail=True, **UNGAPPED)
    assert test.tail_log10_se > 0.02  # Importance sampling would give almost no error here.
    assert_near(test, -log10(comb(30, 15)))


def test_splitting_goes_on_from_step_to_step(monkeypatch):
    monkeypatch.setattr("gpualign.permutation.tail.splitting._CELLS_A_STEP", 1)
    shares = []
    test = gpualign.significance(HALVES, HALVES, tail=True, shuffle="both", progress=shares.append, **UNGAPPED)
    assert_near(test, -log10(comb(30, 15)))
    assert np.count_nonzero(shares) > 4
    assert sum(shares) == pytest.approx(1)


def test_seeds_spread_as_the_stated_error_says():
    tests = [gpualign.significance(HBA, HBB, tail=True, shuffles=1, seed=seed) for seed in range(8)]
    values = np.array([test.tail_log10_p for test in tests])
    assert values.mean() == pytest.approx(-37.05, abs=0.1)  # Splitting gives -37.07, with an error of 0.13.
    assert 0.3 < values.std(ddof=1) / np.mean([test.tail_log10_se for test in tests]) < 1.5


def test_a_smaller_error_can_be_asked_for():
    shares = []
    test = gpualign.significance(HBA, HBB, tail=True, tail_error=0.02, progress=shares.append)
    assert 0.01 < test.tail_log10_se <= 0.02
    assert np.count_nonzero(shares) >= 3
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("error", [0, -1, float("nan"), float("inf")])
def test_the_error_must_be_a_positive_number(error):
    with pytest.raises(gpualign.InputError, match="--tail-error"):
        gpualign.significance(QUERY, TARGET, tail=True, tail_error=error)


def test_one_heavy_weight_widens_the_error():
    weights = Weights.of(np.log([100.0, *[1.0] * 900]))
    assert weights.mean(may_be_heavy=True).error > 1.9 * weights.mean(may_be_heavy=False).error


@pytest.mark.parametrize("target", ["", "W", "WWW"])
def test_a_score_that_every_order_reaches(target):
    test = gpualign.significance("WAW", target, tail=True)
    assert (test.tail_log10_p, test.tail_log10_se) == (0, 0)


def test_back_ends_agree():
    tests = [gpualign.significance(QUERY[4:], TARGET, tail=True, backend=name) for name in ("auto", "numpy")]
    assert tests[0].tail_log10_p == tests[1].tail_log10_p < -3


def test_a_checkpoint_of_one_error_serves_a_smaller_one(tmp_path):
    fresh = gpualign.significance(HBA, HBB, tail=True, tail_error=0.025, threads=2)
    gpualign.significance(HBA, HBB, tail=True, checkpoint=tmp_path, threads=1)
    resumed = gpualign.significance(HBA, HBB, tail=True, tail_error=0.025, checkpoint=tmp_path)
    assert (resumed.tail_log10_p, resumed.tail_log10_se) == (fresh.tail_log10_p, fresh.tail_log10_se)


@pytest.mark.parametrize(("options", "alignments", "below"), [({}, 5000, -33), ({"window": 50}, 400_000, -3)])
def test_too_little_work_gives_the_bound_that_was_reached(options, alignments, below):
    with pytest.warns(gpualign.GpualignWarning, match="no estimate, beyond that log10 p is below"):
        test = gpualign.significance(HBA, HBB, tail=True, tail_alignments=alignments, **options)
    assert test.tail_log10_p is None
    assert -37 < test.tail_log10_bound < below
    assert "log10 p is below" in str(test)


def test_q_values_use_the_tail_where_no_shuffle_reached_the_score():
    related, unrelated = gpualign.significance_many(QUERY, [QUERY, "GGSPKKE"], tail=True, shuffles=99, tests=1000)
    assert related.p == 0.01
    assert related.qvalue == pytest.approx(1000 * 10**related.tail_log10_p)
    assert unrelated.qvalue == 1


@pytest.mark.parametrize("options", [{}, {"shuffle": "both"}], ids=str)
def test_an_error_out_of_all_reach_spends_the_budget(options):
    with pytest.warns(gpualign.GpualignWarning, match="standard error above 1e-200"):
        test = gpualign.significance(
            "MKTAYIW", "MKTAYIW", tail=True, tail_error=1e-200, tail_alignments=400_000, **options
        )
    assert_near(test, -log10(factorial(7)))


@pytest.mark.parametrize(
    ("query", "target", "options"),
    [
        ("TCCGGGCG", "CTGTTCAGGCTC", {}),
        ("NPEPYMRCLNWRWAHKFGRG", "MGRAQEQL", {}),
        ("GCGGATCGTTCGATGTCAGG", "GTTAACTACGT", {"mode": "overlap", "strand": "both"}),
        ("CATAGCCG", "TGTATACGTAC", {"strand": "both"}),
        ("TTTTGTATCGTC", "GAGTTAGGCTC", {"mode": "overlap"}),
        ("CTGGGCGATGTCAGATCTACTAGCGAATGAAAACGCTACG", "TCTATATGACTC", {"mode": "overlap", "strand": "both"}),
    ],
    ids=str,
)
def test_a_score_that_no_order_passes(query, target, options, monkeypatch):
    scores, counts = gpualign.significance(query, target, exact=True, **options).histogram
    monkeypatch.setattr(NullPairs, "real_scores", lambda *_: scores[-1:].astype(np.int32))
    test = gpualign.significance(query, target, tail=True, shuffles=1, **options)
    assert_near(test, log10(counts[-1] / counts.sum()))


def test_a_fit_that_leaps_between_short_and_long_paths(monkeypatch):
    gene = "CGTCTGCTCGACAGAAAAGCCTTGTTATAGCATTCTCGTTACCCTCGGGAGTAGCCGTATCTAGACTGTCCCTGACGGTTACAAAATGTC"
    monkeypatch.setattr(NullPairs, "real_scores", lambda *_: np.array([32], np.int32))
    test = gpualign.significance(gene, "EYTWAIPRWMIATYWQHFSWYENMKSWRRQ", translate="query", tail=True, shuffles=300_000)
    assert_near(test, log10(test.p), test.exceed**-0.5 / log(10))
