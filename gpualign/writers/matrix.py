"""One column as a table, with a line for each query and a cell for each target."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, count, groupby, islice
from operator import itemgetter

import numpy as np

from gpualign.model.columns import INDEX_COLUMNS, TITLE_COLUMNS, Columns, Rows, picked
from gpualign.model.errors import InputError
from gpualign.writers.output import Context, Format, Groups, Square
from gpualign.writers.tabular import cells_of, line_of, quoted

_TEXT_COLUMNS = ("query", "target", "cigar", "query_aligned", "target_aligned", *TITLE_COLUMNS)
_OTHER_SIDE = {"query": "target", "target": "query"}
_PAIRS_AT_ONCE = 4096

# The query's and the target's indices, their ids, the pair's cell, and its cell with the two sides exchanged.
_Pair = tuple[int, int, str, str, str, str]


def matrix_format(default_column: str) -> Format:
    return Format(_render, _assemble, choose=partial(_choose, default_column))


def _choose(default_column: str, names: Sequence[str] | None) -> list[str]:
    name, *others = names or [default_column]
    if others:
        raise InputError(f"--format matrix holds one column: give one name, such as --columns {default_column}")
    if name in _TEXT_COLUMNS:
        raise InputError(f"--format matrix holds numbers, and {name} is text: use tsv, or another column")
    return [name]


def _render(batch: Columns, rows: Rows, names: Sequence[str]) -> Iterable[_Pair]:
    (name,) = names
    side, _, rest = name.partition("_")
    cells = cells_of(batch, name)
    exchanged = cells_of(batch, f"{_OTHER_SIDE[side]}_{rest}") if side in _OTHER_SIDE else cells
    columns = (*map(batch.column, (*INDEX_COLUMNS, "query", "target")), cells, exchanged)
    return zip(*(picked(column, rows) for column in columns), strict=True)


def _assemble(groups: Groups, context: Context) -> Iterator[str]:
    pairs = chain.from_iterable(groups)
    output = context.output
    if output.square:
        lines = _square(pairs, output.square, context)
    else:
        lines = _with_holes(pairs) if output.is_selection else _rectangle(pairs)
    return lines if context.header else islice(lines, 1, None)


def _rectangle(pairs: Iterable[_Pair]) -> Iterator[str]:
    """Yields each line as soon as its query has met every target."""
    for number, (_, group) in enumerate(groupby(pairs, itemgetter(0))):
        _, _, queries, targets, cells, _ = zip(*group, strict=True)
        if not number:
            yield line_of(["", *map(quoted, targets)])
        yield line_of([quoted(queries[0]), *cells])


def _with_holes(pairs: Iterable[_Pair]) -> Iterator[str]:
    """Yields the table of the queries and targets that occur, with NA for the pairs that do not."""
    queries = {}
    targets = {}
    cells = {}
    for row, column, query, target, cell, _ in pairs:
        queries[row] = query
        targets[column] = target
        cells[row, column] = cell
    columns = sorted(targets)
    yield line_of(["", *(quoted(targets[column]) for column in columns)])
    for row in sorted(queries):
        yield line_of([quoted(queries[row]), *(cells.get((row, column), "NA") for column in columns)])


def _square(pairs: Iterator[_Pair], square: Square, context: Context) -> Iterator[str]:
    """Yields the table of the records that occur. Each pair fills a cell on both sides of the diagonal."""
    # Every cell must be held until its mirror image is written, so a cell is only the number of its text.
    numbers: dict[str, int] = defaultdict(count(1).__next__, NA=0)
    table = np.zeros((len(square.ids),) * 2, np.uint32)
    occurs = np.zeros(len(square.ids), bool)
    while some := list(islice(pairs, _PAIRS_AT_ONCE)):
        queries, targets, _, _, cells, exchanged = zip(*some, strict=True)
        rows = np.array(queries)
        columns = np.array(targets)
        table[rows, columns] = list(map(numbers.__getitem__, cells))
        table[columns, rows] = list(map(numbers.__getitem__, exchanged))
        occurs[rows] = occurs[columns] = True
    for batch in square.self_pairs(context.names) if square.self_pairs else ():
        batch = context.output.with_columns(batch, context.names)
        places = batch.column("query_index")
        table[places, places] = list(map(numbers.__getitem__, cells_of(batch, context.names[0])))
    texts = np.array(list(numbers), object)
    shown = np.flatnonzero(occurs).tolist()
    ids = [quoted(square.ids[place]) for place in shown]
    yield line_of(["", *ids])
    for name, row in zip(ids, shown, strict=True):
        yield line_of([name, *texts[table[row, shown]].tolist()])
