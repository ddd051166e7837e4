"""The whole dynamic-programming table of one pair, for inspection."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from gpualign.backends.general.optima import DIAGONAL, Node
from gpualign.jobs.pair_job import PairJob, start_job
from gpualign.model.alphabet import letters_of
from gpualign.model.batch import Array
from gpualign.model.errors import InputError
from gpualign.options.signatures import with_keywords
from gpualign.options.table import Options
from gpualign.results.alignments import Alignment
from gpualign.seqio.inputs import Sequences
from gpualign.toolbox.optimal import SolvedPair, solve_one

MAX_SHOWN_CELLS = 250_000
ARROWS = "\N{NORTH WEST ARROW}\N{UPWARDS ARROW}\N{LEFTWARDS ARROW}"
STATE_LETTERS = "MID"
STATE_TITLES = (
    "M: ends in a pair of letters",
    "I: ends in a query letter against a gap",
    "D: ends in a target letter against a gap",
)


@dataclass(frozen=True, eq=False, repr=False)
class ScoreTable:
    """Row i and column j stand for the first i query letters and the first j target letters.

    The three states, and the three directions, come in the order diagonal, insertion (up) and deletion (left).
    """

    _solved: SolvedPair

    @cached_property
    def states(self) -> Array:
        """The best score that ends in each state, indexed [state, row, column]. It is -inf where there is none."""
        states: Array = np.moveaxis(self._solved.optima.states, 2, 0) / self._solved.optima.scoring.scale
        return states

    @cached_property
    def scores(self) -> Array:
        """The best score of the three states, indexed [row, column]. In local mode it is never below zero."""
        scores: Array = self.states.max(axis=0, initial=0 if self._solved.optima.scoring.local else -np.inf)
        return scores

    @cached_property
    def arrows(self) -> Array:
        """Whether a cell's score can come from each direction, indexed [direction, row, column]. A tie has several."""
        scoring = self._solved.optima.scoring
        arrows: Array = self.states >= self.scores - scoring.gaps.slack / scoring.scale
        arrows[DIAGONAL, 0] = arrows[DIAGONAL, :, 0] = False
        return arrows & (self.scores > 0) if scoring.local else arrows

    @cached_property
    def sources(self) -> Array:
        """Whether a state's score can come from each earlier state, indexed [state, earlier state, row, column]."""
        optima = self._solved.optima
        sources = np.zeros((3, *self.states.shape), bool)
        for row, column, state in np.ndindex(optima.states.shape):
            for source in optima.sources(Node(row, column, state)):
                sources[state, source.state, row, column] |= not optima.scoring.local or optima.states[source] > 0
        return sources

    @cached_property
    def path(self) -> Array:
        """The row, column and state of each step of `alignment`. The first is the cell before its first letters."""
        cells = [tuple(self._walk[0])]
        for before, (row, column, state) in pairwise(self._walk):
            back = range(max(row - before.row, column - before.column))[::-1]
            down = 1 if row > before.row else 0
            right = 1 if column > before.column else 0
            cells += [(row - steps * down, column - steps * right, state) for steps in back]
        return np.array(cells)

    @cached_property
    def alignment(self) -> Alignment:
        return Alignment(self._solved.columns(self._walk), 0)

    @cached_property
    def _walk(self) -> list[Node]:
        return next(self._solved.walks())

    @property
    def _letters(self) -> tuple[str, str]:
        return letters_of(self._solved.optima.query), letters_of(self._solved.optima.target)

    @property
    def _is_linear(self) -> bool:
        """Returns whether gap costs are linear, in which case one table shows as much as the three states."""
        gaps = self._solved.optima.scoring.gaps
        return gaps.affine and gaps.adjacent and gaps.table[0] == gaps.step

    def __repr__(self) -> str:
        return f"ScoreTable(shape={self.scores.shape}, score={self.alignment.score})"

    def __str__(self) -> str:
        if self._is_linear:
            key = "Arrows show where each score comes from, and * marks the path."
            return f"{key}\n\n{self._grid(self.scores, self.arrows, ARROWS, self.path)}"
        grids = (
            f"{STATE_TITLES[state]}, so it comes from {ARROWS[state]}\n"
            + self._grid(self.states[state], self.sources[state], STATE_LETTERS, self.path[self.path[:, 2] == state])
            for state in range(3)
        )
        return "\n".join(["Letters name the tables that each score comes from, and * marks the path.\n", *grids])

    def _grid(self, scores: Array, marks: Array, symbols: str, path: Array) -> str:
        on_path = {(row, column) for row, column, _ in path.tolist()}
        query, target = self._letters

        def cell(row: int, column: int) -> str:
            origins = "".join(symbol for symbol, marked in zip(symbols, marks[:, row, column], strict=True) if marked)
            return f"{origins}{number_text(scores[row, column])}{'*' if (row, column) in on_path else ' '}"

        rows = [[f"{letter} " for letter in " " + target]]
        rows += [[cell(row, column) for column in range(scores.shape[1])] for row in range(len(scores))]
        width = max(len(text) for row in rows for text in row) + 1
        lines = (
            label + "".join(text.rjust(width) for text in row) for label, row in zip("  " + query, rows, strict=True)
        )
        return "".join(line.rstrip() + "\n" for line in lines)


def number_text(score: float) -> str:
    return "." if score == -np.inf else f"{round(score, 3) + 0:.10g}"


@with_keywords()
def score_table(query: Sequences, target: Sequences, options: Options) -> ScoreTable:
    """Fills the whole dynamic-programming table of one pair.

    Returns:
        The table, with its arrows and the path of its alignment. `print` shows it, and `plot` draws it.

    Example:
        >>> gpualign.score_table("GA", "GA", match=1, mismatch=-1, gap=1).scores.tolist()
        [[0.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 2.0]]
    """
    return ScoreTable(solve_one(start_job(query, target, options)))


def shown_table(job: PairJob) -> ScoreTable:
    job.require_one_pair("--table on one pair at a time")
    cells = (job.queries.head().sequences.total + 1) * (job.targets.head().sequences.total + 1)
    if cells > MAX_SHOWN_CELLS:
        raise InputError(
            f"the table has {cells:,} cells, and at most {MAX_SHOWN_CELLS:,} are shown: pick regions with "
            "FILE:ID:START-END, or use `gpualign dotplot --path`"
        )
    return ScoreTable(solve_one(job))
