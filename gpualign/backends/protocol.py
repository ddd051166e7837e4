"""What a back end does. Every back end gives the same results, to the last bit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gpualign.backends.reduction import HitFilter, ScanHits, reduce_on_host
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.threads import Threads
from gpualign.backends.work import PairWork, ShuffleWork
from gpualign.model.batch import Array, Batch
from gpualign.model.frames import Frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Paths


@dataclass(frozen=True)
class Sizes:
    """The sizes of work that suit a back end. No result depends on these."""

    call_cells: int  # A call with this many cells is efficient.
    lanes: int  # This many targets fill a scan.
    pairs_to_saturate: int  # This many whole pairs keep it busy. If long pairs are fewer, they go by tiles.
    long_pair: int  # Cells above which a pair is worth spreading.
    whole_trace: int  # Cells above which a traceback goes by tiles, to bound its memory.
    tile: int  # A tile's side: a multiple of 64.
    warps: int = 0  # The warps that keep a GPU busy. Where this is set, work is planned as launches.
    moves_bytes: int = 0  # The most moves that one launch can store for tracebacks, at a byte a cell.
    resident_bytes: int = 0  # The largest database that it can keep between calls.


class Backend(Protocol):
    name: str
    sizes: Sizes
    threads: Threads  # These run the host's share of a job.

    def scan(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        """Every query's score against every target: [query, target]."""
        ...

    def scan_for_hits(
        self, queries: Batch, frames: Frames, targets: Batch, scoring: IntegerScoring, hit_filter: HitFilter
    ) -> ScanHits:
        """Scans queries that are in the order of in_every_frame, and returns only what a search needs."""
        return reduce_on_host(self.scan(queries, targets, scoring), frames, targets.lengths, hit_filter)

    def gapless(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        """Returns the best ungapped local scores as [query, target], in bytes that stop at GAPLESS_CAP.

        An alignment must end in either side's last letter, or a multiple of GAPLESS_STRIDE before the query's. The
        scoring is one from `IntegerScoring.for_gapless`.
        """
        ...

    def log_sums(self, groups: ScanGroups, scoring: IntegerScoring, odds: Array, factors: Array) -> Array:
        """Returns the log of the sum over all local alignments of each pair, group by group.

        `odds` comes from `forward.odds_rows`, and is multiplied by each group's factor.
        """
        from gpualign.backends.forward import log_sums

        return log_sums(self.threads, groups, scoring, odds, factors)

    def shuffles(self, queries: Batch, work: ShuffleWork, scoring: IntegerScoring) -> Array:
        """Query k's scores against the shuffles of sequence k: [k, shuffle]."""
        ...

    def shuffled(self, work: ShuffleWork) -> Batch:
        """The shuffles themselves, sequence by sequence."""
        ...

    def packs(self, items: Array, scoring: IntegerScoring) -> Array:
        """Returns which PAIR_ITEMs a GPU would try in 16 bits, which the planner weighs against tiles."""
        return np.zeros(len(items), bool)

    def abort(self) -> None:
        """Makes the current work, and all later work, fail soon. Another thread calls it."""
        ...

    def pairs(self, work: PairWork, waves: Iterable[Array]) -> Paths:
        """Runs arrays of PAIR_ITEM in turn; a tile needs only the earlier ones that wrote its top and left."""
        ...
