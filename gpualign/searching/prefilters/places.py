"""From the segments in long targets to the stretches of those targets that are aligned."""

import numpy as np

from gpualign.model.batch import Array, group_numbers, group_starts

_NEAR = 64  # Segments are in one place if their diagonals are this close.
_BEYOND = 256  # A stretch has room for gaps of at most the query's length and this many letters, on each side.
_DRIFT = 8  # Short gaps move an alignment off its diagonal by up to one letter in this many.
_PAIR_BITS = 34  # A pair's number, shifted by this, outweighs any position in its target.


class Places:
    """Runs of segments on nearby diagonals. Each of `rows` is a HIT for a segment, and spans its whole target."""

    def __init__(self, rows: Array, scores: Array, query_lengths: Array) -> None:
        order = np.lexsort((rows["diagonal"], rows["target"], rows["query"]))
        self._rows = rows = rows[order]
        origins = group_numbers(group_starts(rows["query"], rows["target"]), len(rows)) << _PAIR_BITS
        # With all pairs on one line, far apart, one sorted array serves them all.
        self._diagonals = origins + rows["diagonal"]
        self._firsts = np.flatnonzero(np.append(True, np.diff(self._diagonals) > _NEAR))
        self._lasts = np.append(self._firsts[1:], len(rows)) - 1
        self._origins = origins[self._firsts]
        self.totals: Array = np.add.reduceat(scores[order], self._firsts, dtype=np.int64)
        self.heights: Array = query_lengths[rows["query"][self._firsts]]
        self.widths: Array = rows["end"][self._firsts].astype(np.int64)

    def best_of_each_pair(self) -> Array:
        return _best_of_each(self.totals, group_starts(self._origins))

    def stretches(self, chosen: Array, longest_unseeded_gap: float) -> Array:
        """Returns HIT rows that cover the chosen places and do not overlap. Each describes its best segment."""
        if not chosen.any():
            return self._rows[:0]
        diagonals, heights, origins = self._diagonals, self.heights[chosen], self._origins[chosen]
        lows, highs, room = diagonals[self._firsts[chosen]], diagonals[self._lasts[chosen]], heights + _BEYOND
        # A long gap needs room only if there is a segment, however weak, on its far side.
        lowest = diagonals[np.searchsorted(diagonals, lows - room - heights)]
        highest = diagonals[np.searchsorted(diagonals, highs + room + heights, side="right") - 1]
        margins = np.minimum(room, longest_unseeded_gap + heights // _DRIFT).astype(np.int64)
        starts = np.maximum(lowest - margins, lows - room).clip(origins)
        ends = (np.minimum(highest + margins, highs + room) + heights).clip(None, origins + self.widths[chosen])

        firsts = np.flatnonzero(np.append(True, starts[1:] >= ends[:-1]))
        bests = _best_of_each(self._rows["init1"], self._firsts)[chosen]
        rows: Array = self._rows[bests[_best_of_each(self._rows["init1"][bests], firsts)]]
        rows["start"], rows["end"] = starts[firsts] - origins[firsts], np.maximum.reduceat(ends - origins, firsts)
        return rows


def _best_of_each(scores: Array, firsts: Array) -> Array:
    """Returns the row of the first highest score in each group of rows."""
    rows: Array = np.lexsort((-scores, group_numbers(firsts, len(scores))))[firsts]
    return rows
