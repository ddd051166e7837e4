"""The dotplot command as a function."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import ceil, sqrt
from typing import TYPE_CHECKING

import numpy as np

from gpualign.jobs.pair_job import PairJob, start_job
from gpualign.jobs.scoring_setup import scoring_of
from gpualign.model.alphabet import TABLE_SIDE, letters_of
from gpualign.model.arithmetic import ceil_div, scaled_threshold
from gpualign.model.batch import Array
from gpualign.model.choices import check_count
from gpualign.model.cigar import DELETION, INSERTION
from gpualign.model.errors import InputError, warn
from gpualign.model.frames import in_frame
from gpualign.model.paths import Detail
from gpualign.model.printable import printable
from gpualign.model.scoring import Scoring, check_value
from gpualign.options.signatures import with_keywords
from gpualign.options.table import DotPlotOptions
from gpualign.pairwise.alignment_plan import aligned_batches
from gpualign.results.alignments import Alignment
from gpualign.seqio.inputs import Sequences

if TYPE_CHECKING:
    from gpualign.toolbox.aligned_dots import AlignedDots

MAX_CELLS = 2 * 10**11
MAX_LETTERS = 5_000_000
_LETTER_BY_LETTER = 100  # Up to this length, the terminal shows every cell.
_SPACED_LETTERS = 50  # Up to this width, a space parts the cells.
_TERMINAL_SHAPE = (36, 72)
_MARKS = ".*x#"  # Indexed by a pixel of DotPlot.picture.


@dataclass(frozen=True, eq=False, repr=False)
class DotPlot:
    """A dot stands where the window centred on a cell, along its diagonal, scores at least the stringency.

    Rows are positions in the query as it was given, for either strand. Nothing is computed until it is asked for.
    """

    window: int
    stringency: float
    alignment: Alignment | None
    _job: PairJob
    _table: Array
    _scale: int | None  # The factor by which the table's scores are scaled, or None if it counts matches.

    @property
    def shape(self) -> tuple[int, int]:
        return self._job.queries.head().sequences.total, self._job.targets.head().sequences.total

    def dots(self) -> Array:
        """Returns a row for each dot: its query position, its target position, and its strand as 1 or -1."""
        return np.concatenate([np.zeros((0, 3), np.int64), *self._dot_blocks()])

    def picture(self, height: int, width: int) -> Array:
        """Shrinks the plot to an array of pixels.

        Args:
            height: The most rows that it may have.
            width: The most columns that it may have.

        Returns:
            An array that is 1 where a pixel covers a plus-strand dot, 2 for a minus-strand one, and 3 for both.

        Example:
            >>> gpualign.dotplot("GGTT", "GGTT").picture(2, 2).tolist()
            [[1, 0], [0, 1]]
        """
        check_count("height", height, 1)
        check_count("width", width, 1)
        rows, columns = self.shape
        return self._pixels(min(height, rows), min(width, columns))

    def _pixels(self, height: int, width: int) -> Array:
        rows, columns = self.shape
        pixels = np.zeros((height, width), np.uint8)
        cuts = ceil_div(np.arange(width) * columns, width)
        for frame in self._job.frames:
            peaks = None
            for row, sums in self._window_sums(frame):
                peaks = sums.copy() if peaks is None else np.maximum(peaks, sums, out=peaks)
                pixel_row = row * height // rows
                next_pixel_row = (row + frame) * height // rows
                if next_pixel_row != pixel_row:
                    has_a_dot = np.maximum.reduceat(peaks, cuts) >= self._threshold
                    pixels[pixel_row, has_a_dot] |= 2 if frame < 0 else 1
                    peaks = None
        return pixels

    def __repr__(self) -> str:
        return f"DotPlot(shape={self.shape}, window={self.window}, stringency={self.stringency:g})"

    def __str__(self) -> str:
        whole = max(self.shape) <= _LETTER_BY_LETTER
        symbols = _MARKS if whole else " " + _MARKS[1:]
        height, width = self.shape if whole else _TERMINAL_SHAPE
        marks = np.array(list(symbols))[self.picture(height, width)]
        rows, columns = (self._path_cells() * marks.shape // self.shape).T
        marks[rows, columns] = np.where(np.isin(marks[rows, columns], list(_MARKS[1:])), "@", "o")
        key = ""
        if self._job.strand != "plus":
            key += "* plus strand, x minus strand, # both; "
        if self.alignment:
            key += "o path, @ path on a dot; "
        names = " down, ".join(self._names) + " across"
        lines = [f"{names}; {key}{self._rule}"]
        if whole:
            query, target = self._letters
            gap = " " if len(target) <= _SPACED_LETTERS else ""
            lines += [
                f"  {gap.join(target)}",
                *(f"{letter} {gap.join(row)}" for letter, row in zip(query, marks, strict=True)),
            ]
        else:
            starts = ceil_div(np.arange(len(marks)) * self.shape[0], len(marks)) + 1
            lines += [f"{'':9} 1{self.shape[1]:>{max(1, marks.shape[1] - 1)},}"]
            lines += [f"{start:>9,}|{''.join(row)}|" for start, row in zip(starts, marks, strict=True)]
            lines += ["Each mark covers many cells: -o plot.png shows more."]
        return printable("\n".join(lines) + "\n")

    @property
    def _names(self) -> tuple[str, str]:
        return self._job.queries.head().id(0), self._job.targets.head().id(0)

    @property
    def _letters(self) -> list[str]:
        return [letters_of(side.head().sequences[0]) for side in (self._job.queries, self._job.targets)]

    @property
    def _rule(self) -> str:
        scored = f" by {self._job.scoring.letter_scores}" if self._scale else ""
        return f"window {self.window}, stringency {self.stringency:g}{scored}"

    @property
    def _threshold(self) -> int:
        return scaled_threshold(self.stringency, self._scale or 1)

    def _path_cells(self) -> Array:
        """Returns the row and column of each pair of letters in the alignment."""
        if self.alignment is None:
            return np.zeros((0, 2), np.int64)
        paths = self.alignment._columns.paths
        kinds = paths.cigars[0].operation_per_column()
        rows = np.cumsum(kinds != DELETION) + paths.results["query_start"][0] - 1
        columns = np.cumsum(kinds != INSERTION) + paths.results["target_start"][0] - 1
        cells: Array = np.stack([self.shape[0] - 1 - rows if self.alignment.strand == "-" else rows, columns], axis=1)
        return cells[kinds < INSERTION]

    def _dot_blocks(self) -> Iterator[Array]:
        for frame in self._job.frames:
            for row, sums in self._window_sums(frame):
                if len(columns := np.flatnonzero(sums >= self._threshold)):
                    yield np.column_stack(np.broadcast_arrays(row, columns, frame))

    def _window_sums(self, frame: int) -> Iterator[tuple[int, Array]]:
        """Yields each row's number, and the score of the window at each of its cells.

        Each diagonal keeps a running sum that adds one row and drops one, so the window's size does not affect the
        time.
        """
        queries, target = self._job.queries.head().sequences, self._job.targets.head().sequences[0]
        query = in_frame(queries, frame)[0].tolist()
        height = len(query)
        ahead = self.window // 2
        integer = np.min_scalar_type(-1 - (min(self.window, height) + 1) * int(np.abs(self._table).max()))
        scores_of = cache(lambda letter: self._table[letter].astype(integer)[target])
        sums = np.zeros(height + len(target), integer)

        def along(row: int) -> Array:
            return sums[height - row : height - row + len(target)]

        for row in range(-min(ahead, height), height):
            if (entering := row + min(ahead, height)) < height:
                np.add(along(entering), scores_of(query[entering]), out=along(entering))
            if (leaving := row + ahead - self.window) >= 0:
                np.subtract(along(leaving), scores_of(query[leaving]), out=along(leaving))
            if row >= 0:
                yield height - 1 - row if frame < 0 else row, along(row)
            if row % 1024 == 1023:
                self._job.progress(1024 / height / len(self._job.frames))


class _PlotOfAlignments(DotPlot):
    """A plot whose table is too large. A dot stands for two identical letters that a local alignment pairs."""

    def __repr__(self) -> str:
        return f"DotPlot(shape={self.shape}, of alignments)"

    @cached_property
    def _aligned(self) -> "AlignedDots":
        from gpualign.toolbox.aligned_dots import AlignedDots

        job = self._job
        sides = job.queries.head().sequences, job.targets.head().sequences
        aligned = job.engine.run(AlignedDots.of, *sides, job.scoring, job.frames)
        if aligned.is_crowded:
            warn("the two share a tandem repeat, which aligns at too many shifts to draw them all")
        return aligned

    @property
    def _rule(self) -> str:
        count = len(self._aligned.frames)
        return "1 local alignment" if count == 1 else f"{count:,} local alignments"

    def _dot_blocks(self) -> Iterator[Array]:
        return self._aligned.blocks()

    def _pixels(self, height: int, width: int) -> Array:
        pixels = np.zeros((height, width), np.uint8)
        for dots in self._dot_blocks():
            for frame, mark in ((1, 1), (-1, 2)):
                rows, columns = (dots[dots[:, 2] == frame, :2] * pixels.shape // self.shape).T
                pixels[rows, columns] |= mark
        return pixels


@with_keywords()
def dotplot(query: Sequences, target: Sequences, options: DotPlotOptions) -> DotPlot:
    """Shows where two sequences are alike. A window counts matches or, if a matrix is named, sums its scores.

    Two genomes are too large for that, so their dots are the identical letters of their local alignments.

    Returns:
        The dot plot. `print` shows it, `plot` draws it, and `dots()` lists its dots.

    Example:
        >>> gpualign.dotplot("GATC", "ATCG").dots().tolist()
        [[0, 3, 1], [1, 0, 1], [2, 1, 1], [3, 2, 1]]
    """
    window = options.window
    stringency = options.stringency
    path = options.path
    if isinstance(path, str | os.PathLike):
        raise InputError("path=True adds the alignment's path: to save a picture, pass the result to gpualign.plot")
    job, requested = start_job(query, target, options), scoring_of(options)
    job.require_one_pair("one pair at a time")
    height, width = (side.head().sequences.total for side in (job.queries, job.targets))
    if height and width and (height * width > MAX_CELLS or max(height, width) > MAX_LETTERS):
        return _plot_of_alignments(job, options, f"a dot plot of {height:,} by {width:,} letters")
    by_matrix = requested.matrix is not None
    if not path and requested != Scoring(matrix=requested.matrix, alphabet=requested.alphabet, iupac=requested.iupac):
        warn("dots depend on --matrix and --iupac alone, so the other scoring options have no effect without --path")
    return _dot_plot_of(job, window, stringency, path, by_matrix)


def _plot_of_alignments(job: PairJob, options: DotPlotOptions, name: str) -> DotPlot:
    from gpualign.toolbox.aligned_dots import can_align

    reason = f"{name} is past {MAX_CELLS:.0e} cells or {MAX_LETTERS:,} letters a side, so it is drawn from alignments"
    remedy = "or pick regions with FILE:ID:START-END"
    uses = {"--window": options.window is not None, "--stringency": options.stringency is not None}
    for flag, is_used in (uses | {"--path": options.path}).items():
        if is_used:
            raise InputError(f"{reason}: drop {flag}, {remedy}")
    if not can_align(job.scoring):
        raise InputError(f"{reason}: give local mode and ordinary scores and gap costs, {remedy}")
    list(job.pair_batches())  # This checks the letters.
    if options.strand is None and job.scoring.alphabet == "dna":
        job = replace(job, strand="both")
    return _PlotOfAlignments(1, 1, None, job, job.scoring.identical, None)


def _dot_plot_of(job: PairJob, window: int | None, stringency: float | None, path: bool, by_matrix: bool) -> DotPlot:
    (pair_batch,) = job.pair_batches()
    query, target = pair_batch.queries.sequences[0], pair_batch.targets.sequences[0]
    if not len(query) or not len(target):
        raise InputError(f"{(job.targets if len(query) else job.queries).name} holds no letters to plot")
    if window is None:
        window = 1 if max(len(query), len(target)) <= 50 and stringency in (None, 1) else 23
    check_count("--window", window, 1)
    table, scale = (job.scoring.table, job.scoring.scale) if by_matrix else (job.scoring.identical.astype(int), None)
    if stringency is None:
        stringency = _above_chance(query, target, table, window) / (scale or 1)
    check_value("--stringency", stringency)
    if not by_matrix and not 1 <= stringency <= window:
        raise InputError(f"--stringency is {stringency:g}: give a count of matches from 1 to the window, {window}")
    alignment = Alignment(next(aligned_batches(job, [pair_batch], Detail.CIGAR)), 0) if path else None
    return DotPlot(int(window), stringency, alignment, job, table, scale)


def _above_chance(query: Array, target: Array, table: Array, window: int) -> int:
    """Returns a default stringency, some standard deviations above a window's chance score.

    Longer sequences get more of them, because each pixel then covers more cells.
    """
    shares = [np.bincount(side, minlength=TABLE_SIDE) / len(side) for side in (query, target)]
    mean, mean_square = (shares[0] @ table.astype(float) ** power @ shares[1] for power in (1, 2))
    deviations = 0.6 + sqrt(2.8 * np.log(max(len(query), len(target), 2)))
    wanted = ceil(window * mean + deviations * sqrt(window * max(0, mean_square - mean**2)))
    return max(1, min(wanted, window * int(table[query, query].min())))
