"""The sum over all local alignments, against a list of them all."""

import random
from itertools import combinations, pairwise
from math import inf, log, prod, sqrt

import numpy as np
import pytest

import gpualign
from gpualign.backends.cpu.library import instruction_sets
from gpualign.backends.forward import odds_rows
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.selection import host_backend
from gpualign.evalues.constants import shipped_constants
from gpualign.evalues.odds import nats_per_unit
from gpualign.evalues.summed import SummedScoring, summed_merits
from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Batch
from scripts.tools.fit_constants.table import changed
from tests.support import AMINO_ACIDS, GLOBINS, PROTEINS, batch_of, integer_scoring, random_sequence, read

PLAIN = integer_scoring()


def log_sums(summed, queries, targets):
    return summed.of_pairs(host_backend(), queries, np.arange(len(queries)), targets)


def corrected_odds(weights, query, target):
    """The odds of each cell, straight from the rule."""
    plain = weights.odds[np.ix_(query, target)].astype(float)
    odds = weights.factor * plain
    for i, j in np.ndindex(plain.shape if weights.corrects_bias else (0, 0)):
        rows, columns = (slice(max(0, place // 32 - 1) * 32, (place // 32 + 2) * 32) for place in (i, j))
        odds[i, j] /= sqrt(max(plain[i, columns].mean(), 1) * max(plain[rows, j].mean(), 1))
    return odds


def enumerated(weights, query, target):
    """An alignment is a chain of pairs of letters. Between two of them, at most one side has a gap."""
    opening, extension = weights.odds[0, -2:].tolist()
    odds = corrected_odds(weights, query, target)

    def end_weight(*distances):
        return 1 + weights.corner_weight * odds.size * prod(max(weights.corner_side - each, 0) for each in distances)

    total = 0.0
    for count in range(1, min(len(query), len(target)) + 1):
        for rows in combinations(range(len(query)), count):
            for columns in combinations(range(len(target)), count):
                gaps = [(i - h - 1, j - k - 1) for (h, k), (i, j) in pairwise(zip(rows, columns, strict=True))]
                if not any(map(all, gaps)):
                    ends = end_weight(rows[0], columns[0])
                    ends *= end_weight(len(query) - 1 - rows[-1], len(target) - 1 - columns[-1])
                    gap_weights = prod(opening * extension ** (sum(gap) - 1) for gap in gaps if any(gap))
                    total += ends * odds[rows, columns].prod() * gap_weights
    return log(total)


@pytest.mark.parametrize("corrects_bias", [False, True])
@pytest.mark.parametrize("is_profile", [False, True])
def test_tiny_pairs_equal_a_list_of_every_alignment(is_profile, corrects_bias):
    rng, scoring = random.Random(1), integer_scoring(gap_open=5, gap_extend=1)
    queries, targets = (
        batch_of([random_sequence(rng, rng.randint(1, 7), "WCAL") for _ in range(40)]) for _ in range(2)
    )
    if is_profile:
        rows = np.random.default_rng(1).integers(-4, 6, (queries.total, len(LETTERS)))
        scoring, codes = scoring.with_profile(rows, queries.data)
        queries = Batch.packed(codes, queries.lengths)
    constants = changed(shipped_constants(), "shared", corner_side=3)
    summed = SummedScoring(scoring, nats_per_unit(PLAIN), constants, corrects_bias)
    expected = [enumerated(summed.weights, queries[k], targets[k]) for k in range(len(queries))]
    assert log_sums(summed, queries, targets) == pytest.approx(expected, abs=1e-5)


def test_the_correction_follows_a_composition_that_changes_along_both_sides():
    rng = random.Random(4)
    query, target = (
        batch_of(["".join(random_sequence(rng, 35, letters) for letters in kinds)])
        for kinds in (("QEK", "LIVF", "GPS", "QN"), ("GP", "KRQ", "WLY", "AVI", "DE"))
    )
    weights = SummedScoring(PLAIN, nats_per_unit(PLAIN)).weights
    weights = weights._replace(odds=odds_rows(weights.odds, 0, 0), corner_weight=0)
    ending_here = corrected_odds(weights, query[0], target[0])
    for above, row in pairwise(ending_here):
        row[1:] *= 1 + above[:-1]
    groups = ScanGroups.in_turn(query, target)
    assert host_backend().log_sums(groups, PLAIN, weights) == pytest.approx([log(ending_here.sum())], abs=1e-4)


def test_a_sum_far_beyond_any_float_grows_with_the_length():
    giant, summed = random_sequence(random.Random(2), 6000), SummedScoring(PLAIN, nats_per_unit(PLAIN))
    sides = batch_of([giant[:3000], giant[3000:], giant])
    first, second, whole = log_sums(summed, sides, sides)
    assert whole > 5000
    assert whole == pytest.approx(first + second, rel=0.01)


def test_every_instruction_set_gives_the_same_bits(monkeypatch):
    letters = [sequence for _, sequence in read(PROTEINS)[:40]]
    summed, found = SummedScoring(PLAIN, nats_per_unit(PLAIN)), set()
    for simd in instruction_sets():
        monkeypatch.setenv("GPUALIGN_SIMD", simd)
        found.add(log_sums(summed, batch_of(letters), batch_of(letters[:9] + letters[:8:-1])).tobytes())
    assert len(found) == 1


def test_shuffled_queries_have_about_one_chance_hit_at_an_evalue_of_one():
    rng, proteins = random.Random(3), [sequence for _, sequence in read(PROTEINS)]
    queries = ["".join(rng.sample(protein, min(len(protein), 120))) for protein in proteins]
    hits = gpualign.search(queries, PROTEINS, sensitive=True, evalue=1, backend="cpu", detail="score")
    assert 0.4 < len(hits) / len(queries) < 1.8


def test_the_score_and_cigar_stay_those_of_the_optimal_alignment():
    query, options = f"{GLOBINS}:HBA_HUMAN", {"matrix": "BLOSUM62", "evalue": inf}
    summed, plain = (gpualign.search(query, GLOBINS, sensitive=flag, **options) for flag in (True, False))
    assert {(hit.target, hit.score, hit.cigar) for hit in summed} == {
        (hit.target, hit.score, hit.cigar) for hit in plain
    }
    assert summed.column("evalue").tolist() == sorted(summed.column("evalue")) != plain.column("evalue").tolist()


def evalue_of(query, target, others=(), **options):
    """Returns the target's E-value in a database of 20,000."""
    targets = {"target": target, **dict(others)}
    found = gpualign.search([query], targets, sensitive=True, evalue=inf, top=0, database_size=20_000, **options)
    return next(hit.evalue for hit in found if hit.target == "target")


def substituted(rng, sequence, share, letters=AMINO_ACIDS):
    return "".join(rng.choice(letters) if rng.random() < share else letter for letter in sequence)


def coiled_coil(rng, heptads):
    core, surface = "LLLIVMA", "EEEKKQQRADSN"
    places = (core, surface, surface, core, surface, surface, surface)
    return "".join(rng.choice(letters) for letters in places * heptads)


def test_an_evalue_depends_on_neither_the_other_targets_nor_the_method():
    rng, proteins = random.Random(5), read(PROTEINS)
    query = random_sequence(rng, 150)
    target = substituted(rng, query, 0.7)
    alone = evalue_of(query, target)
    assert 1e-30 < alone < 1e-3
    for method in ("exact", "gapless"):
        assert evalue_of(query, target, proteins, method=method) == alone
    assert evalue_of(query, target, {str(k): coiled_coil(rng, 30) for k in range(50)}, seed=9) == alone


def test_a_relative_of_a_biased_repeat_is_not_hidden():
    rng = random.Random(6)
    extensin = "".join("SPPPP" + random_sequence(rng, rng.randint(3, 7), "VYKHHYKT") for _ in range(44))
    assert evalue_of(extensin, substituted(rng, extensin, 0.35, "SPVYKHT")) < 1e-20


def test_a_small_domain_loses_little_in_a_long_query():
    rng = random.Random(7)
    domain = random_sequence(rng, 80)
    target = random_sequence(rng, 600) + substituted(rng, domain, 0.55) + random_sequence(rng, 40)
    alone = evalue_of(domain, target)
    assert alone < 1e-6
    assert evalue_of(random_sequence(rng, 300) + domain + random_sequence(rng, 765), target) < 100 * alone


@pytest.mark.parametrize("kind", ["coiled coil", "low complexity", "membrane"])
def test_a_shared_bias_is_significant_only_without_the_correction(kind):
    rng = random.Random(8)
    stretches = {
        "coiled coil": lambda: coiled_coil(rng, 40),
        "low complexity": lambda: random_sequence(rng, 60, "QQQPHN"),
        "membrane": lambda: random_sequence(rng, 200, "LLIVFFAGWMS"),
    }
    query, *targets = (random_sequence(rng, 100) + stretches[kind]() + random_sequence(rng, 100) for _ in range(101))

    def chances(corrects_bias):
        summed = SummedScoring(PLAIN, nats_per_unit(PLAIN), corrects_bias=corrects_bias)
        owners = np.zeros(len(targets), int)
        return np.exp(-summed_merits(host_backend(), summed, batch_of([query]), owners, batch_of(targets), 0))

    assert chances(corrects_bias=True).min() > 1e-6
    assert np.median(chances(corrects_bias=False)) < 1e-6


def test_the_correction_can_be_turned_off_in_a_search():
    rng = random.Random(9)
    query, target = (random_sequence(rng, 200, "QQQPHNS") for _ in range(2))
    assert evalue_of(query, target, bias_correction=False) < 1e-10 < 1 < evalue_of(query, target)
