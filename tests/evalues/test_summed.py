"""The sum over all local alignments, against a list of them all."""

import random
from itertools import combinations, pairwise
from math import inf, log, prod

import numpy as np
import pytest

import gpualign
from gpualign.backends.cpu.library import instruction_sets
from gpualign.backends.selection import host_backend
from gpualign.evalues.odds import nats_per_unit
from gpualign.evalues.summed import SummedScoring
from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Batch
from tests.support import GLOBINS, PROTEINS, batch_of, integer_scoring, random_sequence, read

PLAIN = integer_scoring()


def log_sums(summed, queries, targets):
    return summed.of_pairs(host_backend(), queries, np.arange(len(queries)), targets)


def enumerated(summed, query, target, factor):
    """An alignment is a chain of pairs of letters. Between two of them, at most one side has a gap."""
    opening, extension = summed.gap_weights(np.array(summed.scoring.position_specific))
    total = 0.0
    for count in range(1, min(len(query), len(target)) + 1):
        for rows in combinations(range(len(query)), count):
            for columns in combinations(range(len(target)), count):
                gaps = [(i - h - 1, j - k - 1) for (h, k), (i, j) in pairwise(zip(rows, columns, strict=True))]
                if not any(map(all, gaps)):
                    odds = prod(
                        factor * float(summed.odds[query[i], target[j]]) for i, j in zip(rows, columns, strict=True)
                    )
                    total += odds * prod(opening * extension ** (sum(gap) - 1) for gap in gaps if any(gap))
    return log(total)


@pytest.mark.parametrize("is_profile", [False, True])
def test_tiny_pairs_equal_a_list_of_every_alignment(is_profile):
    rng, scoring = random.Random(1), integer_scoring(gap_open=5, gap_extend=1)
    queries, targets = (
        batch_of([random_sequence(rng, rng.randint(1, 7), "WCAL") for _ in range(40)]) for _ in range(2)
    )
    if is_profile:
        rows = np.random.default_rng(1).integers(-4, 6, (queries.total, len(LETTERS)))
        scoring, codes = scoring.with_profile(rows, queries.data)
        queries = Batch.packed(codes, queries.lengths)
    summed = SummedScoring(scoring, nats_per_unit(PLAIN))
    expected = [enumerated(summed, queries[k], targets[k], factor) for k, factor in enumerate(summed.factors(queries))]
    assert log_sums(summed, queries, targets) == pytest.approx(expected, abs=1e-5)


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
