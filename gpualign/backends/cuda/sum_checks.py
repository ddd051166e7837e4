"""The self-tests of the kernels that sum over alignments. They compare bits, so they notice any other rounding."""

import numpy as np

from gpualign.backends.cuda.device import Device
from gpualign.backends.cuda.sum_launches import SMALL_GROUP, SumInputs, launch_forward, launch_wide_forward
from gpualign.backends.cuda.variants import Variant
from gpualign.backends.forward import SumWeights, odds_rows
from gpualign.backends.reference.forward import forward_sums
from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.scoring import Scoring, completed


def _probe(height: int, match_odds: float) -> tuple[ScanGroups, IntegerScoring, SumWeights]:
    """A query, and targets that are shorter and shorter stretches of it."""
    random = np.random.default_rng(0)
    query = random.integers(0, 20, height, np.uint8)
    targets = Batch(query, np.array([3, 0, 20]), np.array([45, 34, 7]))
    odds = random.uniform(0.3, 1.5, (TABLE_SIDE, TABLE_SIDE))
    np.fill_diagonal(odds, match_odds)
    scoring = IntegerScoring.build(completed(Scoring(match=1, mismatch=-1), "protein"), None)
    weights = SumWeights(odds_rows(odds, 0.03, 0.6), 0.97, 1e-4, 9, corrects_bias=True)
    return ScanGroups.in_turn(Batch.packed(query, [height]), targets), scoring, weights


def forward_agrees(device: Device, variant: Variant) -> bool:
    """The query takes two passes. With the second factor, the sums are subnormal."""
    groups, scoring, weights = _probe(SMALL_GROUP * variant.strip + 5, 5.0)
    twice = ScanGroups(groups.queries.take(np.zeros(2, int)), groups.targets, np.array([0, 1]), np.array([1, 2]))
    for own in (weights, weights._replace(factor=2.0**-140)):
        sums = launch_forward(device, SumInputs.of(device, scoring, own, twice), twice, SMALL_GROUP)
        if not np.array_equal(device.download(sums), forward_sums(own, 32, groups)[0]):
            return False
    return True


def wide_forward_agrees(device: Device, variant: Variant) -> bool:
    """The odds are so high that a sum is scaled down. The pairs are repeated, to start a second block."""
    groups, scoring, weights = _probe(50, 2.0**20)
    repeated = np.append(np.arange(3), np.full(30, 2))
    queries, targets = (side.take(repeated) for side in groups.as_pairs())
    for own in (weights._replace(factor=2.0**16), weights._replace(corrects_bias=False)):
        found = launch_wide_forward(device, SumInputs.of(device, scoring, own, groups), queries, targets)
        expected = forward_sums(own, 64, groups)
        if not all(np.array_equal(device.download(a), b[repeated]) for a, b in zip(found, expected, strict=True)):
            return False
    return True
