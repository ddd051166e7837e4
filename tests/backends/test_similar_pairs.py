"""WFA must give the whole table's score, coordinates and CIGAR."""

import random

import numpy as np
import pytest

import gpualign
from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cpu.library import instruction_sets
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.work import UNSCORED
from gpualign.model.paths import Detail
from gpualign.planning import planner
from gpualign.planning.planner import align_in_tables
from tests.support import EVERY_MODE, batch_of, integer_scoring, mutated, random_sequence, repetitive, summary

SCORINGS = {
    "default": {},
    "pywfa": {"match": 0, "mismatch": -4, "gap_open": 8, "gap_extend": 2},
    "edits": {"match": 0, "mismatch": -1, "gap": 1},
    "linear": {"match": 1, "mismatch": -1, "gap": 2},
    "minimap": {"match": 2, "mismatch": -4, "gap_open": 26, "gap_extend": 1},
    "free gaps": {"match": 1, "mismatch": 0, "gap": 0},
    "free extension": {"match": 3, "mismatch": -2, "gap_open": 5, "gap_extend": 0},
    "needle": {"matrix": "EDNAFULL", "gap_open": 10, "gap_extend": 0.5},
}


def similar_pairs(rng, count, longest, rate):
    queries, targets = [], []
    for _ in range(count):
        letters = rng.choice(["ACGT", "ACGT", "AC", "ACGTACGTU"])
        core = rng.choice([random_sequence, repetitive])(rng, rng.randint(1, longest), letters)
        flanks = [random_sequence(rng, rng.choice([0, 0, 1, 12]), letters) for _ in range(4)]
        queries.append(flanks[0] + core + flanks[1])
        targets.append(flanks[2] + mutated(rng, core, rate * rng.random(), letters) + flanks[3] or "A")
    return batch_of(queries), batch_of(targets)


def check(reference, queries, targets, scoring, simds, budget=1e12):
    """Returns which pairs WFA finished."""
    expected = align_in_tables(reference, queries, targets, scoring, Detail.CIGAR)
    for simd in simds:
        for detail in (Detail.ENDS, Detail.CIGAR):
            found = CpuBackend(1, simd).similar_pairs(queries, targets, scoring, detail, np.full(len(queries), budget))
            is_done = found.scores != UNSCORED
            assert summary(found.take(is_done), detail) == summary(expected.take(is_done), detail), (
                scoring.is_free,
                simd,
            )
    return is_done


@pytest.mark.parametrize("name", SCORINGS)
def test_short_pairs_equal_the_reference(name, monkeypatch):
    rng = random.Random(name)
    for mode, simd in zip(EVERY_MODE, instruction_sets() * 17, strict=False):
        monkeypatch.setenv("GPUALIGN_SIMD", simd)
        scoring = integer_scoring(alphabet="dna", **SCORINGS[name], **mode)
        is_done = check(NumpyBackend(), *similar_pairs(rng, 30, 70, 0.3), scoring, [simd])
        assert is_done.mean() > 0.8 or (scoring.local and not scoring.highest)
        check(NumpyBackend(), *similar_pairs(rng, 10, 70, 0.3), scoring, [simd], budget=3000.0)


@pytest.mark.parametrize("name", SCORINGS)
def test_long_pairs_equal_their_tables_though_diagonals_are_dropped_and_fronts_computed_again(name):
    rng = random.Random(name)
    for mode in [EVERY_MODE[1], EVERY_MODE[-1], *rng.sample(EVERY_MODE, 2)]:
        scoring = integer_scoring(alphabet="dna", **SCORINGS[name], **mode)
        is_done = check(CpuBackend(1), *similar_pairs(rng, 4, 3000, 0.15), scoring, instruction_sets()[:1])
        assert is_done.any() or not scoring.highest


def test_a_gap_that_the_first_pass_would_drop_is_found():
    rng = random.Random(1)
    unit, flanks = random_sequence(rng, 400, "ACGT"), [random_sequence(rng, 500, "ACGT") for _ in range(2)]
    copies = [mutated(rng, unit, 0.1, "ACGT") for _ in range(4)]
    query, target = (flanks[0] + "".join(some) + flanks[1] for some in (copies[:3], copies[1:]))
    for mode in ("global", "local"):
        scoring = integer_scoring(alphabet="dna", mode=mode)
        assert check(CpuBackend(1), batch_of([query]), batch_of([target]), scoring, instruction_sets()[:1]).all()


@pytest.mark.parametrize("gapped_side", [0, 1])
def test_a_long_gap_near_the_start_does_not_make_a_pair_look_distant(gapped_side, monkeypatch):
    rng = random.Random(8)
    whole = [random_sequence(rng, 1000, "ACGT") for _ in range(40)]
    gapped = [one[: (at := rng.randint(20, 150))] + one[at + rng.randint(50, 100) :] for one in whole]
    sides = (gapped, whole) if gapped_side == 0 else (whole, gapped)
    options = {"mode": "global", "match": 0, "mismatch": -4, "gap_open": 8, "gap_extend": 2}
    expected = gpualign.align_many(*sides, backend="numpy", **options)
    monkeypatch.delattr(planner, "align_in_tables")
    assert gpualign.align_many(*sides, backend="cpu", **options) == expected


@pytest.mark.parametrize("mode", ["global", "overlap", "fit", "local"])
@pytest.mark.parametrize("detail", ["score", "cigar"])
def test_the_planner_fills_tables_only_for_the_distant_pairs(mode, detail, monkeypatch):
    rng, filled = random.Random(4), []
    queries = [random_sequence(rng, 400, "ACGT") for _ in range(210)]
    targets = [query[::-1] if row % 7 == 0 else mutated(rng, query, 0.005, "ACGT") for row, query in enumerate(queries)]
    monkeypatch.setattr(
        planner, "align_in_tables", lambda *given: filled.append(len(given[1])) or align_in_tables(*given)
    )
    found = gpualign.align_many(queries, targets, mode=mode, detail=detail, backend="cpu")
    assert 30 <= sum(filled) < 45
    assert found[:15] == gpualign.align_many(queries[:15], targets[:15], mode=mode, detail=detail, backend="numpy")


def test_all_against_all_takes_wfa_for_a_family_with_one_stranger(monkeypatch):
    rng = random.Random(5)
    first = random_sequence(rng, 1500, "ACGT")
    family = [mutated(rng, first, 0.002, "ACGT") for _ in range(11)] + [first[::-1]]
    found = gpualign.score_matrix(family, family[:9], mode="global", backend="cpu")
    monkeypatch.setattr(planner, "wfa_beats_a_scan", lambda *_: False)
    assert np.array_equal(found, gpualign.score_matrix(family, family[:9], mode="global", backend="cpu"))


def test_two_strains_need_no_launch_and_no_table(emulate):
    (gpu,), rng = emulate((90,)), random.Random(6)
    query = random_sequence(rng, 1_000_000, "ACGT")
    target = query[:1000] + query[1030:700_000] + "N" + query[700_001:]
    for backend in ("cuda", "cpu"):
        found = gpualign.align(query, target, mode="global", backend=backend)
        assert found.score == 2 * (len(target) - 1) - 3 - (7 + 29 * 2)
        assert (found.gaps, found.gap_opens, found.mismatches) == (30, 1, 1)
    assert not gpu.launches
