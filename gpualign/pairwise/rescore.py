"""The rescore command as a function."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from gpualign.model.alphabet import GAP
from gpualign.model.batch import Array, Batch
from gpualign.model.errors import InputError
from gpualign.model.paths import DELETED, INSERTED, Detail, merge_runs
from gpualign.model.printable import printable
from gpualign.model.records import Records
from gpualign.model.scheme import Scheme
from gpualign.model.table import Field, KnownColumns, Row, Table
from gpualign.pairwise.job import Job, start_job
from gpualign.pairwise.options import Options
from gpualign.pairwise.planner import align_pairs
from gpualign.seqio.inputs import Database, Sequences, open_source
from gpualign.seqio.source import Limits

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
    score = Field[float]("substitution_score + gap_score.")
    substitution_score = Field[float]("From the columns that hold two letters.")
    gap_score = Field[float]("From the gaps: zero or less.")
    optimum = Field[float]("The best score that the two sequences can have.")
    length = Field[int]("Columns, without free end gaps and those that hold two gaps.")
    identity = Field[float | None]("The percentage of those that are identities.")
    gap_opens = Field[int]("The gaps among them.")

    def __str__(self) -> str:
        shortfall = round(self.optimum - self.score, 4)
        verdict = f"{shortfall:g} above this alignment" if shortfall else "this alignment is optimal"
        return printable(
            f"Query:   {self.query}\nTarget:  {self.target}\nScoring: {self._columns.column('_scoring')[0]}\n"
            f"Score:   {self.score} = {self.substitution_score} from substitutions - {abs(self.gap_score)} for "
            f"{self.gap_opens} gap{'s' * (self.gap_opens != 1)}\nOptimum: {self.optimum} ({verdict})\n"
        )


class Rescorings(Table[Rescoring]):
    """A sequence of Rescoring, with whole columns as arrays."""

    _row = Rescoring


def rescore(aligned: Sequences, **options: Unpack[Options]) -> Rescorings:
    """Scores aligned rows, such as ["AC-GT", "ACCGT"] or an aligned FASTA file, taken two by two."""
    return Rescorings([rescored(aligned, options)])


def rescored(aligned: Sequences, options: Options) -> KnownColumns:
    if options.get("strand") not in (None, "plus"):
        raise InputError("aligned rows are scored as they stand: drop --strand")
    source = open_source(aligned, "row", keep_gaps=True, input_format=options.get("input_format", "auto"))
    rows = Records.join([portion.records for portion in source.batches(Limits())])
    if len(rows) % 2:
        raise InputError(f"{source.name} holds {len(rows)} rows: give two for each alignment, the query's first")
    letters = rows.sequences.flat()
    plain = Records(Batch.packed(letters[letters != GAP], rows.sequences.sums(letters != GAP)), rows.titles)
    queries, targets = plain.take(slice(0, None, 2)), plain.take(slice(1, None, 2))
    job = start_job(Database._of(source.name, queries), Database._of(source.name, targets), options)
    job.check_queries(queries)
    job.check_targets(targets)
    parts = np.array([_parts(job, rows, row) for row in range(0, len(rows), 2)]).T
    substitutions, gaps, lengths, identities, gap_counts = np.rint(parts).astype(np.int64)
    optima = align_pairs(job.engine.backend, queries.sequences, targets.sequences, job.scheme, Detail.SCORE).scores
    known: dict[str, Any] = {"query": queries.ids(), "target": targets.ids()}
    scores = (substitutions + gaps, substitutions, gaps, optima)
    known |= {name: job.scheme.numbers(values) for name, values in zip(RESCORE_COLUMNS[2:6], scores, strict=True)}
    known["length"] = lengths.tolist()
    known["identity"] = [
        100 * same / length if length else None
        for same, length in zip(identities.tolist(), known["length"], strict=True)
    ]
    return KnownColumns(known | {"gap_opens": gap_counts.tolist(), "_scoring": [job.scheme.describe()]}, len(queries))


def _parts(job: Job, rows: Records, row: int) -> tuple[float, ...]:
    query, target, scheme = rows.sequences[row], rows.sequences[row + 1], job.scheme
    names = f"{job.queries.name}: the rows {rows.id(row)} and {rows.id(row + 1)}"
    if len(query) != len(target):
        raise InputError(f"{names} have {len(query):,} and {len(target):,} columns: pad them with - to one length")
    query, target = (side[(query != GAP) | (target != GAP)] for side in (query, target))
    kinds = np.select([target == GAP, query == GAP], [INSERTED, DELETED])
    runs, charged = _without_free_ends(merge_runs(1 << 2 | kinds).astype(np.int64), scheme)
    query, target, is_gap = query[charged], target[charged], runs & 3 >= INSERTED
    if not scheme.gaps.adjacent and (is_gap[1:] & is_gap[:-1]).any():
        raise InputError(f"{names} have an insertion next to a deletion, which --no-adjacent-gaps forbids")
    paired, gap_lengths = (query != GAP) & (target != GAP), runs[is_gap] >> 2
    of_letters = (
        scheme.gaps.letter_scores[0, query[target == GAP]].sum()
        + scheme.gaps.letter_scores[1, target[query == GAP]].sum()
    )
    gap_score = of_letters - scheme.gaps.costs(int(gap_lengths.max(initial=1)))[gap_lengths].sum()
    substitution_score = scheme.table[query[paired], target[paired]].sum(dtype=np.int64)
    return substitution_score, gap_score, len(query), scheme.identical[query, target].sum(), len(gap_lengths)


def _without_free_ends(runs: Array, scheme: Scheme) -> tuple[Array, slice]:
    """The runs that are charged, and their columns. A local alignment is taken whole."""
    free = [] if scheme.local else [INSERTED] * scheme.free_query_ends + [DELETED] * scheme.free_target_ends
    start = 0
    if len(runs) and runs[0] & 3 in free:
        start, runs = int(runs[0] >> 2), runs[1:]
    if len(runs) and runs[-1] & 3 in free:
        runs = runs[:-1]
    return runs, slice(start, start + int((runs >> 2).sum()))
