"""One pair in each lane must give the whole table's score, ends and CIGAR."""

import random

import pytest

import gpualign
from gpualign.backends import cpu
from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cpu.library import instruction_sets
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.work import PairWork, whole_pairs
from gpualign.model.paths import Detail
from tests.support import EVERY_MODE, batch_of, integer_scoring, random_sequence, relative_of, repetitive, summary

SCORINGS = {
    "dna": ({"alphabet": "dna"}, "ACGT" * 5 + "NU"),
    "linear": ({"alphabet": "dna", "match": 1, "mismatch": -1, "gap": 1}, "AC"),
    "free gaps": ({"match": 1, "mismatch": 0, "gap": 0}, "ACG"),
    "some letters need the table": ({"alphabet": "dna", "preset": "water"}, "ACGT" * 300 + "R"),
    "protein": ({}, "ACDEFGHIKLMNPQRSTVWYX*"),
    "widest steps": ({"match": 20, "mismatch": -20, "gap_open": 30, "gap_extend": 7}, "ACG"),
}


@pytest.mark.parametrize("name", SCORINGS)
def test_lanes_equal_the_reference(name, monkeypatch):
    options, letters = SCORINGS[name]
    rng, real, in_lanes = random.Random(name), cpu.align_in_lanes, []
    monkeypatch.setattr(cpu, "align_in_lanes", lambda *given: in_lanes.append(1) or real(*given))
    for mode in [EVERY_MODE[0], EVERY_MODE[1], *rng.sample(EVERY_MODE[2:], 4)]:
        sources = [rng.choice([random_sequence, repetitive])(rng, rng.randint(0, 40), letters) for _ in range(40)]
        rows = [*range(40), *[3] * 36]  # The last pairs share their query.
        queries = batch_of(sources).take(rows)
        targets = batch_of([relative_of(rng, sources[row], rng.randint(0, 40), letters) for row in rows])
        sides = queries.data, targets.data, integer_scoring(**options, **mode)
        reference = NumpyBackend().pairs(PairWork(*sides, Detail.CIGAR), [whole_pairs(queries, targets)])
        for detail in Detail:
            work, expected = PairWork(*sides, detail), summary(reference, detail)
            for simd in instruction_sets():
                found = CpuBackend(1, simd).pairs(work, [whole_pairs(queries, targets)])
                assert summary(found, detail) == expected, (mode, detail, simd)
                assert in_lanes.pop()


def test_stretches_with_one_alignment_and_with_several_equal_the_reference():
    rng = random.Random(5)
    queries = [random_sequence(rng, 60, "ACGT") for _ in range(33)]
    targets = [relative_of(rng, query * (row % 3), 130, "ACGT") for row, query in enumerate(queries)]
    found, expected = (
        gpualign.align_many(queries, targets, per_target=0, evalue=1e-3, backend=name) for name in ("cpu", "numpy")
    )
    assert found == expected
    assert len(found) > 36


@pytest.mark.parametrize("are_related", [False, True])
def test_a_sample_of_many_local_pairs_picks_the_kernel_and_changes_no_result(are_related):
    rng, letters = random.Random(6), "ACDEFGHIKLMNPQRSTVWY"
    sources = [random_sequence(rng, rng.randint(50, 60), letters) for _ in range(330)]
    others = [source[3:] if are_related else random_sequence(rng, 55, letters) for source in sources]
    queries, targets = batch_of(sources), batch_of(others)
    work, backend = PairWork(queries.data, targets.data, integer_scoring(), Detail.CIGAR), CpuBackend(1)
    assert backend._are_mostly_unrelated(work, whole_pairs(queries, targets)) != are_related
    found, expected = (each.pairs(work, [whole_pairs(queries, targets)]) for each in (backend, NumpyBackend()))
    assert summary(found, Detail.CIGAR) == summary(expected, Detail.CIGAR)
