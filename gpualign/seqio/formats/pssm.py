"""PSI-BLAST's text PSSM, which `psiblast -out_ascii_pssm` writes."""

import re
from collections.abc import Iterator

import numpy as np

from gpualign.model.alphabet import AMINO_ACID_SHARES, LETTERS, codes_of, letters_of
from gpualign.model.batch import Array
from gpualign.model.errors import InputError
from gpualign.model.profile import Profile

Lines = list[tuple[int, str]]  # Each with its number.

_ORDER = "ARNDCQEGHILKMFPSTWYV"
_TITLE = "Last position-specific scoring matrix computed"
_MOST_NATS = 15


def is_pssm(lines: Lines) -> bool:
    return lines[0][1].startswith(_TITLE) or sorted(lines[0][1].split()[:20]) == sorted(_ORDER)


def read_pssm(lines: Lines, source: str, name: str) -> Profile:
    def error(number: int, problem: str) -> InputError:
        return InputError(f"{source}, line {number}: {problem}; the PSSM may be cut off, so write it again")

    last = lines[-1][0]
    (number, heading), *lines = lines[lines[0][1].startswith(_TITLE) :] or [(last, "")]
    if sorted(columns := heading.split()[:20]) != sorted(_ORDER):
        raise error(number, "expected the 20 amino acids as a heading")
    letters: list[str] = []
    scores: list[list[int]] = []
    while len(scores) < len(lines) and lines[len(scores)][1][0].isdigit():
        number, line = lines[len(scores)]
        row = re.match(r"(\d+)\s+([A-Za-z*])((?:\s*-\d+|\s+\d+){20})", line)
        if not row or int(row[1]) != len(scores) + 1:
            raise error(number, f"expected position {len(scores) + 1}, its letter and 20 scores")
        letters.append(row[2])
        scores.append(list(map(int, re.findall(r"-?\d+", row[3]))))
    ending = "\n".join(line for _, line in lines[len(scores) :])
    scales = re.findall(r"(?:Standard|PSI) Ungapped\s+\S+\s+(\d*\.\d{4,})", ending)
    if not scores or not scales or not float(scales[-1]):
        raise error(last, "the file ends before the table of K and Lambda, which gives the scores' scale")
    if _TITLE in ending:
        raise InputError(f"{source} holds several PSSMs, and --profile takes one: split the file")
    nats = np.array(scores, float)[:, [columns.index(letter) for letter in AMINO_ACID_SHARES]] * float(scales[-1])
    return Profile(name, codes_of("".join(letters)), nats=nats.clip(-_MOST_NATS, _MOST_NATS))


def pssm_text(letters: Array, scores: Array, lambda_: float) -> Iterator[str]:
    """Yields the lines of a PSSM. `scores` is [position, code], in whole units of `lambda_` nats."""
    yield f"\n{_TITLE}\n{'':8}{''.join(f'{letter:>4}' for letter in _ORDER)}\n"
    rows = scores[:, [LETTERS.index(letter) for letter in _ORDER]].tolist()
    for position, (letter, row) in enumerate(zip(letters_of(letters), rows, strict=True), 1):
        yield f"{position:5} {letter} {''.join(f' {score:3}' for score in row)}\n"
    yield f"\n{'':22}K         Lambda\n{'PSI Ungapped':21}NA        {lambda_:.12f}\n"
