"""Substitution matrices, by name or from a file in NCBI's format."""

import os
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from gpualign.model.alphabet import AMINO_ACID_SHARES, LETTERS
from gpualign.model.choices import Alphabet
from gpualign.model.errors import InputError
from gpualign.model.matrix import Matrix
from gpualign.model.scoring import check_value
from gpualign.seqio.text.file import TextFile

_DNA_LETTERS = frozenset("ACGTUNRYSWKMBDHVX*")
_SYMBOLS = frozenset(LETTERS + "-")
_ALIASES = {"DNAFULL": "EDNAFULL", "NUC44": "NUC.4.4"}
_ROUNDED = {"PFASUM43R": "PFASUM43"}
_STANDS_FOR = {"B": "DN", "Z": "EQ", "J": "IL"}


def matrix_names() -> list[str]:
    from scoring_matrices import ScoringMatrix

    def naturally(name: str) -> list[str]:
        return [part.zfill(4) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

    return sorted([*ScoringMatrix.BUILTIN_MATRICES, *_ROUNDED], key=naturally)


def load_matrix(matrix: str | os.PathLike[str]) -> Matrix:
    """Returns the matrix in this file, or the built-in one of this name. An existing file wins over a name."""
    path = Path(matrix)
    if not isinstance(matrix, str) or (os.path.exists(path) and not path.is_dir()):  # noqa: PTH110
        return _read_matrix(TextFile(path))
    return named_matrix(matrix)


@cache
def named_matrix(name: str) -> Matrix:
    from scoring_matrices import ScoringMatrix

    known = re.sub("^E(?=BLOSUM|PAM)", "", _ALIASES.get(name.upper(), name.upper()))
    if known in _ROUNDED:
        return _rounded(named_matrix(_ROUNDED[known]), known)
    if known not in ScoringMatrix.BUILTIN_MATRICES:
        import difflib

        close = difflib.get_close_matches(known, matrix_names(), 3)
        hint = f"did you mean {' or '.join(close)}?" if close else "try BLOSUM62, PAM250 or EDNAFULL"
        raise InputError(f"unknown matrix {name!r}: it is neither a file nor a built-in name; {hint}")
    matrix = ScoringMatrix.from_name(known)
    letters = matrix.alphabet
    scores = np.array([matrix[row] for row in range(len(letters))]).round(4)
    return Matrix(known, letters, letters, scores, _alphabet_of(letters), is_built_in=True)


def _rounded(matrix: Matrix, name: str) -> Matrix:
    """Returns a matrix in whole numbers, which the kernels take several times faster.

    As in NCBI's matrices, an ambiguity code scores the mean of its letters, X scores -1, and * the lowest score.
    """
    letters = "".join(AMINO_ACID_SHARES) + "".join(_STANDS_FOR)
    shares = np.array(
        [[other in _STANDS_FOR.get(letter, letter) for other in matrix.row_letters] for letter in letters]
    )
    shares = shares / shares.sum(axis=1, keepdims=True)
    scores = np.pad((shares @ matrix.scores @ shares.T).round(4), (0, 1), constant_values=-1)
    scores = np.pad(scores, (0, 1), constant_values=np.rint(scores.min()))
    scores[-1, -1] = 1
    unrounded = Matrix(name, f"{letters}X*", f"{letters}X*", scores, "protein", is_built_in=True)
    return replace(unrounded, scores=np.rint(scores), unrounded=unrounded)


def _alphabet_of(letters: str) -> Alphabet | None:
    if set(letters) <= _DNA_LETTERS:
        return "dna" if set("ACG") <= set(letters) and set("TU") & set(letters) else None
    return "protein"


def _cells(line: str) -> list[str]:
    """Splits a line into cells at blanks, commas, semicolons or tabs.

    Where something else separates the cells, a comma is a decimal mark.
    """
    line = line.partition("#")[0].replace('"', " ").replace("\N{MINUS SIGN}", "-")
    if ";" in line or "," not in line or re.search(r"\d\s+[-+\d]|^\S\s+[-+\d]", line):
        return line.replace(";", " ").replace(",", ".").split()
    return line.replace(",", " ").split()


def _read_matrix(file: TextFile) -> Matrix:
    columns: list[str] = []
    rows: dict[str, list[float]] = {}
    number = 0
    try:
        for number, line in file.lines():  # noqa: B007
            cells = [cell.upper() for cell in _cells(line)]
            if not cells or (line.startswith(";") and not set(cells) <= _SYMBOLS):
                continue
            if columns:
                letter, scores = _parse_row(cells, columns, list(rows))
                rows[letter] = scores
            elif set(cells) <= _SYMBOLS:
                if len(set(cells)) < len(cells):
                    raise InputError("a letter heads two columns; keep one")
                columns = cells
            elif sum(len(cell) == 1 for cell in cells) == len(cells) or re.fullmatch(r"[-+.\d]+", "".join(cells[1:])):
                raise InputError("expected the column letters (A to Z, * and -) here, as in NCBI's matrix files")
        if not columns:
            raise InputError("found no line of column letters; give a matrix in NCBI's format")
        if missing := [letter for letter in columns if letter not in rows]:
            raise InputError(f"the matrix ends with no row for {', '.join(missing)}; it may be truncated")
    except InputError as error:
        if str(error).startswith(file.name):
            raise
        raise InputError(f"{file.name}, line {max(number, 1)}: {error}") from None
    table = np.array(list(rows.values()))
    row_letters = "".join(rows)
    column_letters = "".join(columns)
    gap_scores = None
    if "-" in rows:
        row = row_letters.index("-")
        column = column_letters.index("-")
        gap_scores = np.array([np.delete(table[:, column], row), np.delete(table[row], column)])
        table = np.delete(np.delete(table, row, axis=0), column, axis=1)
        row_letters = row_letters.replace("-", "")
        column_letters = column_letters.replace("-", "")
        if not row_letters or gap_scores.max() > 0:
            raise InputError(f"{file.name}: the - row and column score each letter against a gap; give zero or less")
    return Matrix(file.name, row_letters, column_letters, table, _alphabet_of(row_letters), gap_scores)


def _parse_row(cells: list[str], columns: list[str], seen: list[str]) -> tuple[str, list[float]]:
    # NCBI's format allows rows with no letter, in the order of the columns.
    labelled = cells[0] in _SYMBOLS or len(seen) >= len(columns)
    letter, cells = (cells[0], cells[1:]) if labelled else (columns[len(seen)], cells)
    if letter in seen or letter not in columns:
        raise InputError(f"the row {letter!r} is repeated or heads no column; give each letter one row")
    if len(cells) != len(columns):
        raise InputError(f"the row {letter!r} has {len(cells)} scores for {len(columns)} columns; give one for each")
    scores = []
    for column, cell in zip(columns, cells, strict=True):
        try:
            scores.append(float(cell))
        except ValueError:
            raise InputError(f"the score of {letter} against {column} is {cell!r}: give a number") from None
        check_value(f"the score of {letter} against {column}", scores[-1])
    return letter, scores
