"""The sum over all local alignments of two proteins, and how surprising it is. docs/statistics.md has the method.

A hit's merit is minus the log of the chance alignments that are as good, in that one target. For lengths m and n:

    excess = log(sum / (m * n)) + edge_power * log(1 + edge_length / min(m, n))
    merit = tail_slope * excess - tail_offset

The edge's term allows for a short sequence, which has no room for the long alignments that chance finds elsewhere.
The named values stand in the table of constants.py. Nothing but the pair and the scoring enters a merit.
"""

from dataclasses import field
from functools import cached_property
from math import exp

import numpy as np

from gpualign.backends.forward import SumWeights, odds_rows
from gpualign.backends.protocol import Backend
from gpualign.backends.scan_groups import ScanGroups
from gpualign.evalues.constants import Constants, SharedConstants, shipped_constants
from gpualign.evalues.odds import odds_of
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array, Batch
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring, are_profiles

_CHANCE_MERIT = 5.0  # One unrelated target in 150 reaches it.
_SPREAD_OF_BIAS = 3.0  # By chance, one direction gains up to this many square roots of a bias more than the other.


@frozen
class SummedScoring:
    """The weight of each alignment in a sum."""

    scoring: IntegerScoring
    lambda_: float  # Nats for each unit of the scoring.
    constants: Constants = field(default_factory=shipped_constants)
    corrects_bias: bool = True

    @cached_property
    def weights(self) -> SumWeights:
        """The weights as a back end takes them."""
        shared = self.constants.shared
        opening = exp(-self.lambda_ * self.scoring.open - shared.open_surcharge)
        extension = exp(-self.lambda_ * self.scoring.extend - shared.extend_surcharge)
        # After a pair comes another, or a gap of any length on either side. Dividing makes their weights add up to 1.
        ways_on = 1 + 2 * opening / (1 - extension)
        gain = shared.pair_gain if self.corrects_bias else shared.uncorrected_pair_gain
        side = round(shared.corner_side)
        sum_of_tapers = side * (side + 1) / 2
        return SumWeights(
            odds=odds_rows(self._odds(), opening, extension),
            factor=exp(gain) / ways_on,
            corner_weight=shared.corner_share / sum_of_tapers**2,
            corner_side=side,
            corrects_bias=self.corrects_bias,
        )

    def _odds(self) -> Array:
        is_profile = np.arange(len(self.scoring.table))[:, None] >= TABLE_SIDE
        of_sequences = odds_of(self.scoring, self.constants.sequence.softening * self.lambda_)
        of_profiles = odds_of(self.scoring, self.constants.profile.softening * self.lambda_)
        return np.where(is_profile, of_profiles, of_sequences)

    def of_pairs(self, backend: Backend, queries: Batch, owners: Array, targets: Batch) -> Array:
        """Returns the log of the sum of `targets[k]` with `queries[owners[k]]`, which `backend` computes."""
        groups, places = ScanGroups.of_pairs(queries, owners, targets)
        logs: Array = backend.log_sums(groups, self.scoring, self.weights)[places]
        return logs


def summed_merits(
    backend: Backend, summed: SummedScoring, queries: Batch, owners: Array, targets: Batch, least: float
) -> Array:
    """Returns the merit of each target.

    Windows of composition cannot see a short period, such as that of a coiled coil or a tandem repeat. A reversed
    target keeps its period. So a hit loses the merit beyond chance that its reversed target has, and a margin.

    Args:
        backend: Computes the sums.
        summed: The weights of the alignments, and the constants of the model.
        queries: Sequences or profiles, as rows of the scoring's table.
        owners: The number of each target's query.
        targets: A sequence for each hit.
        least: A merit below this is of no interest, and may be given too high.
    """
    merits = _merits_one_way(backend, summed, queries, owners, targets)
    promising = np.flatnonzero(merits > max(least, _CHANCE_MERIT))
    if summed.corrects_bias and len(promising):
        backwards = _merits_one_way(backend, summed, queries, owners[promising], targets.take(promising).reversed())
        bias = (backwards - _CHANCE_MERIT).clip(0)
        margin = np.minimum(bias, _SPREAD_OF_BIAS * np.sqrt(bias))
        merits[promising] = (merits[promising] - bias - margin).clip(_CHANCE_MERIT)
    return merits


def _merits_one_way(backend: Backend, summed: SummedScoring, queries: Batch, owners: Array, targets: Batch) -> Array:
    logs = summed.of_pairs(backend, queries, owners, targets)
    excesses = _excesses(logs, queries.lengths[owners].clip(1), targets.lengths.clip(1), summed.constants.shared)
    sequence, profile = summed.constants.sequence, summed.constants.profile
    is_profile = are_profiles(queries)
    slopes = np.where(is_profile, profile.tail_slope, sequence.tail_slope)
    offsets = np.where(is_profile, profile.tail_offset, sequence.tail_offset)
    merits: Array = slopes[owners] * excesses - offsets[owners]
    return merits


def _excesses(logs: Array, query_lengths: Array, target_lengths: Array, shared: SharedConstants) -> Array:
    edges = np.log1p(shared.edge_length / np.minimum(query_lengths, target_lengths))
    excesses: Array = logs - np.log(query_lengths) - np.log(target_lengths) + shared.edge_power * edges
    return excesses
