"""The lines of BLAST's formats 6, 7 and 10."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from operator import attrgetter
from typing import NamedTuple

from gpualign import __version__
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.columns import Rows, picked
from gpualign.model.errors import warn
from gpualign.model.records import Records
from gpualign.writers.blast.bit_scores import constants_for
from gpualign.writers.blast.cells import COLUMNS, BlastView
from gpualign.writers.blast.coverage import Placement, per_subject, per_unique_subject
from gpualign.writers.output import Context, Groups, joined

_OF_A_PAIR = {"qcovs": per_subject, "qcovus": per_unique_subject}


class _Query(NamedTuple):
    place: int
    title: str
    program: str


class _Row(NamedTuple):
    query: _Query
    cells: list[str] | None = None  # None only marks the query, which may have no hit.
    subject: tuple[int, str] | None = None  # Its place and its id.
    placement: Placement | None = None


@dataclass(eq=False)
class BlastTable:
    names: Sequence[str]
    delimiter: str
    has_comments: bool
    _has_warned: bool = False

    @property
    def _covers_pairs(self) -> bool:
        return any(name in _OF_A_PAIR for name in self.names)

    def render(self, batch: AlignmentColumns, rows: Rows, needs: Sequence[str]) -> Sequence[_Row]:
        view = BlastView(batch)
        found = picked(self._rows(view), rows) if len(batch) else []
        if rows is None and batch.unmatched and self.has_comments:
            unmatched = map(_Row, _queries(batch.unmatched, view.program))
            return sorted([*found, *unmatched], key=lambda row: row.query.place)
        return found

    def _rows(self, view: BlastView) -> list[_Row]:
        batch = view.batch
        self._warn_of_own_bits(batch)
        columns = [map(str, COLUMNS[name].values(view)) for name in self.names]
        cells = map(list, zip(*columns, strict=True))
        subjects = zip(batch.targets.indices(), batch.column("target"), strict=True)
        placements = view.placements() if self._covers_pairs else [None] * len(batch)
        found = map(_Row, _queries(batch.queries, view.program), cells, subjects, placements)
        return [_Row(row.query) if is_empty else row for row, is_empty in zip(found, _empty(batch), strict=True)]

    def _warn_of_own_bits(self, batch: AlignmentColumns) -> None:
        if "bitscore" in self.names and not self._has_warned and constants_for(batch.scoring) is None:
            self._has_warned = True
            warn("BLAST has no lambda and K for this scoring, so bitscore holds gpualign's own bits")

    def assemble(self, groups: Groups, context: Context) -> Iterator[str]:
        if not (self.has_comments or self._covers_pairs):
            return joined(map(self._lines, groups))
        rows: Iterable[_Row] = chain.from_iterable(groups)
        if not self.has_comments:
            return self._without_comments(rows, context)
        if not context.output.is_grouped_by_query:
            rows = sorted(rows, key=lambda row: row.query.place)
        return self._with_comments(rows, context)

    def _without_comments(self, rows: Iterable[_Row], context: Context) -> Iterator[str]:
        is_grouped = context.output.is_grouped_by_query
        parts = (own for _, own in groupby(rows, attrgetter("query"))) if is_grouped else [rows]
        return joined(self._lines(self._completed(part)) for part in parts)

    def _with_comments(self, rows: Iterable[_Row], context: Context) -> Iterator[str]:
        count = 0
        for query, own in groupby(rows, attrgetter("query")):
            hits = self._completed(own)
            comments = [f"{query.program} gpualign-{__version__}", f"Query: {query.title}"]
            comments.append(f"Database: {context.output.database_name}")
            if hits:
                comments.append("Fields: " + ", ".join(COLUMNS[name].label for name in self.names))
            comments.append(f"{len(hits)} hits found")
            yield from joined([chain((f"# {comment}\n" for comment in comments), self._lines(hits))])
            count += 1
        yield f"# BLAST processed {count} queries\n"

    def _completed(self, rows: Iterable[_Row]) -> list[_Row]:
        """Returns the rows that have cells, with the coverage of each pair filled in."""
        hits = [row for row in rows if row.cells is not None]
        pairs = defaultdict(list)
        for row in hits:
            pairs[row.query, row.subject].append(row)
        for name in _OF_A_PAIR.keys() & self.names:
            for (query, _), own in pairs.items():
                if name == "qcovs" or query.program == "BLASTN":
                    _fill(own, self.names.index(name), name)
        return hits

    def _lines(self, rows: Iterable[_Row]) -> Iterator[str]:
        return (self.delimiter.join(row.cells) + "\n" for row in rows if row.cells is not None)


def _fill(rows: list[_Row], place: int, name: str) -> None:
    coverage = _OF_A_PAIR[name]([row.placement for row in rows if row.placement])
    for row in rows:
        assert row.cells is not None
        row.cells[place] = coverage


def _queries(records: Records, program: str) -> list[_Query]:
    return [_Query(place, title, program) for place, title in zip(records.indices(), records.headers(), strict=True)]


def _empty(batch: AlignmentColumns) -> list[bool]:
    """BLAST has no line for a pair in which nothing aligns locally."""
    return [batch.scoring.local and score <= 0 for score in batch.column("score")]
