"""Tells the user of a very large search of proteins that --method seeds would be much quicker."""

from gpualign.backends.selection import Engine
from gpualign.model.errors import warn
from gpualign.searching.queries import Queries
from gpualign.seqio.source import Chunk

_LEAST_QUERIES = 100  # With fewer in a batch, seeds gain less.
_LEAST_CELLS_A_THREAD = 2e13  # About five minutes of the exact scan.


class SeedsHint:
    def __init__(self, engine: Engine) -> None:
        """`engine` is that of the job, which needs no hint if it has a GPU."""
        self._engine = engine
        self._cells_so_far = 0.0
        self._has_warned = False

    def __call__(self, queries: Queries, chunk: Chunk) -> None:
        """Notes that these `queries` are about to meet this `chunk`. The size of a pipe shows only as it is read."""
        cells = float(queries.records.sequences.total) * chunk.letters
        share = queries.share * chunk.share
        self._cells_so_far += cells
        expected = cells / share if share else self._cells_so_far
        is_large = len(queries) >= _LEAST_QUERIES and expected > _LEAST_CELLS_A_THREAD * self._engine.threads
        if is_large and not self._has_warned and self._engine.backend.name != "cuda":
            self._has_warned = True
            warn(
                "this is a very large search for a CPU: --method seeds is many times faster, but misses some weak hits"
            )
