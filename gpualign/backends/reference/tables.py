"""The three-state recurrence, a row of a whole batch of tables at a time.

    diagonal[i, j]  = score[i-1, j-1] + substitution
    insertion[i, j] = max(insertion[i-1, j] - extend, max(diagonal, deletion)[i-1, j] - open)
    deletion[i, j]  = max(deletion[i, j-1] - extend, max(diagonal, insertion)[i, j-1] - open)
    score[i, j]     = max(diagonal, insertion, deletion)[i, j]

Only the deletions of a row depend on each other, and they are a running maximum.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpualign.backends.work import PairWork
from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.batch import Array, Batch
from gpualign.model.cigar import DELETION, INSERTION, MATCH, MISMATCH, Cigar
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail, Move, Paths

_NOTHING = np.iinfo(np.int64).min


class Row(NamedTuple):
    """Arrays of [pair, column]. `score` starts at the left border, and `deletion` ends past the right."""

    diagonal: Array
    insertion: Array
    deletion: Array
    score: Array
    next_insertion: Array


def rows_of(queries: Array, targets: Array, top: Array, left: Array, scoring: IntegerScoring) -> Iterator[Row]:
    """Borders are [pair, position, (score, gap)], corner first."""
    ramp_end = targets.shape[1] * scoring.extend
    border = max(-int(top.min()), int(top.max()), -int(left.min()), int(left.max()))
    step = scoring.highest - scoring.lowest + scoring.open + scoring.extend
    reach = border + ramp_end + (queries.shape[1] + 2) * step
    integer = next(kind for kind in (np.int16, np.int32, np.int64) if reach <= np.iinfo(kind).max)
    table = scoring.table.ravel().astype(integer)
    top = top.astype(integer)
    left = left.astype(integer)
    ramp = np.arange(targets.shape[1] + 1, dtype=integer) * scoring.extend
    score = top[:, :, 0]
    insertion = top[:, 1:, 1]
    places = targets.astype(np.intp)
    for i, letters in enumerate(queries.T.astype(np.intp), 1):
        diagonal = score[:, :-1] + table.take(places + letters[:, None] * TABLE_SIDE)
        without_deletion = np.maximum(diagonal, insertion)
        opened = np.concatenate([left[:, i, 1:], without_deletion - scoring.open], axis=1)
        deletion = np.maximum.accumulate(opened + ramp, axis=1) - ramp
        if scoring.local:
            np.maximum(deletion, 0, out=deletion)
        score = np.concatenate([left[:, i, :1], np.maximum(without_deletion, deletion[:, :-1])], axis=1)
        following = np.maximum(insertion - scoring.extend, np.maximum(diagonal, deletion[:, :-1]) - scoring.open)
        yield Row(diagonal, insertion, deletion, score, following)
        insertion = following


def moves_of(row: Row, scoring: IntegerScoring) -> Array:
    """Returns each cell's next Move, in two bits for each arrival. Ties go to the diagonal, then an insertion."""
    diagonal = row.diagonal
    insertion = row.insertion
    deletion = row.deletion[:, :-1]

    def choose(insertion: Array, deletion: Array) -> Array:
        gap = np.where(insertion >= deletion, np.uint8(Move.INSERTION), np.uint8(Move.DELETION))
        moves: Array = gap * (diagonal < np.maximum(insertion, deletion))
        return moves

    saved = scoring.open - scoring.extend
    after_diagonal = choose(insertion, deletion)
    if scoring.local:
        after_diagonal[row.score[:, 1:] <= 0] = Move.STOP
    packed: Array = after_diagonal | choose(insertion + saved, deletion) << 2 | choose(insertion, deletion + saved) << 4
    return packed


class _Ends:
    """Each pair's best end so far. Ties go to the earlier target end, then the earlier query end."""

    def __init__(self, items: Array, scoring: IntegerScoring) -> None:
        self.heights, self.widths = items["query_length"], items["target_length"]
        self.best = np.full(len(items), _NOTHING)
        self.rows, self.columns = np.zeros((2, len(items)), np.int64)
        self._searching = items["arrival"][0] < 0  # Else the end is the last cell.
        self._scoring = scoring

    def note(self, i: int, scores: Array) -> None:
        scoring = self._scoring
        pairs = np.arange(len(scores))
        if scoring.local and self._searching:
            columns = scores.argmax(axis=1)  # Padding never beats the cells that it comes from.
            self._offer(i <= self.heights, i, columns, scores[pairs, columns])
            return
        last_row = np.equal(self.heights, i)
        if scoring.free_target_end and self._searching and last_row.any():
            inside = np.arange(scores.shape[1]) <= self.widths[:, None]
            columns = np.where(inside, scores.astype(np.int64), _NOTHING).argmax(axis=1)
            self._offer(last_row, i, columns, scores[pairs, columns])
        may_end = i <= self.heights if scoring.free_query_end and self._searching else last_row
        self._offer(may_end, i, self.widths, scores[pairs, self.widths])

    def _offer(self, allowed: Array, i: int, columns: Array, scores: Array) -> None:
        better = allowed & ((scores > self.best) | (scores == self.best) & (columns < self.columns))
        self.best[better] = scores[better]
        self.rows[better] = i
        self.columns[better] = columns[better]


def align_items(work: PairWork, items: Array) -> Paths:
    scoring = work.scoring
    heights, widths = items["query_length"], items["target_length"]
    queries = Batch(work.queries, items["query_start"], heights).padded(PADDING)
    targets = Batch(work.targets, items["target_start"], widths).padded(PADDING)
    top = _borders(work, items["top"], widths, free=scoring.free_target_start)
    left = _borders(work, items["left"], heights, free=scoring.free_query_start)
    ends = _Ends(items, scoring)
    moves = []
    ends.note(0, top[:, :, 0])
    for i, row in enumerate(rows_of(queries, targets, top, left, scoring), 1):
        ends.note(i, row.score)
        if work.detail == Detail.CIGAR:
            moves.append(moves_of(row, scoring))
        if items["right"][0] >= 0:
            _write_borders(work.borders, items, i, row, top)

    results = np.zeros(len(items), PAIR_RESULT)
    results["score"] = ends.best
    results["query_end"] = ends.rows
    results["target_end"] = ends.columns
    if work.detail < Detail.CIGAR:
        return Paths.untraced(results)
    runs = [
        _trace_back(scoring, items[k], queries[k], targets[k], [row[k] for row in moves], results[k])
        for k in range(len(items))
    ]
    return Paths(results, Batch.packed(np.concatenate(runs), results["run_count"]))


def _borders(work: PairWork, starts: Array, lengths: Array, *, free: bool) -> Array:
    longest = int(lengths.max())
    if starts[0] < 0:
        return np.broadcast_to(work.scoring.edge(longest, free=free), (len(starts), longest + 1, 2))
    positions = np.arange(longest + 1)
    borders: Array = work.borders[starts[:, None] + np.minimum(positions, lengths[:, None])]
    borders[positions > lengths[:, None]] = 0
    return borders


def _write_borders(borders: Array, items: Array, i: int, row: Row, top: Array) -> None:
    for k, item in enumerate(items):
        width = item["target_length"]
        if i == 1:
            borders[item["right"]] = top[k, width]
        if i <= item["query_length"]:
            borders[item["right"] + i] = row.score[k, width], row.deletion[k, width]
        if i == item["query_length"]:
            bottom = borders[item["bottom"] : item["bottom"] + width + 1]
            bottom[:, 0] = row.score[k, : width + 1]
            bottom[1:, 1] = row.next_insertion[k, :width]


def _trace_back(
    scoring: IntegerScoring, item: Array, query: Array, target: Array, moves: list[Array], result: Array
) -> Array:
    i, j = result[["query_end", "target_end"]].item()
    move = max(int(item["arrival"]), Move.DIAGONAL)
    operations: list[int] = []
    while i > 0 and j > 0 and (move := int(moves[i - 1][j - 1]) >> 2 * move & 3) != Move.STOP:
        if move == Move.DIAGONAL:
            operations.append(MATCH if scoring.identical[query[i - 1], target[j - 1]] else MISMATCH)
        else:
            operations.append(INSERTION if move == Move.INSERTION else DELETION)
        if move != Move.DELETION:
            i -= 1
        if move != Move.INSERTION:
            j -= 1
    whole_pair = item["top"] < 0
    if whole_pair and not scoring.free_query_start:
        operations += [INSERTION] * i
        i = 0
    if whole_pair and not scoring.free_target_start:
        operations += [DELETION] * j
        j = 0
    cigar = Cigar.of(operations[::-1])
    result["query_start"], result["target_start"] = i, j
    result["last_move"] = Move.STOP if whole_pair else move  # Only a tile's path goes on.
    result["run_count"] = len(cigar)
    return cigar.runs
