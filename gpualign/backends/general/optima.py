"""The optimal alignments of one pair, as paths back through its whole table."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpualign.backends.general.tables import letter_sums
from gpualign.model import cigar
from gpualign.model.batch import Array
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import MAX_SCALED_SCORE, IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Move, Paths

DIAGONAL, INSERTION, DELETION = int(Move.DIAGONAL), int(Move.INSERTION), int(Move.DELETION)


class Node(NamedTuple):
    row: int
    column: int
    state: int


class Optima:
    """A pair's optimal alignments, in the order of the tie rule. The first is the one that every back end reports."""

    def __init__(self, query: Array, target: Array, scoring: IntegerScoring, states: Array) -> None:
        self.query = query
        self.target = target
        self.scoring = scoring
        self.states = states
        self._slack = scoring.gaps.slack
        self._sums = letter_sums(query, target, scoring)
        self._costs = scoring.gaps.costs(max(len(query), len(target), 1))

    @cached_property
    def _border_ends(self) -> list[tuple[Node, float]]:
        """The nodes where an alignment may end, with their scores. It never ends with a gap along a free edge."""
        scoring = self.scoring
        height, width = len(self.query), len(self.target)
        last_row = [(height, column) for column in range(width)] if scoring.free_target_end else []
        last_column = [(row, width) for row in range(height)] if scoring.free_query_end else []
        cells = [*last_row, *last_column, (height, width)]
        return [
            (Node(row, column, state), score)
            for row, column in cells
            for state, score in enumerate(self.states[row, column].tolist())
            if not (state == DELETION and row == height and scoring.free_target_end)
            and not (state == INSERTION and column == width and scoring.free_query_end)
        ]

    @cached_property
    def best(self) -> float:
        if self.scoring.local:
            return float(self.states[:, :, DIAGONAL].max())
        return max(score for _, score in self._border_ends)

    @property
    def score(self) -> int:
        if abs(self.best) > MAX_SCALED_SCORE:
            raise InputError(
                f"a score is beyond ±{MAX_SCALED_SCORE // self.scoring.scale:,}, the limit: use smaller costs"
            )
        return round(self.best)

    def ends(self) -> list[Node]:
        if self.scoring.local and self.best <= self._slack:
            return [Node(0, 0, DIAGONAL)]
        if self.scoring.local:
            columns, rows = np.nonzero(self.best - self._slack <= self.states[:, :, DIAGONAL].T)
            return [Node(row, column, DIAGONAL) for row, column in zip(rows.tolist(), columns.tolist(), strict=True)]
        ends = [node for node, score in self._border_ends if score >= self.best - self._slack]
        empty = next(filter(self._is_start, ends), None)  # All empty alignments count as one.
        return [node for node in ends if node is empty or not self._is_start(node)]

    def sources(self, node: Node) -> list[Node]:
        """The nodes that give this one its score."""
        row, column, state = node
        if self._is_start(node) or (score := self.states.item(node)) == -np.inf:
            return []
        if state == DIAGONAL:
            needed = score - self.scoring.table.item(self.query[row - 1], self.target[column - 1]) - self._slack
            before = self.states[row - 1, column - 1].tolist()
            return [Node(row - 1, column - 1, state) for state in range(3) if before[state] >= needed]
        if state == INSERTION:
            found = self._gap_sources(score, self.states[:row, column], self._sums[0], state)
            return [Node(place, column, state) for place, state in found]
        found = self._gap_sources(score, self.states[row, :column], self._sums[1], state)
        return [Node(row, place, state) for place, state in found]

    def _gap_sources(self, score: float, line: Array, sums: Array, own: int) -> list[tuple[int, int]]:
        gaps = self.scoring.gaps
        position = len(line)
        other = INSERTION + DELETION - own
        if gaps.affine:  # One letter back is enough, and keeps counting quadratic.
            needed = score - sums.item(position) + sums.item(position - 1)
            before = line[-1].tolist()
            allowed = (state for state in range(3) if gaps.adjacent or state != other)
            costs = {state: gaps.step if state == own else self._costs.item(1) for state in allowed}
            return [(position - 1, state) for state, cost in costs.items() if before[state] - cost >= needed]
        needed = score - sums[position] + sums[:position] + self._costs[position:0:-1] - self._slack
        states = (DIAGONAL, other) if gaps.adjacent else (DIAGONAL,)
        found = [(place, state) for state in states for place in np.flatnonzero(line[:, state] >= needed).tolist()]
        # This is the order in which a traceback of one letter at a time would meet them.
        return sorted(found, key=lambda at: (1, at[0]) if at[1] == DELETION else (0, -at[0], at[1]))

    def _is_start(self, node: Node) -> bool:
        return node.state == DIAGONAL and (node.row == 0 or node.column == 0)

    def _steps_back(self, node: Node) -> tuple[list[Node], Node | None]:
        """Where an optimum may come from, and where it starts if it does so here."""
        if self._is_start(node):
            return [], node
        if not self.scoring.local:
            return self.sources(node), None
        # A local optimum neither starts nor ends with a stretch that scores zero.
        before = Node(node.row - 1, node.column - 1, DIAGONAL)
        if node.state == DIAGONAL and self.states[before.row, before.column].max() <= self._slack:
            return [], before
        return [source for source in self.sources(node) if self.states.item(source) < self.best - self._slack], None

    def count(self) -> int:
        waiting: list[dict[Node, int]] = [defaultdict(int) for _ in range(len(self.query) + len(self.target) + 1)]
        for end in self.ends():
            waiting[end.row + end.column][end] = 1
        total = 0
        while waiting:
            for node, ways in waiting.pop().items():
                sources, start = self._steps_back(node)
                total += ways * (start is not None)
                for source in sources:
                    waiting[source.row + source.column][source] += ways
        return total

    def walks(self) -> Iterator[list[Node]]:
        """Each optimum's nodes, from its start."""
        dead_ends: set[Node] = set()
        found = 0
        trail: list[tuple[Node, int]] = []  # Each node comes with the value of `found` when it was entered.
        choices = [iter(self.ends())]
        while choices:
            node = next((node for node in choices[-1] if node not in dead_ends), None)
            if node is None:
                choices.pop()
                if trail and (left := trail.pop())[1] == found:
                    dead_ends.add(left[0])
                continue
            sources, start = self._steps_back(node)
            trail.append((node, found))
            choices.append(iter(sources))
            if start is not None:
                found += 1
                walk = [node for node, _ in reversed(trail)]
                yield walk if start == node else [start, *walk]

    def paths_of(self, walk: list[Node]) -> Paths:
        operations = []
        lengths = []
        for before, (row, column, state) in pairwise(walk):
            if state == DIAGONAL:
                is_match = self.scoring.identical[self.query[row - 1], self.target[column - 1]]
                operations.append(cigar.MATCH if is_match else cigar.MISMATCH)
            else:
                operations.append(cigar.INSERTION if state == INSERTION else cigar.DELETION)
            lengths.append(max(row - before.row, column - before.column))
        result = (self.score, walk[0].row, walk[-1].row, walk[0].column, walk[-1].column, Move.STOP, 0)
        return Paths.of_one(np.array([result], PAIR_RESULT), cigar.Cigar.of(operations, lengths))


def walk_of(paths: Paths) -> list[Node]:
    """Returns the nodes of one alignment, a letter at a time."""
    states = np.maximum(paths.cigars[0].operation_per_column(), cigar.MISMATCH) - cigar.MISMATCH
    row, column = paths.results[["query_start", "target_start"]][0].tolist()
    rows, columns = row + np.cumsum(states != DELETION), column + np.cumsum(states != INSERTION)
    return [Node(row, column, DIAGONAL), *map(Node, rows.tolist(), columns.tolist(), states.tolist())]
