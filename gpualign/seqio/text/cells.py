"""Lines of a spreadsheet as cells."""

import re

SEPARATORS = "\t;,|"
_EXCEL_HINT = re.compile(r'"?sep=(.)"?')


def split_cells(line: str, separator: str) -> list[str]:
    """Returns the cells of one line, stripped and unquoted. The separator " " stands for any run of blanks."""
    if '"' not in line:
        return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
    if separator == " ":
        line = line.replace("\t", " ").strip()
    cells = []
    at = 0
    # The csv module would do, but for its limit on a cell's size, which is global and shorter than a chromosome.
    quoted = re.compile(rf' *"((?:[^"]+|"")*+)" *?(?={re.escape(separator)}|$)|([^{re.escape(separator)}]*)')
    while at <= len(line) and (cell := quoted.match(line, at)):
        if cell[0] or separator != " ":
            cells.append((cell[2] if cell[1] is None else cell[1].replace('""', '"')).strip())
        at = cell.end() + 1
    return cells


def has_open_quote(line: str, separator: str) -> bool:
    """Returns whether a quoted cell goes on in the next line."""
    mark = re.escape(separator)
    closed = rf'(?: *"(?:[^"]+|"")*+" *{mark}|(?! *")[^{mark}]*{mark})*+'
    return '"' in line and re.fullmatch(rf'{closed} *"(?:[^"]+|"")*+', line) is not None


def is_excel_hint(line: str) -> bool:
    """Returns whether this is the line, such as sep=;, that tells Excel the separator."""
    return _EXCEL_HINT.fullmatch(line.rstrip(" ")) is not None or line == "sep="
