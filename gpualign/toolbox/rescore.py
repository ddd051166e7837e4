"""The rescore command as a function."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpualign.jobs.pair_job import PairJob, start_job
from gpualign.model.alphabet import GAP
from gpualign.model.batch import Batch
from gpualign.model.cigar import DELETION, INSERTION, Cigar
from gpualign.model.columns import INDEX_COLUMNS, KnownColumns
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.model.printable import printable
from gpualign.model.records import Records
from gpualign.options.signatures import with_keywords
from gpualign.options.table import Options
from gpualign.planning.planner import align_pairs
from gpualign.results.rows import Field, Row, Table, report_format
from gpualign.seqio.inputs import Database, Sequences, open_source
from gpualign.seqio.source import Limits
from gpualign.writers.output import Output
from gpualign.writers.tabular import TABLES

RESCORE_COLUMNS = (
    "query",
    "target",
    "score",
    "substitution_score",
    "gap_score",
    "optimum",
    "length",
    "identity",
    "gap_opens",
)


@dataclass(frozen=True, eq=False, repr=False)
class Rescoring(Row):
    """The score of an alignment that was given."""

    _summary = RESCORE_COLUMNS[:6]

    query = Field[str]("The first row's id.")
    target = Field[str]("The second row's id.")
    score = Field[float]("The alignment's score, which is substitution_score + gap_score.")
    substitution_score = Field[float]("The total score of the columns that hold two letters.")
    gap_score = Field[float]("The total score of the gaps, which is zero or less.")
    optimum = Field[float]("The best score that the two sequences can have.")
    length = Field[int]("The number of columns, not counting free end gaps or columns that hold two gaps.")
    identity = Field[float | None]("The percentage of the `length` columns that hold identical letters.")
    gap_opens = Field[int]("The number of gaps, not counting free end gaps.")

    def __str__(self) -> str:
        shortfall = round(self.optimum - self.score, 4)
        verdict = f"{shortfall:g} above this alignment" if shortfall else "this alignment is optimal"
        gaps = "gap" if self.gap_opens == 1 else "gaps"
        return printable(
            f"Query:   {self.query}\nTarget:  {self.target}\nScoring: {self._columns.column('_scoring')[0]}\n"
            f"Score:   {self.score} = {self.substitution_score} from substitutions - {abs(self.gap_score)} for "
            f"{self.gap_opens} {gaps}\nOptimum: {self.optimum} ({verdict})\n"
        )


class Rescorings(Table[Rescoring]):
    """A sequence of Rescoring, with whole columns as arrays."""

    _row = Rescoring


RESCORE_OUTPUT = Output(
    {"report": report_format(Rescoring, RESCORE_COLUMNS), **TABLES},
    "report",
    RESCORE_COLUMNS,
    (*RESCORE_COLUMNS, *INDEX_COLUMNS),
)


@with_keywords(
    aligned="Rows with - for gaps, as a list or an aligned file. They are taken two by two, the query first."
)
def rescore(aligned: Sequences, options: Options) -> Rescorings:
    """Scores alignments that you have, beside the optimum of their sequences.

    Returns:
        A result for each two rows.

    Example:
        >>> (given,) = gpualign.rescore(["GATTACA-", "GATTAC-A"], mode="global")
        >>> given.score, given.optimum
        (-2, 14)
    """
    return Rescorings([rescored(aligned, options)], RESCORE_OUTPUT)


def rescored(aligned: Sequences, options: Options) -> KnownColumns:
    if options.strand not in (None, "plus"):
        raise InputError("aligned rows are scored as they stand: drop --strand")
    source = open_source(aligned, "row", keep_gaps=True, input_format=options.input_format)
    rows = Records.join([portion.records for portion in source.batches(Limits())])
    if len(rows) % 2:
        raise InputError(f"{source.name} holds {len(rows)} rows: give two for each alignment, the query's first")
    letters = rows.sequences.flat()
    plain = Records(
        Batch.packed(letters[letters != GAP], rows.sequences.sums(letters != GAP)), rows.titles, places=rows.places
    )
    queries, targets = plain.take(slice(0, None, 2)), plain.take(slice(1, None, 2))
    job = start_job(Database._of(source.name, queries), Database._of(source.name, targets), options)
    job.check_queries(queries)
    job.check_targets(targets)
    parts = np.array([_parts(job, rows, row) for row in range(0, len(rows), 2)]).T
    substitutions, gaps, lengths, identities, gap_counts = np.rint(parts).astype(np.int64)
    optima = job.engine.run(align_pairs, queries.sequences, targets.sequences, job.scoring, Detail.SCORE).scores
    known: dict[str, Any] = {"query": queries.ids(), "target": targets.ids()}
    scores = (substitutions + gaps, substitutions, gaps, optima)
    known |= {name: job.scoring.numbers(values) for name, values in zip(RESCORE_COLUMNS[2:6], scores, strict=True)}
    known["length"] = lengths.tolist()
    known["identity"] = [
        100 * same / length if length else None
        for same, length in zip(identities.tolist(), known["length"], strict=True)
    ]
    known |= {"gap_opens": gap_counts.tolist(), "query_index": queries.indices(), "target_index": targets.indices()}
    return KnownColumns(known | {"_scoring": [job.scoring.describe()] * len(queries)}, len(queries))


def _parts(job: PairJob, rows: Records, row: int) -> tuple[float, ...]:
    query, target, scoring = rows.sequences[row], rows.sequences[row + 1], job.scoring
    names = f"{job.queries.name}: the rows {rows.id(row)} and {rows.id(row + 1)}"
    if len(query) != len(target):
        raise InputError(f"{names} have {len(query):,} and {len(target):,} columns: pad them with - to one length")
    query, target = (side[(query != GAP) | (target != GAP)] for side in (query, target))
    kinds = np.select([target == GAP, query == GAP], [INSERTION, DELETION])
    cigar, charged = _without_free_ends(Cigar.of(kinds), scoring)
    query = query[charged]
    target = target[charged]
    is_gap = cigar.is_gap
    if not scoring.gaps.adjacent and (is_gap[1:] & is_gap[:-1]).any():
        raise InputError(f"{names} have an insertion next to a deletion, which --no-adjacent-gaps forbids")
    paired = (query != GAP) & (target != GAP)
    gap_lengths = cigar.lengths[is_gap]
    of_letters = (
        scoring.gaps.letter_scores[0, query[target == GAP]].sum()
        + scoring.gaps.letter_scores[1, target[query == GAP]].sum()
    )
    gap_score = of_letters - scoring.gaps.costs(int(gap_lengths.max(initial=1)))[gap_lengths].sum()
    substitution_score = scoring.table[query[paired], target[paired]].sum(dtype=np.int64)
    return substitution_score, gap_score, len(query), scoring.identical[query, target].sum(), len(gap_lengths)


def _without_free_ends(cigar: Cigar, scoring: IntegerScoring) -> tuple[Cigar, slice]:
    """Returns the runs that are charged, and their columns. A local alignment is taken whole."""
    if scoring.local:
        return cigar, slice(None)
    start = 0
    is_free_at_start = {INSERTION: scoring.free_query_start, DELETION: scoring.free_target_start}
    is_free_at_end = {INSERTION: scoring.free_query_end, DELETION: scoring.free_target_end}
    if len(cigar) and is_free_at_start.get(cigar.operations[0]):
        start = int(cigar.lengths[0])
        cigar = cigar.take(slice(1, None))
    if len(cigar) and is_free_at_end.get(cigar.operations[-1]):
        cigar = cigar.take(slice(-1))
    return cigar, slice(start, start + int(cigar.lengths.sum()))
