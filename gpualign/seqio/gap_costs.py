"""A table of gap costs by length."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from gpualign.model.errors import InputError
from gpualign.model.scoring import check_value
from gpualign.seqio.text import TextFile


def load_gap_costs(costs: Iterable[float] | str | os.PathLike[str]) -> tuple[float, ...]:
    """From numbers, from text such as 5,7,8, or from a file with a cost, or a length and its cost, on each line."""
    if isinstance(costs, os.PathLike) or (isinstance(costs, str) and not _is_list(costs)):
        found = _read(TextFile(Path(costs)))
    else:
        found = [_number(cell, "--gap-costs") for cell in costs.split(",")] if isinstance(costs, str) else list(costs)
    if not found:
        raise InputError("--gap-costs is empty: give the costs of gaps of length 1, 2, 3 and so on")
    for length, cost in enumerate(found, 1):
        check_value(f"the cost of a gap of length {length}", cost)
        if cost < 0:
            raise InputError(
                f"the cost of a gap of length {length} is {cost:g}: costs are penalties, so give {-cost:g}"
            )
    return tuple(found)


def _is_list(text: str) -> bool:
    return bool(re.fullmatch(r"[-+.,\d\s]*", text)) and not os.path.isfile(text)  # noqa: PTH113


def _number(cell: str, where: str) -> float:
    try:
        return float(cell)
    except ValueError:
        raise InputError(
            f"{where}: {cell!r} is not a number; give the costs of gaps of length 1, 2, 3 and so on"
        ) from None


def _read(file: TextFile) -> list[float]:
    rows = [(number, re.split(r"[\s,;]+", line.partition("#")[0].strip(" \t,;"))) for number, line in file.lines()]
    rows = [(number, cells) for number, cells in rows if any(cells)]
    if rows and not re.search(r"\d", "".join(rows[0][1])):
        del rows[0]  # A heading.
    costs: list[float] = []
    for number, cells in rows:
        where = f"{file.name}, line {number}"
        values = [_number(cell, where) for cell in cells]
        if len(rows) == 1:
            return values
        if len(values) != len(rows[0][1]) or values[:-1] not in ([], [len(costs) + 1]):
            raise InputError(
                f"{where}: expected a cost alone, or the length {len(costs) + 1} and its cost, as on every line"
            )
        costs.append(values[-1])
    return costs
