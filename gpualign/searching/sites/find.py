"""The stage of the scan that finds where whole queries end in the targets."""

from dataclasses import replace

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.sites import SiteRule
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, ranges
from gpualign.model.frozen import frozen
from gpualign.searching.hits import HIT
from gpualign.searching.scan.block import Block

SPEED_UP = 8  # Roughly how many times sooner a block is done than by the exact scan.
_WINDOW = 1 << 15  # A window stays in the cache while every query reads it, and threads share out a chromosome.
_LEAST_WINDOW_IN_SITES = 16  # Windows overlap by one site, which is then a small share of the work.


@frozen
class FindSites:
    """Gives a hit for each candidate. Its score is minus its differences, and its stretch ends where it does."""

    rule: SiteRule

    def __call__(self, block: Block, backend: Backend) -> Block:
        targets = block.targets.sequences
        parts = [self._hits(queries.for_scoring, frame, targets, backend) for frame, queries in block.queries.items()]
        return replace(block, hits=np.concatenate(parts))

    def _hits(self, queries: Batch, frame: int, targets: Batch, backend: Backend) -> Array:
        ends = self._ends(queries, targets, backend)
        longest = queries.lengths[ends["query"]]
        if self.rule.allows_gaps:
            is_candidate = _has_no_better_neighbour(ends)
            ends = ends[is_candidate]
            longest = longest[is_candidate] + ends["differences"]
        hits = np.zeros(len(ends), HIT)
        for name in ("query", "target", "end"):
            hits[name] = ends[name]
        hits["start"] = np.maximum(0, ends["end"] - longest)
        hits["score"] = -ends["differences"]
        hits["frame"] = frame
        return hits

    def _ends(self, queries: Batch, targets: Batch, backend: Backend) -> Array:
        """Each window answers for the ends in its own part of a target, and starts one site before that."""
        reach = self.rule.longest_site(queries.longest)
        width = max(_WINDOW, _LEAST_WINDOW_IN_SITES * reach)
        counts = ceil_div(targets.lengths, width)
        owners = np.repeat(np.arange(len(targets)), counts)
        own_starts = width * ranges(np.zeros_like(counts), counts)
        starts = np.maximum(0, own_starts - reach)
        windows = targets.take(owners).cut(starts, np.minimum(own_starts + width, targets.lengths[owners]))
        ends = backend.site_ends(queries, windows, self.rule)
        window_of = ends["target"].copy()
        ends["end"] += starts[window_of]
        ends["target"] = owners[window_of]
        own: Array = ends[ends["end"] > own_starts[window_of]]
        return own


def _has_no_better_neighbour(ends: Array) -> Array:
    """An end beside a better one is only that alignment with a letter more or less. `ends` are in order."""
    are_neighbours = (np.diff(ends["query"]) == 0) & (np.diff(ends["target"]) == 0) & (np.diff(ends["end"]) == 1)
    rises = np.diff(ends["differences"])
    is_beaten = np.zeros(len(ends), bool)
    is_beaten[1:] |= are_neighbours & (rises > 0)
    is_beaten[:-1] |= are_neighbours & (rises < 0)
    return ~is_beaten
