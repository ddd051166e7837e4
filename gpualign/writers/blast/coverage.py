"""How much of a query its alignments with one subject cover, as BLAST counts and rounds it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

Span = tuple[int, int]  # It is 0-based and half-open.


class Placement(NamedTuple):
    query_length: int
    query: Span
    subject: Span
    is_minus: bool


def percent(covered: int, length: int) -> str:
    """Rounds to the nearest whole number, except that only full coverage is 100."""
    share = 100 * covered / max(length, 1)
    return str(int(share + 0.5 if share < 99 else share))


def per_subject(placements: Sequence[Placement]) -> str:
    return _coverage((placement.query for placement in placements), placements[0].query_length)


def per_unique_subject(placements: Sequence[Placement]) -> str:
    """Counts each position of the subject only in the first alignment that holds it."""
    spans = []
    used: list[Span] = []
    for placement in placements:
        spans += [_in_query(part, placement) for part in _outside(placement.subject, used)]
        used = _merged([*used, placement.subject])
    return _coverage(spans, placements[0].query_length)


def _in_query(part: Span, placement: Placement) -> Span:
    """Returns the query's span, less as many letters at each end as this part lacks of the subject's span."""
    before = part[0] - placement.subject[0]
    after = placement.subject[1] - part[1]
    if placement.is_minus:
        before, after = after, before
    return placement.query[0] + before, placement.query[1] - after


def _outside(span: Span, used: list[Span]) -> Iterator[Span]:
    start, end = span
    for used_start, used_end in used:
        if start < min(used_start, end):
            yield start, min(used_start, end)
        start = max(start, used_end)
    if start < end:
        yield start, end


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        elif start < end:
            merged.append((start, end))
    return merged


def _coverage(spans: Iterable[Span], length: int) -> str:
    return percent(sum(end - start for start, end in _merged(spans)), length)
