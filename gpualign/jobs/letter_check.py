"""Letters that a scoring cannot take, found before they are scored."""

from dataclasses import field

import numpy as np

from gpualign.model.alphabet import LETTERS, ONLY_IN_PROTEINS, codes_of, holds_any
from gpualign.model.errors import InputError, warn
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.iupac import is_degenerate
from gpualign.model.records import Records
from gpualign.seqio.source import Source

_LONG_RUN = 20  # A run of N this long is more likely a gap in an assembly than a primer's wildcards.


@frozen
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

    def on_other_side(self) -> "LetterCheck":
        """Returns the check of the same records as targets if they were queries, and the reverse."""
        return LetterCheck(self.source, self.scoring, 1 - self.side, self.guessed_dna, self.is_translated)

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


@frozen
class DegenerateQueryCheck(LetterCheck):
    """Also warns, once each, of queries that match anything and of those that a word method may miss."""

    method: str = "exact"
    _warned: set[str] = field(default_factory=set)

    def __call__(self, records: Records) -> None:
        super().__call__(records)
        if "run" not in self._warned:
            sequences, rows = records.sequences.distinct()
            run = codes_of("N" * _LONG_RUN).tobytes()
            if any(has_run := [run in piece for piece in sequences.pieces()]):
                self._warned.add("run")
                warn(
                    f"the query {records.id(rows.tolist().index(has_run.index(True)))} has {_LONG_RUN} or more N in a "
                    "row, which match any bases under --iupac: write X for bases that are unknown"
                )
        if self.method != "exact" and "words" not in self._warned and (found := is_degenerate(records.sequences)).any():
            self._warned.add("words")
            warn(
                f"--method {self.method} finds no word across an ambiguity code, so it may miss even perfect hits "
                f"of {records.id(int(found.argmax()))} and any query like it: use --method exact"
            )


def letter_checks(
    queries: Source, targets: Source, scoring: IntegerScoring, *, is_guessed: bool
) -> tuple[LetterCheck, LetterCheck]:
    """Returns the checks of each side. `is_guessed` says whether the alphabet was told from the letters."""
    guessed_dna = is_guessed and scoring.alphabet == "dna"
    query_check = DegenerateQueryCheck if scoring.iupac else LetterCheck
    return query_check(queries.name, scoring, 0, guessed_dna), LetterCheck(targets.name, scoring, 1, guessed_dna)
