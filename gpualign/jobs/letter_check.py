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
    is_translated: bool = False

    @property
    def key(self) -> tuple[bytes, bool]:
        """Checks with equal keys pass the same records."""
        return self.scoring.unscorable[self.side].tobytes(), self.guessed_dna or self.is_translated

    def __call__(self, records: Records) -> None:
        source, unscorable = self.source, self.scoring.unscorable[self.side]
        if self.is_translated and unscorable.any():
            raise InputError(f"--translate can give X, which the matrix {self.scoring.letter_scores} lacks: add it")
        suspect = unscorable | (ONLY_IN_PROTEINS & (self.guessed_dna or self.is_translated))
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
            problem = f"{source}: {records.id(int(proteins.argmax()))} looks like a protein"
            if self.is_translated:
                raise InputError(f"{problem}, and --translate reads that side as DNA; remove it")
            raise InputError(
                f"{problem}, but the job is scored as DNA; remove it, or say which is meant with --alphabet"
            )
