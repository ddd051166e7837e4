from itertools import permutations
from math import comb

import numpy as np
import pytest

import gpualign
from gpualign.permutation.interval import interval
from gpualign.permutation.many_tests import q_values
from tests.support import SCORINGS, Oracle, random_pairs

NULLS = [{}, {"shuffle": "query"}, {"shuffle": "both"}, {"window": 5}, {"null": "doublet"}, {"keep_ends": 2}]


def by_brute_force(text):
    return sorted(set(map("".join, permutations(text))))


@pytest.mark.parametrize("side", ["target", "query", "both"])
def test_exact_equals_brute_force(side):
    query, target, oracle = "WHEA", "HEAWA", Oracle("fit", **SCORINGS["blosum"])
    queries, targets = (
        by_brute_force(text) if side in (name, "both") else [text]
        for name, text in (("query", query), ("target", target))
    )
    scores = np.array([oracle.score(one, other) for one in queries for other in targets])
    test = gpualign.significance(query, target, exact=True, shuffle=side, mode="fit")
    assert (test.shuffles, test.exceed) == (len(scores), (scores >= test.score).sum())
    assert (test.p, test.p_low, test.mean) == pytest.approx((test.exceed / len(scores), test.p, scores.mean()))
    assert gpualign.significance(query, target, shuffles=4000, shuffle=side, mode="fit").mean == pytest.approx(
        test.mean, abs=0.5
    )


def test_exact_refuses_too_many():
    with pytest.raises(gpualign.InputError, match=r"about 10\^18.4 distinct orders"):
        gpualign.significance("ACD", "ACDEFGHIKLMNPQRSTVWY", exact=True)


def test_exact_refuses_a_later_pair_before_it_tests_any():
    shares = []
    targets = ["WKL"] * 8 + ["ACDEFGHIKLMNPQRSTVWY"]
    with pytest.raises(gpualign.InputError, match="target9 has about"):
        gpualign.significance_many(["WKL"], targets, exact=True, progress=shares.append)
    assert not shares


@pytest.mark.parametrize("null", [*NULLS, {"stop_after": 5}], ids=str)
def test_p_is_uniform_or_conservative_on_unrelated_pairs(null):
    queries, targets = (random_pairs(seed, [(40, 0)] * 400, "ACGT")[0] for seed in (1, 2))
    p = gpualign.significance_many(queries, targets, shuffles=99, **null).column("p")
    for level in (0.02, 0.1, 0.5):
        assert 0.3 * level - 0.01 < (p <= level).mean() < level + 3 * (level / 400) ** 0.5


@pytest.mark.one_arithmetic
@pytest.mark.parametrize("null", NULLS[1:], ids=str)
def test_every_back_end_gives_the_same_nulls(backend_name, null):
    def run(name):
        return gpualign.significance(
            "ACGTTGCAAGGCTTAAC", "TTGCATGGCTAACCAGT", shuffles=70, strand="both", backend=name, **null
        )

    assert run(backend_name) == run("numpy")


def test_stopping_keeps_exactly_the_shuffles_up_to_the_last_success():
    stopped = gpualign.significance("HEAGAWGHEE", "PAWHEAE", shuffles=10**9, stop_after=40)
    assert (stopped.exceed, stopped.p) == (40, 40 / stopped.shuffles)
    for fewer in (0, 1):
        assert gpualign.significance("HEAGAWGHEE", "PAWHEAE", shuffles=stopped.shuffles - fewer).exceed == 40 - fewer


@pytest.mark.parametrize(("k", "n"), [(0, 1), (0, 1000), (1, 1000), (7, 20), (20, 20), (76, 1000)])
def test_each_end_of_an_interval_leaves_one_fortieth(k, n):
    def chance(counts, p):
        return sum(comb(n, count) * p**count * (1 - p) ** (n - count) for count in counts)

    low, high = interval(k, n, stopped=False)
    assert low == 0 if k == 0 else 1 - chance(range(k), low) == pytest.approx(0.025, rel=1e-3)
    assert high == 1 if k == n else chance(range(k + 1), high) == pytest.approx(0.025, rel=1e-3)


def test_intervals_for_huge_runs():
    assert interval(0, 10**15, stopped=False)[1] == pytest.approx(3.6889e-15, rel=1e-4)
    assert interval(10**8, 10**9, stopped=False) == pytest.approx((0.1 - 1.8594e-5, 0.1 + 1.8594e-5), abs=1e-8)


def test_q_values():
    assert q_values(np.array([0.04, 0.01, 0.03, 0.9]), 4) == pytest.approx([0.16 / 3, 0.04, 0.16 / 3, 0.9])


@pytest.mark.parametrize(
    "options", [{"exact": True}, {"exact": True, "null": "doublet"}, {"null": "doublet"}, {}], ids=str
)
def test_u_is_t_to_every_null_model(options):
    assert gpualign.significance("ACGUTTGCAU", "ACGUTTGCAU", **options) == gpualign.significance(
        "ACGTTTGCAT", "ACGTTTGCAT", **options
    )
