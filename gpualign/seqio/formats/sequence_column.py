"""Which column of a table holds the sequences, and which their ids."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gpualign.model.errors import InputError

Rows = Sequence[Sequence[str]]

MISSING = frozenset({"", "NA", "N/A", "#N/A", "n/a", "NaN", "nan", "None", "NULL", "null"})
END_MARKS = re.compile(r"^5['\u2032\u2019]-?|-?3['\u2032\u2019]$")  # As in 5'-ACGT-3'.
_SEQUENCE = re.compile(r"seq(uence)?s?", re.I)
_SEQUENCE_WORDS = re.compile(r"seq|peptide|protein|primer|oligo|probe|barcode|epitope|spacer|cdr3|^(aa|nt|[dr]na|cds)$")
# Headings of ids, the likeliest first.
_IDS = [
    re.compile(pattern)
    for pattern in (r"^(seq(uence)?[ _.-]?)?id(entifier)?$", r"^(accession|entry|name|header)$", r"id$|name|acc|label")
]
_OTHER_HEADINGS = re.compile(r"genes?|samples?|species|organism|strain|length|description|forward|reverse|heavy|light")
_LETTERS = re.compile(r"[A-Za-z*.~\- ]*[A-Za-z][A-Za-z*.~\- ]*")
_NUCLEOTIDES = re.compile(r"[ACGTUNXRYSWKMBDHVI*.~\- ]+", re.I)
_BASES = re.compile(r"[ACGTUN]{15,}", re.I)
# A cell that holds such a run is no heading, whatever else it holds.
_LONG_RUN = re.compile(r"[ACGTUN]{12}|(?<![A-Z])(?![A-Z]*SEQUEN)[A-Z]{20}", re.I)
_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", re.I)


class Layout(NamedTuple):
    sequences: int
    ids: int | None


def looks_like_sequence(cell: str) -> bool:
    """Returns whether a cell holds residues rather than words. Words mix cases, or hold letters rare in proteins."""
    if not _LETTERS.fullmatch(cell):
        return False
    if _NUCLEOTIDES.fullmatch(cell):
        return True
    letters = cell.upper()
    rare = sum(map(letters.count, "BJOUZ"))
    return rare <= len(cell) // 25 and (cell.isupper() or " " not in cell) and not (cell.istitle() and len(cell) < 20)


def names_sequences(heading: str) -> bool:
    return _SEQUENCE.fullmatch(heading) is not None


def names_a_kind_of_sequence(heading: str) -> bool:
    return _SEQUENCE_WORDS.fullmatch(heading.lower()) is not None


def names_ids(heading: str) -> bool:
    return any(pattern.search(heading.lower()) for pattern in _IDS[:2])


def is_heading(first: Sequence[str], rest: Rows) -> bool:
    """Returns whether the first row names the columns of the others."""
    if any(map(names_sequences, first)):
        return True
    if not rest:
        return not any(map(looks_like_sequence, first)) and any(map(names_ids, first))
    columns = _columns(rest, len(first))
    if not (candidates := _candidates(columns)):
        return any(map(_is_known_heading, first))
    longest = max(candidates, key=lambda place: _mean_length(columns[place]))
    cell = END_MARKS.sub("", first[longest])
    below = [cell for cell in columns[longest] if cell not in MISSING]
    if cell in MISSING:  # R and pandas leave the first column with no heading.
        return any(map(_is_known_heading, first)) or (longest == 0 and not cell)
    if any(map(is_long_sequence, first)) and not _is_known_heading(cell):
        return False
    has_word_over_numbers = any(
        top not in MISSING and not _NUMBER.fullmatch(top) and all(map(_NUMBER.fullmatch, column))
        for top, column in zip(first, columns, strict=True)
    )
    return (
        _is_known_heading(cell)
        or not looks_like_sequence(cell)
        or (not cell.isupper() and all(map(str.isupper, below)) and not _NUCLEOTIDES.fullmatch(cell))
        or (len(cell) < 15 and not _NUCLEOTIDES.fullmatch(cell) and _BASES.fullmatch("".join(below)) is not None)
        or (has_word_over_numbers and (len(cell) < min(map(len, below)) / 2 or not cell.isupper()))
        or any(map(names_ids, first))
    )


def may_be_a_record(heading: Sequence[str], layout: Layout) -> bool:
    """Returns whether a row that was taken for the heading could also be a record."""
    cell = heading[layout.sequences]
    return len(cell) > 4 and (cell.isupper() or looks_like_sequence(cell)) and not any(map(_is_known_heading, heading))


def is_long_sequence(cell: str) -> bool:
    """Returns whether a cell holds a long run of residues.

    Headings in camel case may be long too, so a run counts only if most of its letters are of one case.
    """
    return _LONG_RUN.search(cell) is not None and (len(cell) > 40 or not re.search("[A-Z][a-z]+[A-Z][a-z]", cell))


def choose_layout(heading: Sequence[str] | None, rows: Rows) -> Layout:
    """Chooses the columns of sequences and ids by the heading or, failing that, by the cells of the first `rows`."""
    columns = _columns(rows, len(heading) if heading else max(map(len, rows)))
    names = [name.lower() for name in heading or [""] * len(columns)]
    sequences = _sequence_column(heading, names, columns)
    others = [place for place in range(len(columns)) if place != sequences and any(columns[place])]
    named = [place for pattern in _IDS for place in others if pattern.search(names[place])]
    distinct = [place for place in others if len(set(columns[place])) == len(rows)]
    words = [place for place in others if not all(map(_NUMBER.fullmatch, columns[place]))]
    # Numbers serve as ids only in the first column. Elsewhere they may be lengths or counts.
    choices = [*named, *(place for place in distinct if place in words), *({0} & set(others)), *words]
    return Layout(sequences, next(iter(choices), None))


def _sequence_column(heading: Sequence[str] | None, names: Sequence[str], columns: Rows) -> int:
    candidates = _candidates(columns)
    found = [place for place, name in enumerate(names) if names_sequences(name)]
    if len(found) == 1 and candidates and all(map(_NUMBER.fullmatch, columns[found[0]])):
        found = []  # A column named seq may hold serial numbers.
    if not found:
        unnamed = [place for place in candidates if not _IDS[2].search(names[place]) or "acid" in names[place]]
        found = [place for place in unnamed if "seq" in names[place]] or _longest(unnamed, names, columns)
    if not found:
        raise InputError(
            "read as a table, it has no column of sequences; give one the heading `sequence`, or convert it to FASTA"
        )
    if len(found) > 1:
        shown = " and ".join(repr(heading[place]) if heading else str(place + 1) for place in found)
        raise InputError(f"the columns {shown} could each be the sequences; give one of them the heading `sequence`")
    return found[0]


def _longest(candidates: list[int], names: Sequence[str], columns: Rows) -> list[int]:
    """Returns the candidates with long cells. This drops words that are spelt in residues, such as cat and rat."""
    lengths = {place: _mean_length(columns[place]) for place in candidates}
    longest = max(lengths.values(), default=0)
    kept = [
        place
        for place, length in lengths.items()
        if length >= min(longest, 15) or (length >= 7 and length >= longest / 2)
    ]
    upper = [place for place in kept if any(map(str.isupper, columns[place])) or lengths[place] >= 15]
    named = [place for place in upper if _SEQUENCE_WORDS.search(names[place])]
    return named or upper or kept


def _is_known_heading(cell: str) -> bool:
    name = cell.lower()
    words = re.split(r"[^a-z0-9]+", name)
    is_word = any(names_a_kind_of_sequence(word.removesuffix("s")) for word in words)
    return is_word or names_ids(name) or _OTHER_HEADINGS.fullmatch(name) is not None


def _columns(rows: Rows, count: int) -> list[list[str]]:
    return [[row[place] if place < len(row) else "" for row in rows] for place in range(count)]


def _candidates(columns: Rows) -> list[int]:
    """Returns the columns that mostly hold sequences. A few bad cells are allowed, and are later reported by line."""
    filled = [[cell for cell in column if cell not in MISSING] for column in columns]
    return [place for place, cells in enumerate(filled) if 2 * sum(map(_may_be_sequence, cells)) > len(cells)]


def _may_be_sequence(cell: str) -> bool:
    return looks_like_sequence(END_MARKS.sub("", cell)) or re.search("[A-Z]{20}", cell) is not None


def _mean_length(column: Sequence[str]) -> float:
    lengths = [len(cell) for cell in column if cell not in MISSING]
    return sum(lengths) / max(1, len(lengths))
