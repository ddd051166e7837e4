"""Pairs of ids that are given in Python: a list, a data frame, or the results of an earlier call."""

from collections.abc import Iterable
from itertools import chain, islice
from numbers import Integral
from typing import Any

from gpualign.model.errors import InputError
from gpualign.model.frozen import frozen

_FORMS = "give a list of (query id, target id), a data frame, a search's hits, or the path of a file"


@frozen
class IdPairs:
    pairs: list[tuple[str, str]]
    are_hits: bool  # Whether they came with E-values or bit scores.

    name = "pairs="

    @classmethod
    def of(cls, given: Any) -> "IdPairs":
        from gpualign.seqio.indexed.headings import is_a_hit

        if isinstance(given, bytes) or not isinstance(given, Iterable):
            raise InputError(f"pairs is a {type(given).__name__}: {_FORMS}")
        rows, heading = _rows_of_table(given) if hasattr(given, "columns") else _rows_of_items(given)
        first = list(islice(rows, 1))
        if not first:
            raise InputError(f"pairs= is empty: {_FORMS}")
        pairs = [_ids_of(row, index) for index, row in enumerate(chain(first, rows))]
        return cls(pairs, is_a_hit([str(cell) for cell in first[0]], heading))


def _rows_of_table(table: Any) -> tuple[Iterable[Any], list[str]]:
    """Returns rows that start with the two ids, and the headings. Ids with no heading are the first two columns."""
    from gpualign.seqio.indexed.headings import headed_places

    labels = list(table.columns)
    if len(labels) < 2:
        raise InputError("pairs= has fewer than two columns: it needs one of queries' ids, and one of targets'")
    if len(set(labels)) < len(labels):
        raise InputError("pairs= has two columns of the same name: rename one")
    heading = [label for label in labels if isinstance(label, str)]
    query, target = headed_places([str(label) for label in labels])
    if query is None or target is None:
        query, target = (1, 0) if query == 1 or target == 0 else (0, 1)
    others = [] if heading else labels[2:]  # With no headings, only the cells show whether these are hits.
    column_of = table.column if hasattr(type(table), "column") else table.__getitem__
    return zip(*map(column_of, [labels[query], labels[target], *others]), strict=True), heading


def _rows_of_items(items: Iterable[Any]) -> tuple[Iterable[Any], list[str]]:
    """As _rows_of_table. An item is two ids, or a result with a query and a target."""
    held = list(items)
    heading = ["evalue"] if held and hasattr(held[0], "evalue") else []
    return (_row_of_item(item, index) for index, item in enumerate(held)), heading


def _row_of_item(item: Any, index: int) -> tuple[Any, ...]:
    if hasattr(item, "query") and hasattr(item, "target"):
        return item.query, item.target
    is_ordered = isinstance(item, Iterable) and not isinstance(item, str | bytes | set | frozenset | dict)
    if not is_ordered or len(row := tuple(item)) != 2:
        raise InputError(f"pairs[{index}] is {item!r:.60}, and not two ids: {_FORMS}")
    return row


def _ids_of(row: tuple[Any, ...], index: int) -> tuple[str, str]:
    query, target = row[:2]
    for cell in (query, target):
        if not isinstance(cell, str | Integral) or cell == "":  # A data frame reads an id of digits as a number.
            raise InputError(f"pairs[{index}] holds {cell!r:.60}, which is no id: give each id as a str")
    return str(query), str(target)
