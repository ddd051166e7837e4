"""A3M: each query, and then its hits with a letter or - for each of its positions. Their insertions are lower case."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import DECODING, GAP, codes_of, reverse_complement
from gpualign.model.batch import Array, Batch
from gpualign.model.columns import Rows, picked
from gpualign.model.frames import is_minus
from gpualign.model.records import Records
from gpualign.writers.output import Context, Format, Groups, joined

_LETTERS = np.where(np.arange(len(DECODING)) == codes_of("*"), ord("X"), DECODING).astype(np.uint8)  # A3M has no *.


class _Row(NamedTuple):
    query_index: int
    query: str  # The query's own record.
    hit: str = ""


def _query_rows(queries: Records) -> list[_Row]:
    letters, inverse = queries.sequences.distinct()
    texts = [_LETTERS[letters[row]].tobytes().decode() for row in range(len(letters))]
    fields = zip(queries.indices(), queries.headers(), inverse.tolist(), strict=True)
    return [_Row(index, f">{title}\n{texts[row]}\n") for index, title, row in fields]


def _hit_text(query: Array, target: Array, before: int, after: int) -> str:
    text = np.where(query == GAP, _LETTERS[target] | ord(" "), _LETTERS[target]).astype(np.uint8).tobytes().decode()
    return f"{'-' * before}{text}{'-' * after}"


def _render(batch: AlignmentColumns, rows: Rows, names: Sequence[str]) -> Sequence[_Row]:
    found = _query_rows(batch.queries)
    ends = batch.paths.results
    lengths = batch.queries.sequences.lengths
    for index in picked(range(len(batch)), rows):
        query, target = (side[index] for side in batch.aligned_codes)
        overhangs = [int(ends["query_start"][index]), int(lengths[index] - ends["query_end"][index])]
        name, title, start, end = (batch.column(f"target{part}")[index] for part in ("", "_title", "_start", "_end"))
        if is_minus(batch.frames[index]):  # The target is turned round, to lie along the query as it was given.
            query = query[::-1]
            target = reverse_complement(Batch.packed(target, [len(target)]))[0]
            overhangs.reverse()
        span = f"{end}-{start + 1}" if batch.column("strand")[index] == "-" else f"{start + 1}-{end}"
        hit = f">{name}/{span}{title.removeprefix(name)}\n{_hit_text(query, target, *overhangs)}\n"
        found[index] = found[index]._replace(hit=hit)
    if rows is None and batch.unmatched:
        return sorted(found + _query_rows(batch.unmatched), key=lambda row: row.query_index)
    return picked(found, rows)


def _assemble(groups: Groups, context: Context) -> Iterator[str]:
    def texts(rows: Iterator[_Row]) -> Iterator[str]:
        latest = None
        for row in rows:
            is_new_query = row.query_index != latest
            yield row.query + row.hit if is_new_query else row.hit
            latest = row.query_index

    rows = chain.from_iterable(groups)
    if context.output.is_grouped_by_query:
        return joined([texts(rows)])
    return joined([texts(iter(sorted(rows, key=lambda row: row.query_index)))])


A3M: Format = Format(_render, _assemble, columns=("cigar",))
