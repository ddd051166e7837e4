import random

import numpy as np
import pytest

import gpualign
from gpualign.searching.prefilters.word_prefilter import WordPrefilter
from tests.support import AMINO_ACIDS, random_sequence

both_methods = pytest.mark.parametrize("method", ["blast", "fasta"])


@pytest.fixture
def stretches(monkeypatch):
    """Returns a function that searches, and gives the start and end of each candidate."""
    found, candidates = [], WordPrefilter.candidates

    def recording(*arguments):
        rows = candidates(*arguments)
        found.extend(rows[["start", "end"]].tolist())
        return rows

    def search(query, target, method):
        gpualign.search(query, target, method=method, strand="plus", sort="score", detail="score")
        return found

    monkeypatch.setattr(WordPrefilter, "candidates", recording)
    return search


def is_covered(start, end, stretches):
    return any(first <= start and end <= last for first, last in stretches)


@both_methods
@pytest.mark.parametrize("letters", ["ACGT", AMINO_ACIDS])
def test_every_copy_is_a_candidate_and_little_else(stretches, method, letters):
    rng = random.Random(0)
    query, target, copies = random_sequence(rng, 200, letters), "", []
    for number in range(40):
        target += random_sequence(rng, 4000, letters)
        copy = query[150:] if number % 2 else query
        copies.append((len(target), len(target) + len(copy)))
        target += copy
    found = stretches(query, target, method)
    assert all(is_covered(*copy, found) for copy in copies)
    assert 40 <= len(found) < 45
    assert np.diff(found).sum() < len(target) / 3


@both_methods
def test_a_microsatellite_is_one_stretch(stretches, method):
    flank = random_sequence(random.Random(1), 5000, "ACGT")
    ((start, end),) = stretches("CAG" * 20, flank + "CAG" * 100_000 + flank, method)
    assert 4000 < start <= 5000
    assert 305_000 <= end < 306_000


def test_segments_too_weak_alone_add_up(stretches):
    rng = random.Random(2)
    query, flank = random_sequence(rng, 1000, "ACGT"), random_sequence(rng, 500_000, "ACGT")
    copy = "NN".join(query[start : start + 15] for start in range(300, 390, 15))
    assert is_covered(len(flank), len(flank) + len(copy), stretches(query, flank + copy + flank[::-1], "blast"))


@both_methods
@pytest.mark.parametrize("gap", [30, 150, 400])
@pytest.mark.parametrize("split", [300, 700])
def test_a_stretch_has_room_for_a_long_gap(method, gap, split):
    rng = random.Random(gap)
    query, left, inserted, right = (random_sequence(rng, length, "ACGT") for length in (1000, 6000, gap, 6000))
    genome = left + query[:split] + inserted + query[split:] + right
    (hit,), exact = gpualign.search(query, genome, method=method, sort="score"), gpualign.align(query, genome)
    assert (hit.score, hit.target_start, hit.cigar) == (exact.score, exact.target_start, exact.cigar)
