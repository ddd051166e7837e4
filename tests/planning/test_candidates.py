"""Pairs that share a few queries, against Biopython."""

import random

import numpy as np
import pytest

from gpualign.backends.cuda import CudaBackend
from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.score_histogram import ListedScores, ScoreHistogram, length_class
from gpualign.planning.candidates import score_candidates
from tests.support import Oracle, batch_of, integer_scoring, random_sequence, relative_of


def candidates(heights, counts):
    rng = random.Random(len(heights))
    queries = [random_sequence(rng, height) for height in heights]
    owners = [number for number, count in enumerate(counts) for _ in range(count)]
    rng.shuffle(owners)
    targets = [relative_of(rng, queries[owner][-50:], rng.randint(1, 60)) for owner in owners]
    return queries, owners, targets


@pytest.mark.parametrize("mode", ["local", "global"])
def test_a_grouped_scan_scores_each_query_against_its_own_targets(backend, mode):
    queries, owners, targets = candidates([9, 30, 130], [20, 1, 35])
    groups, places = ScanGroups.of_pairs(batch_of(queries), np.array(owners), batch_of(targets))
    expected = [
        Oracle(mode, 12, 1, "BLOSUM62").score(queries[owner], target)
        for owner, target in zip(owners, targets, strict=True)
    ]
    assert (
        backend.grouped_scan(groups, integer_scoring(mode=mode, gap_open=12, gap_extend=1))[places].tolist() == expected
    )


def test_long_targets_score_as_they_would_whole(backend):
    queries, owners, targets = candidates([12, 25, 40, 7], [20, 0, 2, 17])
    rng = random.Random(1)
    for owner, place in ((0, 0), (0, 4990), (2, 2500)):
        flanks = random_sequence(rng, 5000)
        owners.insert(3, owner)
        targets.insert(3, flanks[:place] + queries[owner] + flanks[place:])
    oracle = Oracle("local", 12, 1, "BLOSUM62")
    expected = [oracle.score(queries[owner], target) for owner, target in zip(owners, targets, strict=True)]
    scores = score_candidates(backend, batch_of(queries), np.array(owners), batch_of(targets), integer_scoring())
    assert scores.tolist() == expected


def test_a_few_candidates_of_many_queries_share_one_launch(emulate):
    (gpu,) = emulate((90,))
    queries, owners, targets = candidates([20, 90, 110, 200, 400], [2] * 5)
    arguments = CudaBackend(), batch_of(queries), np.array(owners), batch_of(targets), integer_scoring()
    score_candidates(*arguments)  # The first use of a kernel also tests it.
    gpu.launches.clear()
    score_candidates(*arguments)
    assert [name for name, *_ in gpu.launches] == ["lookups", "scan"]


def test_the_other_pairs_count_as_scoring_zero():
    generator = np.random.default_rng(0)
    targets = batch_of(["A" * length for length in generator.integers(0, 50, 40)])
    pairs = np.nonzero(generator.random((3, 40)) < 0.3)
    bins = np.zeros((3, 40), np.int32)
    bins[pairs] = generator.integers(0, 4, len(pairs[0]))
    found = ListedScores.of(3, targets, pairs, bins[pairs]).as_histogram()
    expected = ScoreHistogram.of(bins, length_class(targets.lengths))
    np.testing.assert_array_equal(found.classes, expected.classes)
    np.testing.assert_array_equal(found.counts, expected.counts)
