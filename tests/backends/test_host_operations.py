"""The operations that a back end may leave to its host. Each has a reference in NumPy."""

import random

import numpy as np
import pytest

import gpualign
from gpualign.backends.cpu import library
from gpualign.backends.forward import SumWeights, odds_rows
from gpualign.backends.reference import NumpyBackend, forward
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.selection import host_backend
from gpualign.evalues.local_bias import LocalBias
from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Batch
from gpualign.model.paths import Detail
from gpualign.planning.planner import align_pairs
from tests.support import (
    AMINO_ACIDS,
    Oracle,
    batch_of,
    integer_scoring,
    mutated,
    random_pairs,
    random_sequence,
    summary,
)

pytestmark = pytest.mark.one_arithmetic
SHAPES = [(0, 0), (0, 5), (7, 0), (1, 1), *((3 * length, 130 - 2 * length) for length in range(1, 60, 3))]


def log_sums(backend, queries, targets, scoring, corrects_bias=True, starts_wide=False):
    odds = odds_rows(np.exp(0.3 * scoring.table), 0.02, 0.6)
    owners = np.arange(len(targets)) % len(queries)
    groups, _ = ScanGroups.of_pairs(queries, owners, targets)
    return backend.log_sums(groups, scoring, SumWeights(odds, 0.97, 3e-6, 37, corrects_bias, starts_wide))


@pytest.mark.parametrize(("is_profile", "corrects_bias"), [(False, True), (True, True), (False, False)])
def test_sums_have_the_same_bits_though_they_overflow(backend, monkeypatch, is_profile, corrects_bias):
    rng, scoring = random.Random(1), integer_scoring()
    # The correction leaves little to a sequence of three letters.
    high_scoring = random_sequence(rng, 640, "WCHYFPGD") if corrects_bias else random_sequence(rng, 420, "WCH")
    sources = [random_sequence(rng, 90), high_scoring, "", "W"]
    relatives = [mutated(rng, source, 0.03, AMINO_ACIDS) for source in sources * 2]
    strangers = [random_sequence(rng, length) for length in range(0, 120, 7)]
    queries, targets = batch_of(sources), batch_of(relatives + strangers)
    if is_profile:
        scoring, codes = scoring.with_profile(scoring.table[queries.data, : len(LETTERS)] - 1, queries.data)
        queries = Batch.packed(codes, queries.lengths)
    found = log_sums(backend, queries, targets, scoring, corrects_bias)
    monkeypatch.setattr(forward, "_COLUMNS_AHEAD", 128)
    for other in (NumpyBackend(), host_backend()):
        assert found.tobytes() == log_sums(other, queries, targets, scoring, corrects_bias).tobytes()
    assert ((found > 89) & (found < 500)).any()  # Beyond a float.
    assert found.max() > 850  # Scaled down twice.


def chain_sum(odds, query, target):
    """The sum with restarts, a cell at a time and in doubles. Gaps open at 0.02 and go on at 0.6."""
    height, width = len(query), len(target)
    first_start, total, before, deletions = 1.0, 0.0, np.ones(height + 1), np.zeros(height)
    for column, letter in enumerate(target):
        if column % 4 == 0:
            start = before[0] = first_start + 3 * total / (height * (height + 1) * (width + 3))
            before = before.clip(start)
            kept = (width / (width + 3)) ** min(4, width - column)
            first_start, total = first_start * kept, total * kept
        cells, insertion = [start], 0.0
        for row, code in enumerate(query):
            pair = odds[code, letter] * before[row]
            cells.append(pair + start + insertion + deletions[row])
            insertion = 0.02 * pair + 0.6 * insertion
            deletions[row] = 0.02 * pair + 0.6 * deletions[row]
            total += pair
        before = np.array(cells)
    return np.log(total / first_start)


def test_sums_with_restarts_add_up_the_copies_of_a_repeat(backend):
    rng, scoring = random.Random(2), integer_scoring()
    unit = random_sequence(rng, 14)
    others = [random_sequence(rng, length) for length in range(1, 90, 5)]
    queries, targets = batch_of([unit]), batch_of([unit * 40, unit * 3, unit, *others])
    weights = SumWeights(odds_rows(np.exp(0.3 * scoring.table), 0.02, 0.6), 1, 0, 0, False, restarts=True)
    groups, places = ScanGroups.of_pairs(queries, np.zeros(len(targets), int), targets)
    found = backend.log_sums(groups, scoring, weights)[places]
    assert found.tobytes() == NumpyBackend().log_sums(groups, scoring, weights)[places].tobytes()
    assert found[0] == np.inf
    assert found[1] > 1.8 * found[2]
    expected = [chain_sum(weights.odds, queries[0], targets[row]) for row in range(1, len(targets))]
    assert found[1:] == pytest.approx(expected, abs=1e-3)


def test_sums_that_start_wide_are_only_more_precise(backend):
    arguments = *map(batch_of, random_pairs(6, SHAPES[:10], AMINO_ACIDS)), integer_scoring()
    wide, narrow = (log_sums(backend, *arguments, starts_wide=starts_wide) for starts_wide in (True, False))
    assert wide.tobytes() == log_sums(NumpyBackend(), *arguments, starts_wide=True).tobytes()
    assert wide.tobytes() != narrow.tobytes()
    assert wide == pytest.approx(narrow, abs=1e-4)


@pytest.mark.parametrize(("is_profile", "half_window"), [(False, 30), (True, 300), (False, 0)])
def test_unbiased_scores_equal_the_reference(backend, monkeypatch, is_profile, half_window):
    monkeypatch.setattr("gpualign.backends.cuda.local_bias._MOST_LETTERS", 400)  # The last path is the host's.
    monkeypatch.setattr("gpualign.backends.cuda.local_bias._LEAST_LETTERS", 0)
    rng, scoring = random.Random(7), integer_scoring()
    sources = [random_sequence(rng, length) for length in (*range(70), 300)]
    queries = batch_of(sources)
    targets = batch_of([random_sequence(rng, 9) + mutated(rng, source, 0.2, AMINO_ACIDS) for source in sources])
    if is_profile:
        scoring, codes = scoring.with_profile(scoring.table[queries.data, : len(LETTERS)] + 1, queries.data)
        queries = Batch.packed(codes, queries.lengths)
    paths = align_pairs(host_backend(), queries, targets, scoring, Detail.CIGAR)
    arguments = LocalBias(0.3)._work(scoring, half_window, 0.5), queries, targets, paths
    found = backend.unbiased_scores(*arguments)
    np.testing.assert_array_equal(found, NumpyBackend().unbiased_scores(*arguments))
    assert len(set(found.tolist())) > 50


def test_edit_distances_equal_biopython(backend):
    oracle, scoring = Oracle("global", 1, 1, match=0, mismatch=-1), integer_scoring()
    queries, targets = random_pairs(2, SHAPES, "ACGT")
    expected = [[-oracle.score(query, target) for target in targets] for query in queries]
    sides = batch_of(queries), batch_of(targets)
    assert backend.edit_distance_table(*sides, scoring, 1000).tolist() == expected
    np.testing.assert_array_equal(backend.edit_distances(*sides, scoring, 1000), np.diag(expected))
    capped = backend.edit_distances(*sides, scoring, 50).clip(max=51)
    np.testing.assert_array_equal(capped, np.diag(expected).clip(max=51))


@pytest.mark.parametrize("mode", ["local", "global"])
def test_similar_pairs_equal_biopython_and_the_reference(backend, mode):
    rng, options = random.Random(3), {"mode": mode, "match": 2, "mismatch": -3, "gap_open": 7, "gap_extend": 2}
    queries = [random_sequence(rng, length, "ACGT") for length in range(40, 200, 20)]
    targets = [mutated(rng, query, 0.03, "ACGT") for query in queries]
    arguments = batch_of(queries), batch_of(targets), integer_scoring(**options), Detail.CIGAR, np.full(8, 1e9)
    found = backend.similar_pairs(*arguments)
    assert found.scores.tolist() == list(map(Oracle(**options).score, queries, targets))
    assert summary(found, Detail.CIGAR) == summary(NumpyBackend().similar_pairs(*arguments), Detail.CIGAR)


def test_disjoint_alignments_equal_the_reference(backend):
    queries, targets = map(batch_of, random_pairs(4, SHAPES[:12], AMINO_ACIDS))
    arguments = queries, targets, integer_scoring(), np.full(len(queries), 12), 3
    found, expected = (
        [summary(paths, Detail.CIGAR) for paths in own.disjoint_alignments(*arguments)]
        for own in (backend, NumpyBackend())
    )
    assert found == expected
    assert max(len(cigars) for _, cigars in found) == 3


def test_numpy_needs_no_compiled_kernel(monkeypatch):
    rng = random.Random(5)
    protein, bases = random_sequence(rng, 60), random_sequence(rng, 300, "ACGT")

    def answers(name):
        return [
            gpualign.distance_many([protein, protein[5:]], [protein[::-1]], all_pairs=True, backend=name).tolist(),
            gpualign.align_many(protein, protein * 3, per_target=3, backend=name).column("cigar").tolist(),
            gpualign.align(bases, bases[:100] + bases[103:], backend=name).cigar,
            log_sums(NumpyBackend(), batch_of([protein]), batch_of([protein]), integer_scoring()).tolist(),
        ]

    expected = answers("auto")
    monkeypatch.setattr(library, "_load", lambda _: pytest.fail("a compiled module was asked for"))
    assert answers("numpy") == expected
