"""Tables with a column of sequences, and files of one sequence a line."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from gpualign.model.errors import InputError
from gpualign.model.records import Records
from gpualign.seqio.formats.entries import Entry, in_batches
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.formats.sequence_column import (
    END_MARKS,
    MISSING,
    Layout,
    choose_layout,
    is_heading,
    is_long_sequence,
    looks_like_sequence,
    may_be_a_record,
    names_sequences,
)
from gpualign.seqio.text.cells import SEPARATORS, has_open_quote, is_excel_hint, split_cells
from gpualign.seqio.text.file import MAX_LINE_BYTES, text_lines

_SAMPLED_ROWS = 200
_SAMPLED_CHARACTERS = 1 << 24
_ONE_COLUMN = "\0"  # A separator that text never holds.
_RULE = re.compile(r"[-:= ]*[|+][-:=|+ ]*")  # As under the heading of a Markdown table.

Line = tuple[int, str]
Row = tuple[int, list[str]]


def separator_of(lines: list[str]) -> str | None:
    """Returns what parts the cells of these first lines, or None if they do not look like a table."""
    lines = [line for line in lines[:_SAMPLED_ROWS] if not _is_comment(line)]
    shares = {}
    for separator in SEPARATORS:
        counts = Counter(len(split_cells(line.strip(), separator)) for line in lines)
        if several := [rows for cells, rows in counts.items() if cells > 1]:
            shares[separator] = max(several) / len(lines) if 2 * sum(several) >= len(lines) else 0
    if fitting := [separator for separator, share in shares.items() if share and share >= 0.7 * max(shares.values())]:
        # Names may hold other separators, but only the true one sets the sequences apart.
        return max(fitting, key=lambda separator: sum(_longest_sequence(line, separator) for line in lines))
    rows = [split_cells(line, " ") for line in lines]
    if rows and all(len(row) == 1 for row in rows):
        is_quoted = all(line.lstrip().startswith('"') for line in lines)
        is_headed = not lines[0].isupper() and is_heading(rows[0], rows[1:]) and re.fullmatch(r"\D+", lines[0])
        # A first line as wide as the second is wrapped with it, whatever its case.
        has_rows = len(rows) > 1 and looks_like_sequence(rows[1][0]) and not 10 <= len(lines[0]) == len(lines[1])
        return _ONE_COLUMN if is_quoted or names_sequences(rows[0][0]) or (is_headed and has_rows) else None
    return " " if rows and len(set(map(len, rows[1:] or rows))) == 1 and _has_names(rows) else None


def _longest_sequence(line: str, separator: str) -> int:
    return max((len(cell) for cell in split_cells(line, separator) if looks_like_sequence(cell)), default=0)


def _has_names(rows: list[list[str]]) -> bool:
    """Tells a name beside its sequence from a sequence in blocks, whose first block is never the shorter."""
    body = rows[1:] or rows
    if not all(any(looks_like_sequence(cell) and (cell.isupper() or len(cell) > 11) for cell in row) for row in body):
        return any(map(names_sequences, rows[0]))
    if len(body[0]) > 4 or (len(rows) == 1 and all(map(looks_like_sequence, rows[0])) and len(rows[0][-1]) < 15):
        return any(map(names_sequences, rows[0]))
    return any(len(row[0]) < len(row[-1]) or not all(map(_is_block, row, row[:1] * len(row))) for row in rows)


def _is_block(cell: str, first: str) -> bool:
    return looks_like_sequence(cell) and cell.isupper() == first.isupper()


def read_table(blocks: Iterable[bytes], reading: Reading, *, one_column: bool = False) -> Iterator[Records]:
    lines = ((number, line) for number, line in text_lines(blocks, reading.name) if not is_excel_hint(line))
    first: list[Line] = []
    size = 0
    for line in islice(lines, _SAMPLED_ROWS):
        first.append(line)
        size += len(line[1])
        if size > _SAMPLED_CHARACTERS:
            break
    separator = _ONE_COLUMN if one_column else separator_of([line for _, line in first]) or _ONE_COLUMN
    rows = _rows(chain(first, lines), separator, reading)
    sample = list(islice(rows, len(first)))
    if separator == _ONE_COLUMN:
        return in_batches(_single_cells(sample, rows, reading))
    heading, body = _split_heading(sample)
    if not body:
        return iter(())
    try:
        layout = choose_layout(heading, [cells for _, cells in body])
    except InputError as error:
        raise reading.error(sample[0][0], str(error)) from None
    if heading and may_be_a_record(heading, layout):
        reading.warn_once(
            f"the row with {heading[layout.sequences][:40]!r} was taken for the heading; to be sure, give the "
            "sequences the heading `sequence`"
        )
    name, lines_with_it = Counter(cells[0] for _, cells in body).most_common(1)[0]
    if separator == " " and lines_with_it > 1 and not any(map(names_sequences, heading or ())):
        problem = f"{name!r} starts several lines, as in an interleaved alignment"
        raise reading.error(
            body[0][0], f"{problem}; convert the file to FASTA, or give its sequences the heading `sequence`"
        )
    records = (row for row in chain(body, rows) if row[1] != heading)  # Joined files repeat their heading.
    return in_batches(_entries(records, layout, len(heading or body[0][1]), reading))


def _is_comment(line: str) -> bool:
    return re.match(r"\s*([#!;](\s|$)|##)", line) is not None or is_excel_hint(line)


def _rows(lines: Iterator[Line], separator: str, reading: Reading) -> Iterator[Row]:
    for number, line in lines:
        if _is_comment(line) and not (separator == ";" and line.lstrip().startswith(";")):
            continue
        for _ in range(100):  # A quoted cell may run over several lines.
            if not has_open_quote(line, separator):
                break
            if (following := next(lines, None)) is None or len(line) > MAX_LINE_BYTES:
                raise reading.error(number, 'a cell opens with " and is never closed; close it, or remove the quote')
            line += " " + following[1]
        cells = split_cells(line, separator)
        is_remark = cells[0].startswith(("#", ";", "!")) and not any(cells[1:])
        if any(cells) and not is_remark and not _RULE.fullmatch(line):
            yield number, cells


def _split_heading(sample: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """Returns the heading, if there is one, and the rows below it. Titles above the table are dropped."""
    filled = [sum(map(bool, cells)) for _, cells in sample]
    wide = [place for place, count in enumerate(filled) if count > 1]
    named = [place for place in wide if any(names_sequences(cell.partition(" (")[0]) for cell in sample[place][1])]
    starts = (place for place in named[:1] + wide[:1] if not any(_holds_a_sequence(row) for _, row in sample[:place]))
    start = next(starts, 0)
    if not (sample := sample[start:]):
        return None, []
    first = [sample[0][1][0].lstrip("#"), *sample[0][1][1:]]
    rest = [cells for _, cells in sample[1:]]
    if rest and all(len(cells) == len(first) + 1 for cells in rest) and is_heading(["", *first], rest):
        return ["", *first], sample[1:]  # R leaves its row names with no heading.
    return (first, sample[1:]) if is_heading(first, rest) else (None, sample)


def _holds_a_sequence(cells: list[str]) -> bool:
    """A title of one cell may be a word in capitals, so it must be longer to count."""
    is_wide = sum(map(bool, cells)) > 1
    if is_wide and any(map(is_long_sequence, cells)):
        return True
    return any(looks_like_sequence(cell) and cell.isupper() and len(cell) > (6 if is_wide else 11) for cell in cells)


def _entries(rows: Iterable[Row], layout: Layout, width: int, reading: Reading) -> Iterator[Entry]:
    for number, cells in rows:
        if len(cells) <= layout.sequences or any(cells[width:]):
            found = f"{len(cells)} cells" if len(cells) > 1 else "1 cell"
            raise reading.error(number, f"this row has {found}, and the first has {width}; mend it, or remove it")
        name = cells[layout.ids].lstrip(">") if layout.ids is not None and layout.ids < len(cells) else ""
        yield _entry(cells[layout.sequences], name, number, reading)


def _single_cells(sample: list[Row], rest: Iterator[Row], reading: Reading) -> Iterator[Entry]:
    cells = [cells for _, cells in sample]
    # A line in capitals may be a peptide, whatever it spells.
    has_heading = cells and (
        names_sequences(cells[0][0]) or (not cells[0][0].isupper() and is_heading(cells[0], cells[1:]))
    )
    if has_heading and not names_sequences(cells[0][0]):
        reading.warn_once(
            f"line {sample[0][0]}, {cells[0][0][:40]!r}, was taken for a heading, and each line below for a sequence; "
            "if it names one sequence, put > before it"
        )
    for number, (cell,) in chain(sample[1:] if has_heading else sample, rest):
        yield _entry(cell, "", number, reading)


def _entry(cell: str, name: str, number: int, reading: Reading) -> Entry:
    if cell in MISSING:
        reading.warn_once("some rows have no sequence, and are kept as empty records")
        cell = ""
    if not cell.isalpha():
        cell = END_MARKS.sub("", cell)
        if stray := re.search(r"[A-Za-z]\d|\d[A-Za-z]|^[\d.,]+$", cell):
            raise reading.error(number, f"{stray[0]!r} in {cell[:40]!r} is not sequence letters; use A to Z and * only")
    title = "_".join(name.split()) or f"line{number}"
    return Entry(reading.encode_sequence(cell.encode(), number), title.encode())
