"""Letters that a scoring cannot take, found before they are scored."""

from dataclasses import dataclass

import numpy as np

from gpualign.model.alphabet import LETTERS, ONLY_IN_PROTEINS, holds_any
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.records import Records


@dataclass(frozen=True, eq=False)
class LetterCheck:
    source: str
    scoring: IntegerScoring
    side: int  # 0 for queries, 1 for targets.
    guessed_dna: bool

    @property
    def key(self) -> tuple[bytes, bool]:
        """Checks with equal keys pass the same records."""
        return self.scoring.unscorable[self.side].tobytes(), self.guessed_dna

    def __call__(self, records: Records) -> None:
        source, unscorable = self.source, self.scoring.unscorable[self.side]
        suspect = unscorable | (ONLY_IN_PROTEINS & self.guessed_dna)
        if not suspect.any():
            return
        sequences, rows = records.sequences.distinct()
        codes = sequences.flat()
        if not holds_any(codes, suspect):
            return
        if (lacking := sequences.sums(unscorable[codes])[rows]).any():
            row = int(np.flatnonzero(lacking)[0])
            letter = LETTERS[records.sequences[row][unscorable[records.sequences[row]]][0]]
            raise InputError(
                f"{source}: {records.id(row)} holds the letter {letter}, which the matrix {self.scoring.letter_scores} "
                f"lacks; add {letter} or {'N' if self.scoring.alphabet == 'dna' else 'X'} to it, or use another matrix"
            )
        if (proteins := (10 * sequences.sums(ONLY_IN_PROTEINS[codes]) > sequences.lengths + 10)[rows]).any():
            raise InputError(
                f"{source}: {records.id(int(proteins.argmax()))} looks like a protein, but the job is scored as DNA; "
                "remove it, or say which is meant with --alphabet"
            )
