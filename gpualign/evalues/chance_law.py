"""The law of the chance scores of two proteins, and its fit to random sequences.

It is Karlin and Altschul's, with a correction for the ends in the manner of Park, Sheetlin, Ma, Madden and Spouge
(BMC Research Notes 5:286, 2012). Sequences of m and n residues have

    K * room(m) * room(n) * exp(-lambda * score)

chance alignments that reach a score. `room` is the mean number of places at which such an alignment can start. That is
the sequence's length less the alignment's, which varies, and grows in step with the score.
"""

import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.selection import host_backend
from gpualign.evalues.constants import shipped_constants
from gpualign.evalues.karlin_altschul import background_letters, score_step
from gpualign.evalues.odds import nats_per_unit
from gpualign.model.alphabet import AMINO_ACIDS
from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.planning.planner import score_all

# No simulation sees scores of over this many nats. Those keep the room that there is here, to be on the safe side.
_LAST_CORRECTED = 25.0
_TRIAL_SEQUENCES = {16: 16, 32: 24, 80: 24, 200: 32, 500: 28, 1200: 14}  # How many of each length, on each side.
_PROFILE_DECOYS = {64: 1536, 160: 1536, 400: 768}
_UNFITTED_SHARE = 0.75  # This share of the scores counts only as low, since the tail is what matters.
_MOST_STEPS = 40
_PRIOR_WEIGHT = 4.0  # Keeps a parameter near its start where the scores cannot tell.


class ChanceLaw(NamedTuple):
    """Each field is a number, or an array with one for each hit."""

    lambda_: Any
    log_k: Any
    letters_a_nat: Any  # How much longer a chance alignment is for each further nat.
    least_letters: Any  # Its length, extrapolated to a score of zero.
    spread: Any  # The scale of its length's variation, at one nat.

    def normalised(self, scores: Array, query_lengths: Array, target_lengths: Array) -> Array:
        """Returns minus the log of the chance alignments that reach each score."""
        nats = self.lambda_ * scores
        normalised: Array = nats - self.log_k - self._log_area(nats, query_lengths, target_lengths)
        return normalised

    def least_scores(self, normalised: Array, query_lengths: Array, target_lengths: Array) -> Array:
        """Returns scores a little below those that are normalised so."""
        # The area shrinks as the score grows, so these estimates lie above and below the answer in turn.
        nats = np.zeros(1)
        for _ in range(4):
            nats = normalised + self.log_k + self._log_area(nats, query_lengths, target_lengths)
        scores: Array = nats / self.lambda_ - 1e-6
        return scores

    def _log_area(self, nats: Array, query_lengths: Array, target_lengths: Array) -> Array:
        corrected = np.clip(nats, 0.25, _LAST_CORRECTED)
        length = self.least_letters + self.letters_a_nat * corrected
        scale = self.spread * np.sqrt(corrected + 1)
        with np.errstate(invalid="ignore"):  # A query that has no E-values has NaN for its law.
            query_room, target_room = (
                scale * np.logaddexp(0, np.maximum((lengths - length) / scale, -300))
                for lengths in (query_lengths, target_lengths)
            )
        logs: Array = np.log(query_room * target_room)
        return logs


def name_of(scoring: IntegerScoring) -> str:
    """Returns what names a scoring's law in the table of constants. It depends on nothing else that a law does not."""
    numbers = np.append(scoring.table[np.ix_(AMINO_ACIDS, AMINO_ACIDS)], [scoring.open, scoring.extend])
    return f"{zlib.crc32(numbers.astype('<i8').tobytes()):08x}"


@lru_cache(maxsize=16)
def law_of(scoring: IntegerScoring) -> ChanceLaw | None:
    """Returns the law of random proteins under a local scoring, or None if their scores follow none."""
    shipped = shipped_constants().laws.get(name_of(scoring))
    return simulated_law(scoring, rounds=1) if shipped is None else ChanceLaw(**shipped)


def simulated_law(scoring: IntegerScoring, rounds: int) -> ChanceLaw | None:
    """Fits the law to random proteins. A round takes 1.6 billion cells, and gives lambda to about 1%."""
    lambda_ = nats_per_unit(scoring)
    if lambda_ is None:
        return None
    parts = []
    for number in range(rounds):
        queries, targets = (_random_proteins(scoring, _TRIAL_SEQUENCES, [number, side]) for side in (0, 1))
        parts.append(score_all(host_backend(), queries, targets, scoring))
    heights, widths = np.meshgrid(np.tile(queries.lengths, rounds), targets.lengths, indexing="ij")
    # The law treats both sides alike.
    shorter, longer = np.minimum(heights, widths).ravel(), np.maximum(heights, widths).ravel()
    sample = _Sample.of(np.concatenate(parts).ravel(), shorter, longer, score_step(scoring))
    start = ChanceLaw(0.85 * lambda_, np.log(0.05), 4.0, -12.0, 2.0)
    return sample.fitted(start, free=5)


def profile_decoy_letters() -> int:
    return sum(length * count for length, count in _PROFILE_DECOYS.items())


def profile_laws(
    usual: ChanceLaw, plain: IntegerScoring, queries: Batch, lengths: Array, scoring: IntegerScoring, backend: Backend
) -> list[ChanceLaw | None]:
    """Fits lambda and K to each profile's scores against fixed random proteins. `usual` is the law of `plain`."""
    decoys = _random_proteins(plain, _PROFILE_DECOYS, [0, 2])
    laws = []
    for scores, length in zip(score_all(backend, queries, decoys, scoring), lengths.tolist(), strict=True):
        sample = _Sample.of(scores, np.full(len(scores), length), decoys.lengths, score_step(plain))
        # The mean score tells K, given lambda, well enough to start from.
        normalised = usual.normalised(scores, np.array(length), decoys.lengths)
        laws.append(sample.fitted(usual._replace(log_k=usual.log_k + normalised.mean() - np.euler_gamma), free=2))
    return laws


def _random_proteins(scoring: IntegerScoring, counts: dict[int, int], seed: Sequence[int]) -> Batch:
    """All together have just the usual composition, which takes some noise out of a fit."""
    lengths = np.repeat(list(counts), list(counts.values()))
    letters = np.resize(background_letters(scoring), lengths.sum())
    return Batch.packed(np.random.default_rng(seed).permutation(letters), lengths)


class _Sample(NamedTuple):
    """Counts of pairs by their lengths and score. A row that `is_low` counts those of its score or a lower one."""

    scores: Array
    query_lengths: Array
    target_lengths: Array
    is_low: Array
    counts: Array
    step: int

    @classmethod
    def of(cls, scores: Array, query_lengths: Array, target_lengths: Array, step: int) -> "_Sample":
        shapes = query_lengths.astype(np.int64) << 32 | target_lengths
        rows = []
        for shape in np.unique(shapes, return_counts=True)[0].tolist():
            bins = np.sort(scores[shapes == shape] // step)
            lowest = bins[int(_UNFITTED_SHARE * len(bins))]
            values, counts = np.unique(np.maximum(bins, lowest), return_counts=True)
            rows.append(np.broadcast_arrays(values * step, shape >> 32, shape & 0xFFFFFFFF, values == lowest, counts))
        scores, query_lengths, target_lengths, is_low, counts = map(np.concatenate, zip(*rows, strict=True))
        return cls(scores, query_lengths, target_lengths, is_low, counts, step)

    def log_chances(self, law: ChanceLaw) -> Array:
        above, reaching = (
            np.exp(-law.normalised(self.scores + half * self.step, self.query_lengths, self.target_lengths))
            for half in (0.5, -0.5)
        )
        within = np.where(self.is_low, 1.0, -np.expm1(above - reaching))
        logs: Array = np.log(within.clip(1e-300)) - above
        return logs

    def fitted(self, start: ChanceLaw, free: int) -> ChanceLaw | None:
        """Returns the most likely law that differs from `start` in its first `free` fields, or None."""
        if np.count_nonzero(~self.is_low) < 2 * free:
            return None

        def law_at(moves: Array) -> ChanceLaw:
            own = np.pad(moves, (0, len(start) - free)).tolist()
            return ChanceLaw(
                lambda_=start.lambda_ * np.exp(own[0]),
                log_k=start.log_k + own[1],
                letters_a_nat=start.letters_a_nat * np.exp(own[2]),
                least_letters=start.least_letters * (1 + own[3]),
                spread=start.spread * np.exp(own[4]),
            )

        with np.errstate(all="ignore"):
            moves = _most_likely(lambda moves: self.log_chances(law_at(moves)), self.counts, free)
        return None if moves is None else ChanceLaw(*map(float, law_at(moves)))


def _most_likely(log_chances: Callable[[Array], Array], counts: Array, size: int) -> Array | None:
    """Maximises a likelihood by Berndt, Hall, Hall and Hausman's method, which needs no second derivatives."""

    def likelihood(moves: Array) -> float:
        return float((counts * log_chances(moves)).sum() - _PRIOR_WEIGHT * (moves**2).sum() / 2)

    moves = np.zeros(size)
    nudge = 1e-6
    for _ in range(_MOST_STEPS):
        here = log_chances(moves)
        slopes = np.array([log_chances(moves + nudge * axis) - here for axis in np.eye(size)]) / nudge
        if not np.isfinite(slopes).all():
            return None
        gradient = (slopes * counts).sum(axis=1) - _PRIOR_WEIGHT * moves
        information = np.einsum("in,jn->ij", slopes * counts, slopes) + _PRIOR_WEIGHT * np.eye(size)
        step = np.linalg.solve(information, gradient)
        if (step * gradient).sum() < 1e-2:
            return moves
        before = likelihood(moves)
        trials = (moves + step / 2**halvings for halvings in range(20))
        better = next((trial for trial in trials if likelihood(trial) > before), None)
        if better is None:
            return moves
        moves = better
    return None
