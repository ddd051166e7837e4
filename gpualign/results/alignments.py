"""Alignments as users see them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import letters_of
from gpualign.model.batch import Array
from gpualign.model.cigar import DELETION, INSERTION, MISMATCH
from gpualign.model.columns import Rows
from gpualign.results.table import Field, Row, Table
from gpualign.writers.pair_view import pair_view


@dataclass(frozen=True, eq=False, repr=False)
class Alignment(Row):
    """One optimal alignment. Coordinates are 0-based and half-open, on each sequence as it was given.

    On the minus strand, the CIGAR and the aligned text set the query's reverse complement against
    the target. Reading an attribute that the call's `detail` left out raises InputError.
    """

    _columns: AlignmentColumns
    _summary = ("query", "target", "score", "strand", "cigar", "evalue")

    query = Field[str]("The query's id.")
    target = Field[str]("The target's id.")
    score = Field[float]("An int when it is whole.")
    query_start = Field[int]("The first query letter that the CIGAR covers.")
    query_end = Field[int]("One past the last.")
    target_start = Field[int]("The first target letter that the CIGAR covers.")
    target_end = Field[int]("One past the last.")
    strand = Field[str]("+ or -.")
    cigar = Field[str]("Runs of =, X, I (a query letter against a gap) and D.")
    length = Field[int]("Columns, gaps included.")
    identity = Field[float | None]("The percentage of columns that are =.")
    positives = Field[float | None]("The percentage of columns that score above zero.")
    mismatches = Field[int]("Columns that are X.")
    gap_opens = Field[int]("Runs of I or D.")
    query_aligned = Field[str]("The query's row, with - for gaps.")
    target_aligned = Field[str]("The target's row, with - for gaps.")
    query_length = Field[int]("Of the whole query.")
    target_length = Field[int]("Of the whole target.")
    full_length = Field[int]("Columns, with the overhangs that the mode leaves free counted as gaps, as needle does.")
    full_identity = Field[float | None]("The percentage of those columns that are =.")
    evalue = Field[float | None]("For a search's hit: how many as good chance would give in this database.")
    bits = Field[float | None]("For a search's hit: its score on a scale that every scoring shares.")
    p = Field[float]("For a hit of a search with `shuffles`. to_dict() has the test's other columns.")
    init1 = Field[float]("For a hit of the fasta method: its best region's score, with no gaps.")
    initn = Field[float]("Likewise: the score of its regions joined.")
    opt = Field[float]("Likewise: the best score in a band around that region.")

    def to_biopython(self) -> Any:
        """Returns a Bio.Align.Alignment of the whole sequences, with the target first. It needs Biopython."""
        from Bio import Align, Seq, SeqRecord

        columns, index = self._columns, self._index
        query_start, query_step = (self.query_end, -1) if self.strand == "-" else (self.query_start, 1)
        cigar = columns.paths.cigars[index]
        kinds = np.maximum(cigar.operations, MISMATCH).astype(np.int64)  # Biopython does not tell = from X.
        steps = cigar.lengths.astype(np.int64) * np.stack([kinds != INSERTION, (kinds != DELETION) * query_step])
        corners = steps.cumsum(axis=1)[:, np.diff(kinds, append=-1) != 0]
        coordinates = np.pad(corners, ((0, 0), (1, 0))) + np.array([[self.target_start], [query_start]])
        records = [
            SeqRecord.SeqRecord(Seq.Seq(letters_of(side.sequences[index])), id=side.id(index), description="")
            for side in (columns.targets, columns.queries)
        ]
        alignment = Align.Alignment(records, coordinates)
        alignment.score = self.score
        return alignment

    def __str__(self) -> str:
        return pair_view(self._columns, self._index) if "cigar" in self._columns.names else repr(self)


class Alignments(Table[Alignment]):
    """A sequence of Alignment, with whole columns as arrays."""

    _row = Alignment

    @property
    def scores(self) -> Array:
        """Each row's score: integers, unless the scoring has decimals."""

        def scores_of(batch: AlignmentColumns, rows: Rows) -> Array:
            return batch.scoring.unscaled(batch.paths.scores if rows is None else batch.paths.scores[list(rows)])

        groups = [np.asarray(group) for group in self._gathered(scores_of)]
        return np.concatenate(groups) if len(self) else np.zeros(0, np.int64)
