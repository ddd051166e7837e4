"""BLAST's bit scores: (λS - ln K) / ln 2, from Karlin and Altschul (1990), with BLAST's own λ and K."""

import csv
import math
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gpualign.model.integer_scoring import IntegerScoring

_MATCH_AND_MISMATCH = re.compile(r"match (\d+), mismatch -(\d+)")


class Constants(NamedTuple):
    decay: float  # λ
    k: float

    def bits(self, score: float) -> float:
        return (self.decay * score - math.log(self.k)) / math.log(2)


def constants_for(scoring: IntegerScoring) -> Constants | None:
    """Returns BLAST's constants for this scoring, or None if BLAST has none."""
    if not scoring.local or scoring.general_gaps:
        return None
    letters = scoring.letter_scores
    factor = 1
    if scoring.alphabet == "dna" and (scores := _MATCH_AND_MISMATCH.fullmatch(letters)):
        match, penalty = map(int, scores.groups())
        factor = math.gcd(match, penalty) or 1  # The table has 1/-2, which serves for 2/-4 too.
        letters = f"{match // factor}/-{penalty // factor}"
    unit = scoring.scale * factor
    existence = (scoring.open - scoring.extend) / unit
    extension = scoring.extend / unit
    for row in _table():
        if row["letters"] == letters and _fits(existence, row["gapopen"]) and _fits(extension, row["gapextend"]):
            return Constants(float(row["lambda"]) / factor, float(row["K"]))
    return None


def _fits(cost: float, cell: str) -> bool:
    return cost >= float(cell[:-1]) if cell.endswith("+") else cost == float(cell)


@cache
def _table() -> list[dict[str, str]]:
    lines = Path(__file__).with_name("constants.tsv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader((line for line in lines if not line.startswith("#")), delimiter="\t"))
