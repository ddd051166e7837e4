"""A list of pairs: a query's id and a target's on each line."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gpualign.model.errors import InputError, warn
from gpualign.model.records import Records
from gpualign.seqio.formats.entries import records_of
from gpualign.seqio.indexed.headings import QUERY_HEADING, TARGET_HEADING, headed_places, is_a_hit
from gpualign.seqio.indexed.id_pairs import IdPairs
from gpualign.seqio.indexed.lookup import Found, Lookup
from gpualign.seqio.source import Limits
from gpualign.seqio.text.cells import is_excel_hint, split_cells
from gpualign.seqio.text.file import TextFile

_OTHER_HEADING = re.compile(r"(id|seq|sequence|name)[ _]?(id|name|[12ab])?", re.I)


def read_pairs(
    listing: TextFile | IdPairs, queries: Lookup, targets: Lookup, limits: Limits, warning_of_hits: str | None = None
) -> Iterator[tuple[Records, Records, float]]:
    """Yields batches in which query k goes with target k, each with the share of the listing that has been read.

    A batch stores each sequence once.
    `warning_of_hits` is given after the listing's name if that looks like the output of a search.
    """
    if isinstance(listing, IdPairs):
        if warning_of_hits and listing.are_hits:
            warn(f"{listing.name} {warning_of_hits}")
        listed: Iterator[tuple[int, Sequence[str]]] = enumerate(listing.pairs)
    else:
        listed = _listed_ids(listing, queries, targets, warning_of_hits)
    pairs: list[Sequence[str]] = []
    fetched: tuple[dict[str, Found], ...] = ({}, {})
    letters = 0
    empty = True
    for number, ids in listed:
        try:
            for locator, lookup, held in zip(ids, (queries, targets), fetched, strict=True):
                if locator not in held:
                    held[locator] = lookup.fetch(locator)
                    letters += len(held[locator].entry.codes)
        except InputError as error:
            place = f"pairs[{number}]" if isinstance(listing, IdPairs) else f"{listing.name}, line {number}"
            raise InputError(f"{place}: {error}") from None
        pairs.append(ids)
        empty = False
        if letters >= limits.letters or len(pairs) >= limits.records:
            yield *_batch(pairs, fetched), _share_read(listing, number)
            pairs = []
            fetched = ({}, {})
            letters = 0
    if empty:
        raise InputError(f"{listing.name} is empty: list two ids a line")
    if pairs:
        yield *_batch(pairs, fetched), _share_read(listing, number)


def _share_read(listing: TextFile | IdPairs, latest: int) -> float:
    return (latest + 1) / len(listing.pairs) if isinstance(listing, IdPairs) else listing.share_read


def _listed_ids(
    listing: TextFile, queries: Lookup, targets: Lookup, warning_of_hits: str | None
) -> Iterator[tuple[int, list[str]]]:
    columns = (0, 1)
    may_be_heading = True
    heading: list[str] = []
    for number, line in listing.lines(keep_comments=True, keep_tabs=True):
        cells = [] if is_excel_hint(line) else _split(line, queries, targets, columns)
        if not any(cells):
            continue
        if may_be_heading and (named := _named_columns(cells, queries, targets)):
            columns = named
            heading = cells
            may_be_heading = False
            continue
        if _is_comment(line, cells, columns[0], queries):
            continue
        may_be_heading = False
        if warning_of_hits and is_a_hit(cells, heading):
            warn(f"{listing.name} {warning_of_hits}")
            warning_of_hits = None
        if len(cells) <= max(columns) or not all(cells[column] for column in columns):
            problem = f"expected two ids, a query's and a target's, but found {sum(map(bool, cells))}"
            raise InputError(f"{listing.name}, line {number}: {problem}")
        yield number, [cells[column] for column in columns]


def _named_columns(cells: list[str], queries: Lookup, targets: Lookup) -> tuple[int, int] | None:
    """Returns the places of the query's id and the target's, if these cells are a heading."""
    names = [cell.lstrip("# ") for cell in cells]
    query, target = headed_places(names)
    patterns = (QUERY_HEADING, TARGET_HEADING, _OTHER_HEADING)
    if query is None or target is None:
        if len(names) < 2 or not all(any(pattern.fullmatch(name) for pattern in patterns) for name in names[:2]):
            return None
        query, target = (1, 0) if query == 1 or target == 0 else (0, 1)
    return None if cells[0] in queries and cells[1] in targets else (query, target)


def _is_comment(line: str, cells: list[str], query_column: int, queries: Lookup) -> bool:
    """Returns whether the line is a comment.

    A line may also start with # or ; because its id does, or because its first cell is empty and ; is the separator.
    """
    line = line.lstrip()
    if line[0] not in "#;":
        return False
    starts_with_an_id = line.startswith(cells[0]) if cells[0] else query_column > 0
    return not (starts_with_an_id and line[1:2].strip() and _is_listed(cells, query_column, queries))


def _is_listed(cells: list[str], column: int, lookup: Lookup) -> bool:
    return column < len(cells) and bool(cells[column]) and cells[column] in lookup


def _split(line: str, queries: Lookup, targets: Lookup, columns: tuple[int, int]) -> list[str]:
    """Splits a line into cells. Ids may hold commas, quotes and #, so the first split whose ids exist wins."""
    words = line.split()
    if len(words) == 2 and not re.search('[,;"#]', line) and max(columns) == 1:
        return words
    separators = [separator for separator in "\t;," if separator in line]
    uncommented = re.sub(r"\s+#.*", "", line)
    readings = [
        *(split_cells(text, separator) for separator in separators for text in (uncommented, line)),
        split_cells(uncommented, " "),
        words,
    ]
    if separators == ["\t"] and not re.search('["#]', line) and all(readings[0][:2]):
        return readings[0]  # A table, such as a search's output.
    readings += [[cell for cell in cells if cell] for cells in readings]
    for cells in readings:
        if _is_listed(cells, columns[0], queries) and _is_listed(cells, columns[1], targets):
            return cells
    is_half_known = (cells for cells in readings if len(cells) > 1 and _is_listed(cells, columns[0], queries))
    return next(is_half_known, None) or (words[1:] if words[0] == "#" and not separators else readings[0])


def _batch(pairs: list[Sequence[str]], fetched: tuple[dict[str, Found], ...]) -> tuple[Records, Records]:
    def side(index: int) -> Records:
        rows = {locator: row for row, locator in enumerate(fetched[index])}
        entries, places = zip(*fetched[index].values(), strict=True)
        records = replace(records_of(entries).with_case_apart(), places=np.array(places))
        return records.take(np.array([rows[pair[index]] for pair in pairs]))

    return side(0), side(1)
