"""A table of gap costs by length."""

import os
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from gpualign.model.errors import InputError, warn
from gpualign.model.scoring import check_value
from gpualign.seqio.text.cells import is_excel_hint, split_cells
from gpualign.seqio.text.file import TextFile

MAX_COSTS = 1_000_000
_TWO_NUMBERS = re.compile(r"\d+,\d+")  # This may also be one number with a decimal comma.
_PARTED_BY_BLANKS = re.compile(r'"?\d+(,\d+)?"?( +"?\d+([,.]\d+)?"?)+')
# It matches bad costs too, so that they are not taken for a heading.
_FIRST_ROW = re.compile(r'[\s",;]*([-+.\d\u2212]|(NA|nan|inf)"?\s*$)', re.I)

Line = tuple[int, str]


def load_gap_costs(costs: Iterable[float] | str | os.PathLike[str]) -> tuple[float, ...]:
    """Returns gap costs from numbers, from text such as 5,7,8, or from a file.

    Each line of a file holds a cost, or a length and its cost.
    """
    where = ""
    if isinstance(costs, os.PathLike) or (isinstance(costs, str) and not _is_list(costs)):
        found = _read(TextFile(Path(costs)))
        where = f"{costs}: "
    else:
        found = [_number(cell, "--gap-costs") for cell in costs.split(",")] if isinstance(costs, str) else list(costs)
    if not found:
        raise InputError("--gap-costs is empty: give the costs of gaps of length 1, 2, 3 and so on")
    for length, cost in enumerate(found, 1):
        check_value(f"{where}the cost of a gap of length {length}", cost)
        if cost < 0:
            raise InputError(
                f"{where}the cost of a gap of length {length} is {cost:g}: costs are penalties, so give {-cost:g}"
            )
    return tuple(found)


def _is_list(text: str) -> bool:
    return bool(re.fullmatch(r"[-+.,\d\s]*", text)) and not os.path.isfile(text)  # noqa: PTH113


def _number(cell: str, where: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        problem = f"{cell[:40]!r} is not a number" if cell else "a cost is missing"
        raise InputError(f"{where}: {problem}; give the costs of gaps of length 1, 2, 3 and so on") from None


def _read(file: TextFile) -> list[float]:
    stripped = ((number, line.partition("#")[0].rstrip(" ")) for number, line in file.lines(keep_tabs=True))
    filled = (line for line in stripped if line[1].strip(' \t,;"') and not is_excel_hint(line[1]))
    lines = list(islice(filled, MAX_COSTS + 1))
    if len(lines) > MAX_COSTS:
        raise InputError(f"{file.name} has over {MAX_COSTS:,} costs, the limit: the last step repeats, so list fewer")
    start = next((place for place, (_, line) in enumerate(lines) if _FIRST_ROW.match(line)), len(lines))
    heading = lines[start - 1][1] if start else None
    lines = lines[start:]
    if not lines:
        raise InputError(f"{file.name} holds no costs: give those of gaps of length 1, 2, 3 and so on")
    separator = _separator(file.name, heading, [line for _, line in lines])
    rows = [(number, split_cells(line, separator)) for number, line in lines]
    names = [name.lower() for name in split_cells(heading, separator) if name] if heading else []
    if len(rows) == 1 and not any(map(_names_lengths, names)) and len(names) != 2:
        cells = [word for cell in rows[0][1] for word in cell.split()]
        if len(cells) == 2 and cells[0] == "1" and not _TWO_NUMBERS.fullmatch(lines[0][1]):
            warn(f"{file.name}: its line was read as two costs; if 1 is a length, add the heading `length cost`")
        if len(cells) > 1 or not lines[0][1].endswith((",", ";", "\t")):
            return [_number(cell, f"{file.name}, line {rows[0][0]}") for cell in cells]
    return _costs_by_row(file.name, names, rows)


def _names_lengths(name: str) -> bool:
    return re.search(r"len|size|^k$", name) is not None and not name.startswith(("cost", "penalt"))


def _separator(name: str, heading: str | None, lines: list[str]) -> str:
    """Returns the separator of the cells. A comma may be either a separator or a decimal mark."""
    text = "\n".join([heading or "", *lines])
    if ";" in text:
        return ";"
    if "\t" in text or "," not in text or any(_PARTED_BY_BLANKS.fullmatch(line) for line in lines):
        return "\t" if "\t" in text and not re.search(r"\d +\d", text) else " "
    if (heading and "," in heading) or not all(_TWO_NUMBERS.fullmatch(line) or line.isdecimal() for line in lines):
        return ","
    if heading and not _names_lengths(heading.lower()):
        return " "
    has_pairs = all(map(_TWO_NUMBERS.fullmatch, lines)) and (len(lines) == 1 or lines[0].startswith("1,"))
    example = next(line for line in lines if "," in line)
    if not has_pairs:
        warn(f"{name}: {example} was read as one cost, with a decimal comma; write it with a point to be sure")
    elif not heading:
        meaning = "a length and its cost" if len(lines) > 1 else "two costs"
        warn(
            f"{name}: {example} was read as {meaning}, not as {example.replace(',', '.')}; write decimals with a "
            "point, or add the heading length,cost"
        )
    return "," if has_pairs else " "


def _costs_by_row(name: str, names: list[str], rows: list[tuple[int, list[str]]]) -> list[float]:
    while all(len(cells) > 1 and not cells[0] for _, cells in rows):  # Drops a spreadsheet's empty first columns.
        rows = [(number, cells[1:]) for number, cells in rows]
    width = max(max(place + 1 for place, cell in enumerate(cells) if cell) for _, cells in rows)
    only_lengths = [cells[0] for _, cells in rows] == [str(length + 1) for length in range(len(rows))]
    if width == 1 and only_lengths and (len(rows[0][1]) > 1 or (names and _names_lengths(names[0]))):
        width = 2  # The column of costs is there, but empty.
    cost_first = width == 2 and len(names) == 2 and _names_lengths(names[1]) and not _names_lengths(names[0])
    costs: list[float] = []
    for number, cells in rows:
        where = f"{name}, line {number}"
        values = [_number(cell, where) for cell in (cells + [""] * width)[:width]]
        if cost_first:
            values.reverse()
        if values[:-1] not in ([], [len(costs) + 1]):
            raise InputError(
                f"{where}: expected a cost alone, or the length {len(costs) + 1} and its cost, as on every line"
            )
        costs.append(values[-1])
    return costs
