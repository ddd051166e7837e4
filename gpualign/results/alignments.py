"""Alignments as users see them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import letters_of
from gpualign.model.batch import Array
from gpualign.model.cigar import DELETION, INSERTION, MISMATCH
from gpualign.model.columns import Rows
from gpualign.model.frames import is_minus
from gpualign.results.rows import Field, Row, Table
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
    score = Field[float]("The alignment's score. It is an int when it is whole.")
    query_start = Field[int]("The position of the first query letter that the CIGAR covers.")
    query_end = Field[int]("The position just after the last query letter that the CIGAR covers.")
    target_start = Field[int]("The position of the first target letter that the CIGAR covers.")
    target_end = Field[int]("The position just after the last target letter that the CIGAR covers.")
    strand = Field[str]("The query's strand relative to the target's, + or -.")
    cigar = Field[str]("The CIGAR string, in runs of =, X, I (a query letter against a gap) and D.")
    length = Field[int]("The number of columns, gaps included.")
    identity = Field[float | None]("The percentage of columns that hold identical letters (= in the CIGAR).")
    positives = Field[float | None]("The percentage of columns that score above zero.")
    mismatches = Field[int]("The number of columns that hold different letters (X in the CIGAR).")
    gap_opens = Field[int]("The number of gaps, which are runs of I or D.")
    query_aligned = Field[str]("The query's row, with - for gaps.")
    target_aligned = Field[str]("The target's row, with - for gaps.")
    query_length = Field[int]("The length of the whole query.")
    target_length = Field[int]("The length of the whole target.")
    full_length = Field[int]("The number of columns when free overhangs count as gaps, as they do in needle.")
    full_identity = Field[float | None]("The percentage of the `full_length` columns that hold identical letters.")
    query_title = Field[str]("The query's whole header.")
    target_title = Field[str]("The target's whole header.")
    query_coverage = Field[float | None]("The percentage of the query's letters that the CIGAR covers.")
    target_coverage = Field[float | None]("The percentage of the target's letters that the CIGAR covers.")
    gaps = Field[int]("The number of columns that hold a gap (I or D in the CIGAR).")
    query_frame = Field[int | None]("The query's frame, from 1 to 3 or -1 to -3. DNA has 1 or -1, and protein None.")
    target_frame = Field[int | None]("The target's frame, from 1 to 3 or -1 to -3. DNA has 1, and protein None.")
    evalue = Field[float | None]("The number of hits this good expected by chance in the database. Searches only.")
    bits = Field[float | None]("The bit score, which is comparable between scorings. Searches only.")
    p = Field[float | None]("The permutation p-value, in a search with `shuffles`. to_dict() has the other columns.")
    edits = Field[int]("The substituted, inserted and deleted letters. Searches for sites only.")
    init1 = Field[float]("The score of the best ungapped region. The fasta method only.")
    initn = Field[float]("The score of the ungapped regions when they are joined. The fasta method only.")
    opt = Field[float]("The best score in a band around the best ungapped region. The fasta method only.")

    def to_biopython(self) -> Any:
        """Returns a Bio.Align.Alignment of the whole sequences, with the target first. It needs Biopython.

        A translated side is the protein of its frame, and its coordinates count amino acids.
        """
        from Bio import Align, Seq, SeqRecord

        columns = self._columns
        index = self._index
        query_start, target_start = (
            columns.paths.results[["query_start", "target_start"]][index] if self.length else (0, 0)
        )
        query_step = 1
        if is_minus(columns.frames[index]):
            query_start = self.query_end
            query_step = -1
        cigar = columns.paths.cigars[index]
        kinds = np.maximum(cigar.operations, MISMATCH).astype(np.int64)  # Biopython does not tell = from X.
        target_steps = np.where(kinds == INSERTION, 0, 1)
        query_steps = np.where(kinds == DELETION, 0, query_step)
        steps = cigar.lengths.astype(np.int64) * np.stack([target_steps, query_steps])
        corners = steps.cumsum(axis=1)[:, np.diff(kinds, append=-1) != 0]
        coordinates = np.pad(corners, ((0, 0), (1, 0))) + np.array([[target_start], [query_start]])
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
        """The score of each row. The scores are integers, unless the scoring has decimals."""

        def scores_of(batch: AlignmentColumns, rows: Rows) -> Array:
            return batch.scoring.unscaled(batch.paths.scores if rows is None else batch.paths.scores[list(rows)])

        groups = [np.asarray(group) for group in self._gathered(scores_of)]
        return np.concatenate(groups) if len(self) else np.zeros(0, np.int64)
