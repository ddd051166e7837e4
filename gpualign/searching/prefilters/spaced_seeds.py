"""The prefilter of --method seeds: a pair passes if the score around a spaced seed is unlikely by chance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.seeds import COARSE_CODES, NO_GROUP, SEED_CAP, SeedRule
from gpualign.evalues.karlin_altschul import background, ungapped_lambda
from gpualign.model.alphabet import PADDING, TABLE_SIDE, codes_of
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.searching.hits import hit_rows
from gpualign.searching.scan.block import Block, Prefilter
from gpualign.seqio.source import Limits

_NATS_A_UNIT = 0.16  # Every scoring is brought to this scale, which is about half of BLOSUM62's unit.
_MOST_UNITS = 60  # No pair of letters gains or loses more.
_COARSE_LETTERS = "A C D EQ FY G H IV KR LM N P S T W"  # Any other letter takes the last code.
_PAIRS_AT_ONCE = 1 << 18  # Their thresholds stay in the cache.
_ENOUGH_CANDIDATES = 1 << 18  # A block that has this many takes no further query.


class SeedDesign(NamedTuple):
    """scripts/choose-seeds measures the alternatives to these values."""

    groups: str = "A S T C D N E Q KR G H P ILVM FYW"  # The letters of a group count as the same in a seed.
    shapes: str = "10010011 100011001"  # A 1 marks a letter that is part of the seed.
    window_nats: float = 11.0  # What the window around a seed must score.
    extension_nats: float = 13.0  # What its extension without gaps must score.
    band_reach: int = 96  # The rows that the band around it covers each way.
    jump_nats: float = 6.0  # The cost of a gap in the band.
    margin_nats: float = 7.0  # By how much the band's score must exceed the log of the product of the pair's lengths.


class SeedPrefilter(Prefilter):
    speed_up = 30
    batch = Limits(letters=1 << 19, records=1024)
    most_pairs = 1 << 26  # The more targets a block has, the better each query's candidates fill the lanes.

    def __init__(self, scoring: IntegerScoring, design: SeedDesign = SeedDesign()) -> None:  # noqa: B008
        """`scoring` is that of plain proteins, and `design` says which seeds are sought and which pairs pass."""
        self.rule = _rule_of(scoring, design)
        self._margin_nats = design.margin_nats

    def __call__(self, block: Block, backend: Backend) -> Block:
        ((frame, codes),) = block.queries.items()  # A protein has one strand.
        queries = codes.for_seeding
        targets = block.targets_for_seeding
        scores = backend.seed_scores(queries, targets, self.rule)
        step = block.query_frames * ceil_div(_PAIRS_AT_ONCE, block.query_frames * len(targets))
        parts: list[Array] = []
        found = 0
        for first in range(0, len(queries), step):
            if found >= _ENOUGH_CANDIDATES:
                block = block.with_first_queries(first)
                break
            some = slice(first, first + step)
            rows, columns = self.passing(scores[some], queries.lengths[some], targets.lengths)
            parts.append(hit_rows(first + rows, columns, targets.lengths))
            found += len(rows)
        candidates = np.concatenate(parts)
        candidates["frame"] = frame
        return replace(block, candidates=candidates)

    def passing(self, scores: Array, query_lengths: Array, target_lengths: Array) -> tuple[Array, Array]:
        """Returns the query and the target of each pair that passes, given `scores` as [query, target]."""
        of_queries = _units(np.log(query_lengths.clip(1)) + self._margin_nats)
        of_targets = _units(np.log(target_lengths.clip(1)))
        thresholds = of_queries[:, None] + of_targets
        np.minimum(thresholds, SEED_CAP, out=thresholds)
        rows, columns = np.divmod(np.flatnonzero(scores >= thresholds), len(target_lengths))
        return rows, columns


def _units(nats: Array) -> Array:
    """Returns bytes, of which any two can be added."""
    units: Array = np.rint(nats / _NATS_A_UNIT).clip(0, 127).astype(np.uint8)
    return units


def _rule_of(scoring: IntegerScoring, design: SeedDesign) -> SeedRule:
    shares = background(scoring)
    lambda_ = ungapped_lambda(scoring, shares, shares)
    assert lambda_, "the options are checked first"
    scores = (scoring.table[:TABLE_SIDE, :TABLE_SIDE] * (lambda_ / _NATS_A_UNIT)).clip(-_MOST_UNITS, _MOST_UNITS)
    scores[PADDING:] = -_MOST_UNITS
    scores[:, PADDING:] = -_MOST_UNITS

    coarse = _numbered(_COARSE_LETTERS, COARSE_CODES - 1)
    window_scores = np.full((TABLE_SIDE, COARSE_CODES), -2.0)  # A rare letter should not end a stretch.
    for code in range(COARSE_CODES - 1):
        weights = shares * (coarse == code)
        if weights.any():
            window_scores[:, code] = scores @ weights / weights.sum()

    return SeedRule(
        offsets=np.array(
            [[place for place, mark in enumerate(shape) if mark == "1"] for shape in design.shapes.split()]
        ),
        groups=_numbered(design.groups, NO_GROUP),
        coarse=coarse,
        window_scores=np.rint(window_scores).astype(np.int8),
        least_window_score=round(design.window_nats / _NATS_A_UNIT),
        scores=np.rint(scores).astype(np.int8),
        least_extension=round(design.extension_nats / _NATS_A_UNIT),
        band_reach=design.band_reach,
        jump_cost=round(design.jump_nats / _NATS_A_UNIT),
    )


def _numbered(groups: str, of_others: int) -> Array:
    """Returns the number of each code's group."""
    numbers = np.full(TABLE_SIDE, of_others, np.uint8)
    for number, letters in enumerate(groups.split()):
        numbers[codes_of(letters)] = number
    return numbers
