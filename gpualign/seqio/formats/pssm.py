"""PSSMs as text, which `psiblast -out_ascii_pssm` and `mmseqs profile2pssm` write."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpualign.model.alphabet import AMINO_ACID_SHARES, LETTERS, codes_of, letters_of
from gpualign.model.batch import Array
from gpualign.model.errors import InputError

Lines = list[tuple[int, str]]  # Each with its number.

_ORDER = "ARNDCQEGHILKMFPSTWYV"
_TITLE = "Last position-specific scoring matrix computed"
_MOST_NATS = 15
# MMseqs2 states no scale. It scores in the units of BLOSUM62, whatever its matrix.
_NATS_A_UNIT_OF_MMSEQS = 0.3176
_MMSEQS_TITLE = "Query profile of sequence"
_MMSEQS_HEADING = ["Pos", "Cns"]
_SEPARATORS = re.compile(r'[\s,;|"]+')  # A spreadsheet may have saved the table.
_ROW = re.compile(r"(\d+) ([A-Za-z*])((?: ?-\d+| \d+){20})(?![\d.])")


class Pssm(NamedTuple):
    letters: Array
    nats: Array  # [position, amino acid], in the order of AMINO_ACIDS.


def read_pssms(lines: Lines, source: str) -> Iterator[Pssm]:
    """Yields each PSSM of a text.

    Args:
        lines: The text's lines that are not blank.
        source: Names the text in messages.
    """
    tidied = ((number, _SEPARATORS.sub(" ", line).strip()) for number, line in lines)
    lines = [(number, line) for number, line in tidied if line and not line.startswith("#")]
    headings = [place for place, (_, line) in enumerate(lines) if _amino_acids_of(line)]
    if not headings:
        raise _cut_off(source, lines[-1][0], "expected the 20 amino acids as a heading")
    for start, end in pairwise([*headings, len(lines)]):
        own = lines[start:end]
        if own[0][1].split()[:2] == _MMSEQS_HEADING:
            yield _of_mmseqs(own, source, is_last=end == len(lines))
        elif len(headings) > 1:
            raise InputError(f"{source} holds several PSSMs of PSI-BLAST, and --profile takes one: split the file")
        else:
            yield _of_psiblast(own, source)


def _cut_off(source: str, number: int, problem: str) -> InputError:
    return InputError(f"{source}, line {number}: {problem}; the PSSM may be cut off, so write it again")


def _amino_acids_of(heading: str) -> list[str] | None:
    """Returns the order of the columns, or None if the line is no heading."""
    words = heading.split()
    columns = (words[2:] if words[:2] == _MMSEQS_HEADING else words)[:20]
    return columns if sorted(columns) == sorted(_ORDER) else None


def _of_psiblast(lines: Lines, source: str) -> Pssm:
    letters, scores = _table(lines, source, first_position=1)
    ending = "\n".join(line for _, line in lines[1 + len(letters) :])
    scales = re.findall(r"(?:Standard|PSI) Ungapped\s+\S+\s+(\d*\.\d{4,})", ending)
    if not scales or not float(scales[-1]):
        raise _cut_off(
            source, lines[-1][0], "the file ends before the table of K and Lambda, which gives the scores' scale"
        )
    return _scaled(letters, scores, float(scales[-1]))


def _of_mmseqs(lines: Lines, source: str, *, is_last: bool) -> Pssm:
    letters, scores = _table(lines, source, first_position=0)
    for number, line in lines[1 + len(letters) :]:
        if line.startswith(_MMSEQS_TITLE) and is_last:
            raise _cut_off(source, number, "no table follows this title")
        if re.search(r"( -?\d+){10}", line):
            raise _cut_off(source, number, "these scores stand outside the table")
    return _scaled(letters, scores, _NATS_A_UNIT_OF_MMSEQS)


def _table(lines: Lines, source: str, first_position: int) -> tuple[str, Array]:
    """Returns the letters and the scores of the rows below a heading, in the order of AMINO_ACIDS."""
    (heading_number, heading), *body = lines
    letters: list[str] = []
    scores = []
    for position, (number, line) in enumerate(body, first_position):
        if not line[0].isdigit():
            break
        row = _ROW.match(line)
        if not row or int(row[1]) != position:
            raise _cut_off(source, number, f"expected position {position}, its letter and 20 scores")
        letters.append(row[2])
        scores.append(list(map(int, re.findall(r"-?\d+", row[3]))))
    if not scores:
        raise _cut_off(source, heading_number, "no scores follow the heading")
    columns = _amino_acids_of(heading) or []
    return "".join(letters), np.array(scores)[:, [columns.index(letter) for letter in AMINO_ACID_SHARES]]


def _scaled(letters: str, scores: Array, nats_a_unit: float) -> Pssm:
    return Pssm(codes_of(letters), (scores * nats_a_unit).clip(-_MOST_NATS, _MOST_NATS))


def pssm_text(letters: Array, scores: Array, lambda_: float) -> Iterator[str]:
    """Yields the lines of a PSSM. `scores` is [position, code], in whole units of `lambda_` nats."""
    yield f"\n{_TITLE}\n{'':8}{''.join(f'{letter:>4}' for letter in _ORDER)}\n"
    rows = scores[:, [LETTERS.index(letter) for letter in _ORDER]].tolist()
    for position, (letter, row) in enumerate(zip(letters_of(letters), rows, strict=True), 1):
        yield f"{position:5} {letter} {''.join(f' {score:3}' for score in row)}\n"
    yield f"\n{'':22}K         Lambda\n{'PSI Ungapped':21}NA        {lambda_:.12f}\n"
