"""Tiles and windows give what the full table gives."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cpu.library import instruction_sets
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.work import PairWork, whole_pairs
from gpualign.model.paths import Detail
from gpualign.planning import grid, long_pair
from gpualign.planning.planner import align_pairs, score_all
from gpualign.planning.windows import worth_windows
from tests.support import (
    MODES,
    SCORINGS,
    batch_of,
    integer_scoring,
    letters_for,
    random_pairs,
    random_sequence,
    relative_of,
    summary,
)


def full_table(queries, targets, scoring):
    return NumpyBackend().pairs(
        PairWork(queries.data, targets.data, scoring, Detail.CIGAR), [whole_pairs(queries, targets)]
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", ["blosum", "cheap-open", "free-gaps", "thousandths"])
@pytest.mark.one_arithmetic
def test_tiles_give_the_full_tables_alignment(backend, monkeypatch, mode, name):
    monkeypatch.setattr(grid, "_KEPT_CELLS", 0)
    monkeypatch.setattr(grid, "_LEAST_KEPT_LINES", 2)
    backend.sizes = replace(backend.sizes, tile=64, long_pair=0, pairs_to_saturate=99, whole_trace=0)
    shapes = [(193, 200), (64, 129), (130, 20), (1, 70)]
    queries, targets = map(batch_of, random_pairs(mode + name, shapes, letters_for(SCORINGS[name])))
    scoring = integer_scoring(mode=mode, **SCORINGS[name])
    expected = full_table(queries, targets, scoring)
    for detail in Detail:
        assert summary(align_pairs(backend, queries, targets, scoring, detail), detail) == summary(expected, detail)


def traced_batches(monkeypatch):
    """The number of boxes in each call."""
    sizes, trace = [], long_pair._trace_whole
    monkeypatch.setattr(long_pair, "_trace_whole", lambda *given: sizes.append(len(given[2])) or trace(*given))
    return sizes


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", ["blosum", "cheap-open", "free-gaps"])
@pytest.mark.parametrize("kept_lines", [5, 99])
def test_scouts_that_guess_wrong_change_nothing(monkeypatch, mode, name, kept_lines):
    monkeypatch.setattr(grid, "_KEPT_CELLS", 0)
    monkeypatch.setattr(grid, "_LEAST_KEPT_LINES", kept_lines)
    rng, letters, batches = random.Random(name), letters_for(SCORINGS[name]), traced_batches(monkeypatch)
    a, b, c = (random_sequence(rng, 300, letters) for _ in range(3))
    # A repeat, a gap that crosses kept lines each way, no relationship, and not one letter in common.
    queries = batch_of([a + a, a + b + c, a + c, a + b, "A" * 200])
    targets = batch_of([relative_of(rng, a, 300, letters) + b + a, a + c, a + b + c, c + c[::-1], "T" * 200])
    scoring, backend = integer_scoring(mode=mode, **SCORINGS[name]), CpuBackend(3)
    backend.sizes = replace(backend.sizes, tile=64, long_pair=0)
    found = align_pairs(backend, queries, targets, scoring, Detail.CIGAR)
    assert summary(found, Detail.CIGAR) == summary(full_table(queries, targets, scoring), Detail.CIGAR)
    assert max(batches) > 1


def test_scouts_trace_most_of_a_related_pair_in_batches(monkeypatch):
    rng, batches, backend = random.Random(0), traced_batches(monkeypatch), CpuBackend(2)
    backend.sizes = replace(backend.sizes, tile=64, long_pair=0)
    query = random_sequence(rng, 3200, "ACGT")
    target = "".join(letter for letter in query if rng.random() > 0.02)
    align_pairs(backend, batch_of([query]), batch_of([target]), integer_scoring(mode="global"), Detail.CIGAR)
    assert batches[0] == 50
    assert len(batches) < 15


@cache
def lopsided_problem(mode, name):
    rng, letters = random.Random(name), letters_for(SCORINGS[name])
    queries = [random_sequence(rng, length, letters) for length in (1, 9, 12, 20)]
    pieces = [relative_of(rng, rng.choice(queries), 50, letters) for _ in range(60)]
    queries, target = batch_of(queries), batch_of(["".join(pieces) * 2])  # Twice, so that every optimum ties.
    targets, scoring = target.take(np.zeros(4, int)), integer_scoring(mode=mode, **SCORINGS[name])
    assert worth_windows(queries.lengths, targets.lengths, scoring).all()
    return queries, targets, scoring, full_table(queries, targets, scoring)


@pytest.mark.parametrize("mode", ["local", "fit"])
@pytest.mark.parametrize("name", ["blosum", "linear", "cheap-open"])
@pytest.mark.one_arithmetic
def test_windows_give_the_full_tables_alignment(backend, mode, name):
    queries, targets, scoring, expected = lopsided_problem(mode, name)
    backend.sizes = replace(backend.sizes, long_pair=1 << 17)
    assert summary(align_pairs(backend, queries, targets, scoring, Detail.CIGAR), Detail.CIGAR) == summary(
        expected, Detail.CIGAR
    )
    np.testing.assert_array_equal(score_all(backend, queries, targets.take(slice(2)), scoring).T, [expected.scores] * 2)


def test_a_window_holds_the_longest_gap_that_pays(backend):
    scoring, query = integer_scoring(match=5, mismatch=-9, gap=1), batch_of(["A" * 10 + "C" * 10])
    stretched = "A" * 10 + "G" * 49 + "C" * 10
    targets = batch_of([("T" * before + stretched).ljust(4200, "T") for before in range(300, 500, 40)])
    assert score_all(backend, query, targets, scoring).tolist() == [[51] * 5]


@pytest.mark.parametrize("name", ["blosum", "cheap-open", "tenths"])
@pytest.mark.parametrize("mode", ["local", "global"])
def test_scores_far_beyond_16_bits_trace_alike(mode, name):
    scoring = {
        key: value * 20 if key != "matrix" and name == "cheap-open" else value for key, value in SCORINGS[name].items()
    }
    rng = random.Random(name)
    query = random_sequence(rng, 3500, "WC")
    queries, targets = batch_of([query]), batch_of([query[:1500] + relative_of(rng, query[1500:], 1900, "WC")])
    scoring = integer_scoring(mode=mode, **scoring)
    expected = summary(full_table(queries, targets, scoring), Detail.CIGAR)
    for backend in (CpuBackend(2, name) for name in instruction_sets()):
        assert summary(align_pairs(backend, queries, targets, scoring, Detail.CIGAR), Detail.CIGAR) == expected
