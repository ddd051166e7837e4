"""A list of pairs: two ids a line."""

import csv
import re
from collections.abc import Iterator

import numpy as np

from gpualign.model.errors import InputError
from gpualign.model.records import Records
from gpualign.seqio.lookup import Lookup, records_of
from gpualign.seqio.source import Limits
from gpualign.seqio.text import TextFile

_HEADING = re.compile(r"(query|target|subject|[qst]seqid|qname|tname|id|seq|sequence|name)[ _]?(id|name|[12ab])?", re.I)


def read_pairs(
    listing: TextFile, queries: Lookup, targets: Lookup, limits: Limits
) -> Iterator[tuple[Records, Records]]:
    """Batches in which query k goes with target k. A batch holds each sequence once."""
    pairs: list[list[str]] = []
    fetched: tuple[dict[str, tuple[bytes, bytes]], ...] = ({}, {})
    letters = 0
    first = empty = True
    for number, line in listing.lines():
        ids = _split(line, queries, targets)
        if not ids:
            continue
        is_heading = first and all(map(_HEADING.fullmatch, ids)) and ids[0] not in queries
        first = False
        if is_heading:
            continue
        try:
            if len(ids) != 2:
                raise InputError(f"expected two ids, a query's and a target's, but found {len(ids)}")
            for locator, lookup, held in zip(ids, (queries, targets), fetched, strict=True):
                if locator not in held:
                    held[locator] = lookup.fetch(locator)
                    letters += len(held[locator][0])
        except InputError as error:
            raise InputError(f"{listing.name}, line {number}: {error}") from None
        pairs.append(ids)
        empty = False
        if letters >= limits.letters or len(pairs) >= limits.records:
            yield _batch(pairs, fetched)
            pairs, fetched, letters = [], ({}, {}), 0
    if empty:
        raise InputError(f"{listing.name} is empty: list two ids a line")
    if pairs:
        yield _batch(pairs, fetched)


def _split(line: str, queries: Lookup, targets: Lookup) -> list[str]:
    """Ids hold no blanks but may hold commas, so a spreadsheet's separators are the second choice."""
    tabbed = [cell.strip(' "') for cell in line.split("\t") if cell.strip()]
    if len(tabbed) > 2:  # A table, such as a search's, whose other columns do not matter.
        return tabbed[:2]
    words = re.sub(r"\s#.*", "", line).split()
    punctuated = any(mark in line for mark in ',;"')
    if not punctuated or (len(words) == 2 and words[0] in queries and words[1] in targets):
        return words
    if line.startswith(";") and line.strip("; "):
        return []
    for separator in "\t;, ":
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        if separator in line and len(filled := [cell for cell in cells if cell]) in (0, 2):
            return filled
    return words


def _batch(pairs: list[list[str]], fetched: tuple[dict[str, tuple[bytes, bytes]], ...]) -> tuple[Records, Records]:
    def side(index: int) -> Records:
        rows = {locator: row for row, locator in enumerate(fetched[index])}
        return records_of(fetched[index]).take(np.array([rows[pair[index]] for pair in pairs]))

    return side(0), side(1)
