"""Unrelated pairs get uniform p-values, whatever their letters and the options."""

import random
from functools import cache
from itertools import accumulate
from math import comb

import numpy as np
import pytest

import gpualign
from scripts.tools.accuracy.null_pairs import bases, gene, residues, with_run
from tests.support import random_sequence

pytestmark = pytest.mark.filterwarnings("ignore::gpualign.GpualignWarning")

SHUFFLES = 19  # The least p is then 0.05.


def sprinkled(draw, letter):
    return lambda rng: "".join(letter if rng.random() < 0.1 else own for own in draw(rng))


def in_lower_case(draw):
    return lambda rng: draw(rng) + draw(rng).lower() + draw(rng)


def with_a_repeat(rng):
    return with_run(residues(40), random_sequence(rng, 2) * 20)(rng)


# Each kind of input, with the options that it needs.
INPUTS = {
    "DNA": (bases(50), {}),
    "a run of N": (with_run(bases(50), "N" * 50), {}),
    "scattered N": (sprinkled(bases(50), "N"), {}),
    "a run of ambiguity codes": (with_run(bases(50), "RYKMSW" * 8), {"alphabet": "dna"}),
    "proteins": (residues(40), {}),
    "a run of X": (with_run(residues(40), "X" * 40), {}),
    "final stops": (residues(15, last="*"), {"mode": "global", "match": 5, "mismatch": -1}),
}
NULLS = ("permutation", "window", "doublet")
OPTIONS = [
    {"shuffle": "query"},
    {"shuffle": "both"},
    {"stop_after": 3, "shuffles": 99},
    {"mode": "global"},
    {"mode": "overlap"},
    {"strand": "both"},
]
SEARCHES = {
    "a run of N": (bases(50), with_run(bases(50), "N" * 50), {}),
    "a run of X": (residues(40), with_run(residues(40), "X" * 40), {}),
    "lower case": (bases(50), in_lower_case(bases(30)), {"mask": "lowercase"}),
    "low complexity": (residues(40), with_a_repeat, {"mask": "low-complexity"}),
    "further alignments": (bases(50), with_run(bases(50), "N" * 50), {"per_target": 2}),
    "translated queries": (bases(90), residues(40), {"translate": "query"}),
    "translated targets": (residues(40), with_run(bases(90), "N" * 60), {"translate": "target"}),
    "both translated": (bases(60), bases(60), {"translate": "both"}),
    "genes": (gene(30), gene(30), {"translate": "both"}),
    "one strand": (bases(60), bases(60), {"translate": "both", "strand": "minus"}),
    "masked frames": (residues(40), in_lower_case(bases(45)), {"translate": "target", "mask": "lowercase"}),
    "every frame's alignments": (residues(40), bases(90), {"translate": "target", "per_target": 3}),
    "a prefilter": (residues(40), bases(90), {"translate": "target", "method": "gapless"}),
}
EVERY_PAIR = {"top": 0, "sort": "score", "evalue": np.inf, "shuffles": SHUFFLES}


def drawn(draw, seed, number):
    rng = random.Random(seed)
    return [draw(rng) for _ in range(number)]


@cache
def most_by_chance(pairs):
    """A valid test gives more pairs a p of 0.05 or less once in 10,000 seeds. Of 2,000 pairs, that is 6.9%."""
    below = accumulate(comb(pairs, small) * 19 ** (pairs - small) for small in range(pairs + 1))
    return next(small for small, ways in enumerate(below) if 10_000 * ways >= 9_999 * 20**pairs)


def assert_uniform(p, pairs):
    assert (p <= 0.05).sum() <= most_by_chance(pairs)
    assert 0.2 < (p <= 0.5).sum() / pairs < 0.5 + 2 / pairs**0.5  # Ties make p larger.


def assert_pairs_are_uniform(kind, null, options):
    draw, needed = INPUTS[kind]
    pairs = 2000
    queries, targets = drawn(draw, 1, pairs), drawn(draw, 2, pairs)
    tests = gpualign.significance_many(queries, targets, null=null, **{"shuffles": SHUFFLES, **needed, **options})
    assert_uniform(tests.column("p"), pairs)


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize("null", NULLS)
def test_each_null_with_each_kind_of_input(null, kind):
    assert_pairs_are_uniform(kind, null, {})


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("null", NULLS)
def test_each_null_with_each_option(null, options):
    assert_pairs_are_uniform("a run of N", null, options)


@pytest.mark.parametrize("null", NULLS)
def test_each_null_with_every_order(null):
    queries, targets = drawn(bases(12), 1, 150), drawn(with_run(bases(8), "N" * 8), 2, 150)
    p = gpualign.significance_many(queries, targets, null=null, exact=True).column("p")
    assert (p <= 0.05).sum() <= most_by_chance(150)


@pytest.mark.parametrize("null", ["triplet", "codon", "synonymous"])
def test_the_nulls_for_genes(null):
    draw = with_run(gene(30), "N" * 30)
    tests = gpualign.significance_many(drawn(draw, 1, 2000), drawn(draw, 2, 2000), null=null, shuffles=SHUFFLES)
    assert_uniform(tests.column("p"), 2000)


def test_a_first_m_that_is_kept_gives_no_small_p():
    queries, targets = (["M" + letters for letters in drawn(residues(15), seed, 2000)] for seed in (1, 2))
    tests = gpualign.significance_many(queries, targets, mode="global", keep_ends=1, shuffles=SHUFFLES)
    assert_uniform(tests.column("p"), 2000)


@pytest.mark.parametrize("kind", SEARCHES)
def test_the_hits_of_a_search(kind):
    query, target, options = SEARCHES[kind]
    hits = gpualign.search(drawn(query, 1, 40), drawn(target, 2, 50), **EVERY_PAIR, **options)
    least = np.ones((40, 50))
    np.minimum.at(least, (hits.column("query_index"), hits.column("target_index")), hits.column("p"))
    assert (least <= 0.05).sum() <= most_by_chance(least.size)
    assert (least <= 0.05).mean() > 0.01


def test_the_hits_of_a_profile(write):
    rows = drawn(residues(40), 1, 3)
    profile = write("".join(f">{number}\n{row}\n" for number, row in enumerate(rows)), "profile.afa")
    hits = gpualign.search(profile, drawn(bases(90), 2, 2000), profile=True, translate="target", **EVERY_PAIR)
    assert_uniform(hits.column("p"), 2000)
