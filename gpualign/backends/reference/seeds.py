"""The scores of spaced seeds, as backends/seeds.py defines them."""

import numpy as np

from gpualign.backends.seeds import (
    BAND_STRIDE,
    BAND_WIDTH,
    NO_GROUP,
    SEED_CAP,
    SEED_REACH,
    SEED_WINDOW,
    WINDOW_BEFORE_SEED,
    SeedRule,
)
from gpualign.model.alphabet import PADDING
from gpualign.model.batch import Array, Batch, ranges, slices_within, starts_of

_MATCHES_AT_ONCE = 1 << 15


class _Text:
    """Sequences laid end to end, with padding around each."""

    def __init__(self, sequences: Batch) -> None:
        sizes = sequences.lengths + SEED_REACH
        self.starts = starts_of(sizes) + SEED_REACH
        self.ends = self.starts + sequences.lengths
        self.places = ranges(self.starts, sequences.lengths)
        self.letters = np.full(sizes.sum() + SEED_REACH, PADDING, np.uint8)
        self.letters[self.places] = sequences.flat()
        self.owners = np.repeat(np.arange(len(sequences)), sizes)

    def seeds(self, offsets: Array, rule: SeedRule) -> tuple[Array, Array]:
        """Returns the seeds of one shape in ascending order, and their places."""
        groups = rule.groups[self.around(self.places, offsets)]
        is_seed = (groups != NO_GROUP).all(axis=1)
        seeds = groups[is_seed] @ rule.group_count ** np.arange(len(offsets))
        order = np.argsort(seeds)
        return seeds[order], self.places[is_seed][order]

    def room_around(self, places: Array) -> tuple[Array, Array]:
        """Returns how many letters of its sequence lie before each place, and how many from it on."""
        owners = self.owners[places]
        return places - self.starts[owners], self.ends[owners] - places

    def around(self, places: Array, offsets: Array) -> Array:
        letters: Array = self.letters[places[:, None] + offsets]
        return letters


def seed_scores(queries: Batch, targets: Batch, rule: SeedRule) -> Array:
    """Does `Backend.seed_scores`."""
    best = np.zeros((len(queries), len(targets)), np.uint8)
    query_text = _Text(queries)
    target_text = _Text(targets)
    for offsets in rule.offsets:
        query_seeds, query_places = query_text.seeds(offsets, rule)
        target_seeds, target_places = target_text.seeds(offsets, rule)
        firsts = np.searchsorted(target_seeds, query_seeds)
        counts = np.searchsorted(target_seeds, query_seeds, side="right") - firsts
        for some in slices_within(counts, _MATCHES_AT_ONCE):
            in_queries = np.repeat(query_places[some], counts[some])
            in_targets = target_places[ranges(firsts[some], counts[some])]
            passes = _window_scores(query_text, in_queries, target_text, in_targets, rule) >= rule.least_window_score
            in_queries = in_queries[passes]
            in_targets = in_targets[passes]
            passes = _extended(query_text, in_queries, target_text, in_targets, rule) >= rule.least_extension
            in_queries = in_queries[passes]
            in_targets = in_targets[passes]
            scores = _band_scores(query_text, in_queries, target_text, in_targets, rule)
            np.maximum.at(best, (query_text.owners[in_queries], target_text.owners[in_targets]), scores)
    return best


def _window_scores(queries: _Text, in_queries: Array, targets: _Text, in_targets: Array, rule: SeedRule) -> Array:
    offsets = np.arange(SEED_WINDOW) - WINDOW_BEFORE_SEED
    cells = rule.window_scores[queries.around(in_queries, offsets), rule.coarse[targets.around(in_targets, offsets)]]
    sums = cells.cumsum(axis=1, dtype=np.int32)
    ending_here = sums - np.minimum.accumulate(sums.clip(max=0), axis=1)
    peaks: Array = ending_here[:, 1::2].max(axis=1)
    return peaks


def _extended(queries: _Text, in_queries: Array, targets: _Text, in_targets: Array, rule: SeedRule) -> Array:
    scores = np.zeros(len(in_queries), np.int32)
    for offsets in (np.arange(SEED_REACH), -1 - np.arange(SEED_REACH)):
        cells = rule.scores[queries.around(in_queries, offsets), targets.around(in_targets, offsets)]
        scores += cells.cumsum(axis=1, dtype=np.int32).max(axis=1, initial=0)
    return scores


def _band_scores(queries: _Text, in_queries: Array, targets: _Text, in_targets: Array, rule: SeedRule) -> Array:
    query_before, query_after = queries.room_around(in_queries)
    target_before, target_after = targets.room_around(in_targets)
    before = np.minimum(query_before, target_before).clip(max=rule.band_reach)
    heights = before + np.minimum(query_after, target_after).clip(max=rule.band_reach)
    diagonals = np.arange(BAND_WIDTH) - BAND_WIDTH // 2
    scores = np.zeros((len(in_queries), BAND_WIDTH), np.int32)
    best = np.zeros(len(in_queries), np.int32)
    for start in range(0, heights.max(initial=0), BAND_STRIDE):
        lately = np.zeros_like(best)
        for row in range(start, start + BAND_STRIDE):
            live = np.flatnonzero(row < heights)
            steps = row - before[live]
            letters = queries.letters[in_queries[live] + steps]
            cells = rule.scores[letters[:, None], targets.around(in_targets[live] + steps, diagonals)]
            scores[live] = (scores[live] + cells).clip(0)
            lately[live] = np.maximum(lately[live], scores[live].max(axis=1))
        best = np.maximum(best, lately)
        scores = np.maximum(scores, lately[:, None] - rule.jump_cost)
    return best.clip(max=SEED_CAP).astype(np.uint8)
