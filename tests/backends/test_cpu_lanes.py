"""The scan kernel's sums wrap, so a score near the end of a type's range must be noticed and redone wider."""

import random

import numpy as np
import pytest

from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cpu.library import instruction_sets
from gpualign.backends.reference import NumpyBackend
from tests.support import MODES, batch_of, integer_scoring, random_sequence, relative_of


def random_scoring(rng, unit):
    """In multiples of about `unit`: 1 strains bytes, and 128 strains 16 bits."""
    ranges = {"match": (1, 14), "mismatch": (1, 110), "gap_open": (0, 60), "gap_extend": (0, 7)}
    costs = {name: rng.randint(low * unit, rng.choice([3, high]) * unit) for name, (low, high) in ranges.items()}
    return costs | {"mismatch": -costs["mismatch"]}


@pytest.mark.parametrize(("unit", "mode"), [(1, "local"), *((128, mode) for mode in MODES)])
def test_random_scorings_equal_the_reference(unit, mode):
    rng = random.Random(f"{unit}{mode}")
    for _ in range(30 if mode == "local" else 6):
        scoring = random_scoring(rng, unit)
        scoring, query = integer_scoring(mode=mode, **scoring), random_sequence(rng, rng.randint(1, 70), "ACGT")
        # Copies of every length, at every place in a pass, reach each score on the way to the largest.
        copies = [random_sequence(rng, rng.randint(0, 9), "ACGT") + query[start:] for start in range(len(query))]
        others = [relative_of(rng, query, rng.randint(0, 70), "ACGT") for _ in range(128 - len(copies))]
        sides = batch_of([query]), batch_of(copies + others)
        expected = NumpyBackend().scan(*sides, scoring)
        for name in instruction_sets():
            np.testing.assert_array_equal(CpuBackend(1, name).scan(*sides, scoring), expected, f"{name} {scoring}")
