"""An alignment as text for people."""

from typing import Any

import numpy as np

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import DECODING
from gpualign.model.printable import printable
from gpualign.writers.tabular import normal_or_zero

_WIDTH = 60


def pair_view(columns: AlignmentColumns, index: int) -> str:
    def value(name: str) -> Any:
        return columns.column(name)[index]

    def heading(side: str) -> str:
        remarks = filter(None, (f"{value(f'{side}_length'):,} letters", columns.reading(side, index)))
        return f"{value(side)} ({', '.join(remarks)})"

    lines = [
        f"Query:   {heading('query')}",
        f"Target:  {heading('target')}",
        f"Scoring: {columns.scoring.describe()}",
        f"Score:   {value('score')}",
    ]
    if "evalue" in columns.names and value("evalue") is not None:
        rounded = float(f"{value('evalue'):.2g}")
        lines[-1] += f" ({value('bits'):.1f} bits), E = {normal_or_zero(rounded):.2g}"
    if "p" in columns.names:
        lines[-1] += f", p = {value('p'):.3g} from {value('shuffles'):,} shuffles"
    length = value("length")
    if not length:
        return printable("\n".join([*lines, "", "The alignment is empty: nothing scores above zero.", ""]))
    rows = value("query_aligned"), value("target_aligned")
    percentages = {
        "identity": value("identity"),
        "positives": value("positives"),
        "gaps": 100 * (rows[0] + rows[1]).count("-") / length,
    }
    shares = (f"{name} {round(share * length / 100)} ({share:.1f}%)" for name, share in percentages.items())
    lines.append(f"Length:  {length:,}; {', '.join(shares)}")
    if columns.scoring.shows_full_identity:
        same = round(value("identity") * length / 100)
        full = value("full_length")
        lines.append(f"With overhangs, as needle counts: identity {same}/{full} ({value('full_identity'):.1f}%)")
    lines.append("")

    middle = _middle_line(columns, index)
    digits = len(str(max(value("query_end"), value("target_end")) + 1))
    query_step, target_step = (int(steps[index]) for steps in columns.steps.values())
    query_at = value("query_end") if query_step < 0 else value("query_start") + 1
    target_at = value("target_end") if target_step < 0 else value("target_start") + 1
    for start in range(0, length, _WIDTH):
        query_row, target_row, marks = (text[start : start + _WIDTH] for text in (*rows, middle))
        query_line, query_at = _numbered("Query ", query_row, query_at, query_step, digits)
        target_line, target_at = _numbered("Target", target_row, target_at, target_step, digits)
        lines += [query_line, " " * (digits + 8) + marks, target_line, ""]
    return printable("\n".join(lines))


def _middle_line(columns: AlignmentColumns, index: int) -> str:
    """Returns the line between the rows. It shows the letter for an identity, and + for another positive score."""
    query, target = (codes[index] for codes in columns.aligned_codes)
    marks = np.where(columns.scoring.table[query, target] > 0, ord("+"), ord(" ")).astype(np.uint8)
    return np.where(columns.scoring.identical[query, target], DECODING[query], marks).tobytes().decode()


def _numbered(label: str, row: str, at: int, step: int, digits: int) -> tuple[str, int]:
    """Returns the row between the positions of its first and last letters, and the position that comes next."""
    following = at + step * (len(row) - row.count("-"))
    last = following - (1 if step > 0 else -1)
    return f"{label} {at if following != at else last:>{digits}} {row} {last}", following
