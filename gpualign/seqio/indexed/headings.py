"""What the columns of a table of pairs hold, as their headings or their cells show."""

import re

_ID_SUFFIX = r"([ _.-]?(id|name|seq|acc(ession)?|acc\.?ver))?s?"
QUERY_HEADING = re.compile(rf"(query|queries|read|q(?=.)|qseq){_ID_SUFFIX}", re.I)
TARGET_HEADING = re.compile(rf"(target|subject|hit|ref(erence)?|[rst](?=.)|[st]seq){_ID_SUFFIX}", re.I)
_RATING_HEADING = re.compile(r"e[ _.-]?val(ue)?|bits|bit[ _.-]?score", re.I)
_RATING = re.compile(r"\s*(-?[\d.]+(e[+-]?\d+)?|NA)", re.I)
_BLAST_RATINGS = slice(10, 12)  # The columns of the E-value and the bit score.


def headed_places(names: list[str]) -> tuple[int | None, int | None]:
    """Returns the places of the headings of the query's id and the target's, with None for one that is missing."""
    query, target = (
        next((place for place, name in enumerate(names) if heading.fullmatch(name)), None)
        for heading in (QUERY_HEADING, TARGET_HEADING)
    )
    return query, target


def is_a_hit(cells: list[str], heading: list[str]) -> bool:
    """Returns whether the row is one of a table with E-values or bit scores, such as BLAST's."""
    if heading:
        return any(_RATING_HEADING.fullmatch(name) for name in heading)
    ratings = cells[_BLAST_RATINGS]
    return len(ratings) == 2 and all(_RATING.fullmatch(cell) for cell in ratings)
