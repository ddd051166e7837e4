"""The local alignments of one pair, best first, of which no two share an aligned pair of letters.

kernels/cpu/waterman_eggert.h gives the same alignments, without keeping the whole table.
"""

from collections.abc import Iterator

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.cigar import DELETION, INSERTION, MATCH, MISMATCH, Cigar
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Paths

_MOST_CELLS = 1 << 26
_DIAGONAL, _INSERTION, _DELETION = range(3)  # A tie goes to the earlier one.


def disjoint_alignments(query: Array, target: Array, scoring: IntegerScoring, least: int) -> Iterator[Paths]:
    """Yields each alignment that scores `least` or more."""
    if len(query) * len(target) > _MOST_CELLS:
        raise InputError(
            f"--per-target on {len(query):,} by {len(target):,} letters is too large for NumPy: use --backend cpu"
        )
    table = _Table(query, target, scoring)
    table.refill(1, len(query))
    while (best := table.row_bests.max()) >= least:
        rows = np.flatnonzero(table.row_bests == best)
        row = int(rows[table.best_columns[rows].argmin()])
        paths = table.take_alignment(row, int(table.best_columns[row]))
        yield paths
        table.refill(int(paths.results["query_start"][0]) + 1, row)


class _Table:
    def __init__(self, query: Array, target: Array, scoring: IntegerScoring) -> None:
        self._query = query
        self._target = target
        self._scoring = scoring
        self._states = np.zeros((len(query) + 1, 3, len(target) + 1), np.int32)  # No state falls below zero.
        self._is_taken = np.zeros((len(query) + 1, len(target) + 1), bool)
        self.row_bests, self.best_columns = np.zeros((2, len(query) + 1), np.int64)

    def refill(self, first_row: int, last_disturbed: int) -> None:
        """Fills rows until one beyond the disturbed ones comes out as it was."""
        scoring = self._scoring
        ramp = np.arange(len(self._target) + 1) * scoring.extend
        for row in range(first_row, len(self._query) + 1):
            above = self._states[row - 1].astype(np.int64)
            fresh = np.zeros((3, len(ramp)), np.int64)
            fresh[_DIAGONAL, 1:] = above.max(axis=0)[:-1] + scoring.table[self._query[row - 1], self._target]
            fresh[_DIAGONAL, self._is_taken[row]] = 0
            opened = np.maximum(above[_DIAGONAL], above[_DELETION]) - scoring.open
            fresh[_INSERTION] = np.maximum(opened, above[_INSERTION] - scoring.extend)
            openers = np.maximum(fresh[_DIAGONAL], fresh[_INSERTION]) - scoring.open + ramp
            fresh[_DELETION, 1:] = (np.maximum.accumulate(openers) - ramp)[:-1]
            fresh = fresh.clip(0)
            if row > last_disturbed and np.array_equal(fresh, self._states[row]):
                return
            self._states[row] = fresh
            self.row_bests[row] = fresh[_DIAGONAL].max()
            self.best_columns[row] = fresh[_DIAGONAL].argmax()

    def take_alignment(self, row: int, column: int) -> Paths:
        """Traces back from a cell, and marks the pairs on the way as taken."""
        result = np.zeros(1, PAIR_RESULT)
        operations = []
        move = _DIAGONAL
        result["score"] = self.row_bests[row]
        result["query_end"] = row
        result["target_end"] = column
        while move != _DIAGONAL or self._states[row, :, column].any():
            states = self._states[row, :, column].astype(np.int64)
            if move != _DIAGONAL:  # The gap is open already.
                states[move] += self._scoring.open - self._scoring.extend
            move = int(states.argmax())
            if move == _DIAGONAL:
                self._is_taken[row, column] = True
                is_same = self._scoring.identical[self._query[row - 1], self._target[column - 1]]
                operations.append(MATCH if is_same else MISMATCH)
            else:
                operations.append(INSERTION if move == _INSERTION else DELETION)
            if move != _DELETION:
                row -= 1
            if move != _INSERTION:
                column -= 1
        result["query_start"], result["target_start"] = row, column
        return Paths.of_one(result, Cigar.of(operations[::-1]))
