"""A3M: each query, and then its hits with a letter or - for each of its positions. Their insertions are lower case."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from numbers import Real
from operator import attrgetter
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import DECODING, GAP, codes_of, reverse_complement
from gpualign.model.batch import Array, Batch
from gpualign.model.columns import Rows, picked
from gpualign.model.errors import InputError, warn
from gpualign.model.frames import is_minus
from gpualign.model.records import Records
from gpualign.writers.output import Context, Format, Groups, Layout, joined

_STOP = codes_of("*")[0]
# A3M has no *, and HMMER takes O for a mark between domains.
_LETTERS = np.where(np.isin(np.arange(len(DECODING)), codes_of("*O")), ord("X"), DECODING).astype(np.uint8)


class _Row(NamedTuple):
    query_index: int
    query_title: str
    query: str
    hit_title: str = ""
    hit: str = ""  # Empty if there is no hit.


def _query_rows(queries: Records) -> list[_Row]:
    letters, inverse = queries.sequences.distinct()
    texts = [_text_of(_without_final_stops(letters[row])) for row in range(len(letters))]
    fields = zip(queries.indices(), queries.headers(), inverse.tolist(), strict=True)
    return [_Row(index, title, texts[row]) for index, title, row in fields]


def _without_final_stops(codes: Array) -> Array:
    return codes[: np.flatnonzero(codes != _STOP).max(initial=-1) + 1]


def _text_of(codes: Array) -> str:
    return str(_LETTERS[codes].tobytes().decode())


def _with_hit(row: _Row, batch: AlignmentColumns, index: int) -> _Row:
    query, target = (side[index] for side in batch.aligned_codes)
    ends = batch.paths.results[index]
    before = int(ends["query_start"])
    step = int(batch.steps["target"][index])
    if is_minus(batch.frames[index]):  # The target is turned round, to lie along the query as it was given.
        query = query[::-1]
        target = reverse_complement(Batch.packed(target, [len(target)]))[0]
        before = int(batch.queries.sequences.lengths[index] - ends["query_end"])
        step = -1
    name, title, start, end = (batch.column(f"target{part}")[index] for part in ("", "_title", "_start", "_end"))

    columns = np.flatnonzero(query != GAP)
    room = max(0, len(row.query) - before)
    if len(columns) > room:  # The alignment runs on into the query's final stop, which has no column.
        kept = columns[room - 1] + 1 if room else 0
        dropped = abs(step) * np.count_nonzero(target[kept:] != GAP)
        start, end = (start, end - dropped) if step > 0 else (start + dropped, end)
        query, target = query[:kept], target[:kept]
    if not len(query):
        return row

    letters = np.where(query == GAP, _LETTERS[target] | ord(" "), _LETTERS[target]).astype(np.uint8).tobytes().decode()
    after = max(0, room - len(columns))
    span = f"{end}-{start + 1}" if batch.column("strand")[index] == "-" else f"{start + 1}-{end}"
    return row._replace(hit_title=f"{name}/{span}{title.removeprefix(name)}", hit="-" * before + letters + "-" * after)


def _render(batch: AlignmentColumns, rows: Rows, names: Sequence[str]) -> Sequence[_Row]:
    queries = _query_rows(batch.queries)
    found = [_with_hit(queries[index], batch, index) for index in picked(range(len(batch)), rows)]
    if rows is None and batch.unmatched:
        return sorted(found + _query_rows(batch.unmatched), key=attrgetter("query_index"))
    return found


def _assemble(groups: Groups, context: Context, most_identity: float | None = None) -> Iterator[str]:
    rows: Iterable[_Row] = chain.from_iterable(groups)
    if not context.output.is_grouped_by_query:
        rows = sorted(rows, key=attrgetter("query_index"))
    return joined([_records(rows, most_identity)])


def _records(rows: Iterable[_Row], most_identity: float | None) -> Iterator[str]:
    by_query = groupby(rows, attrgetter("query_index", "query_title", "query"))
    for number, ((_, title, query), own) in enumerate(by_query):
        if number == 1:
            warn("a reader of A3M takes one query's alignment: give -o '{query}.a3m' to write a file for each query")
        yield f">{title}\n{query}\n"
        hits = (row for row in own if row.hit)
        for row in hits if most_identity is None else _unlike_earlier(query, hits, most_identity):
            yield f">{row.hit_title}\n{row.hit}\n"


def _unlike_earlier(query: str, hits: Iterable[_Row], most_identity: float) -> Iterator[_Row]:
    """Yields the hits that are not too like the query, or a hit that was yielded.

    Two rows' identity is the columns in which they have the same letter, over the letters of the shorter row.
    """
    kept = np.frombuffer(query.encode(), np.uint8).reshape(1, len(query))
    lengths = [len(query)]
    for row in hits:
        columns = np.frombuffer(row.hit.encode().translate(None, ascii_lowercase.encode()), np.uint8)
        is_letter = columns != ord("-")
        length = np.count_nonzero(is_letter)
        letters = np.where(is_letter, columns, 0).astype(np.uint8)  # So a gap equals nothing that is kept.
        same = (kept[: len(lengths)] == letters).sum(axis=1, dtype=np.int32)
        if (100.0 * same > most_identity * np.minimum(lengths, length)).any():
            continue
        if len(lengths) == len(kept):
            kept = np.concatenate([kept, np.empty_like(kept)])
        kept[len(lengths)] = columns
        lengths.append(int(length))
        yield row


def with_max_pair_identity(layout: Layout, percentage: float | None) -> Layout:
    """Returns the layout with the limit of --max-pair-identity, if one is given."""
    if percentage is None:
        return layout
    if layout.format_name != "a3m":
        raise InputError(f"--max-pair-identity is for --format a3m, and the format is {layout.format_name}")
    if not isinstance(percentage, Real) or not 0 <= percentage <= 100:
        raise InputError(f"--max-pair-identity is {percentage!r}: give a percentage, from 0 to 100")
    if 0 < percentage <= 1:
        warn(f"--max-pair-identity {percentage:g} means {percentage:g}%: give {100 * percentage:g} for a fraction")
    return layout._replace(format=A3M._replace(assemble=partial(_assemble, most_identity=percentage)))


A3M: Format = Format(_render, _assemble, columns=("cigar",))
