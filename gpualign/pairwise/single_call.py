"""One call on two strings of letters, straight to a kernel.

Setting up a job takes a hundred times as long as aligning two peptides. So these shortcuts serve the plain calls.
They return None for any call that needs a closer look, a warning or an error, and a job then takes it.
"""

from collections.abc import Callable
from dataclasses import fields
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gpualign.backends.costs import FRONT_CELLS_A_CELL
from gpualign.backends.cpu import bytes_hold
from gpualign.backends.cpu.library import instruction_sets, load_kernels
from gpualign.jobs.alphabet_guess import SURELY_DNA_LENGTH, obvious_alphabet
from gpualign.jobs.scoring_setup import (
    built,
    completed_for,
    implied_alphabet,
    likely_mistakes,
    load_scoring_files,
    scoring_of,
)
from gpualign.jobs.session import Session, hardware_of
from gpualign.model.alphabet import ENCODING, GAP, INVALID
from gpualign.model.choices import Alphabet
from gpualign.model.errors import GpualignError
from gpualign.model.integer_scoring import MAX_SCALED_SCORE, IntegerScoring
from gpualign.model.paths import Detail
from gpualign.model.scoring import Scoring
from gpualign.options.table import Options
from gpualign.results.alignments import Alignment
from gpualign.results.one_pair import KernelResult, OnePair
from gpualign.seqio.opening.kinds import check_letters_name_no_database

_KEYWORDS = {field.name for field in fields(Scoring)} | {"scoring", "backend", "threads"}
# Ctrl-C cannot stop a shortcut and only one thread runs it, so it takes at most some tens of milliseconds.
_LONGEST = 1_000_000
_MOST_CELLS = 1 << 24
_MOST_FRONT_CELLS = 2e7
_ONLY_LETTERS = ENCODING.replace(bytes([GAP]), bytes([INVALID]))
_SCORE, _CIGAR = int(Detail.SCORE), int(Detail.CIGAR)
_SCORE_BUDGET, _CIGAR_BUDGET = FRONT_CELLS_A_CELL[Detail.SCORE], FRONT_CELLS_A_CELL[Detail.CIGAR]


class _Prepared(NamedTuple):
    scoring: IntegerScoring
    arguments: tuple[bool, int, bytes, bytes]  # Those of the kernel that depend on the scoring alone.
    longest: int  # The scores of longer sequences might overflow.


class SingleCalls:
    """What the calls with one set of options share. It never changes, so threads may share it."""

    def __init__(self, keywords: dict[str, Any], session: Session) -> None:
        self._by_alphabet: dict[Alphabet | None, _Prepared | None] = {}
        self._is_guessed = True
        self._implies_protein = False
        options = Options(**keywords)
        if hardware_of(options).backend not in ("auto", "cpu"):
            return
        kernels = load_kernels()[1]
        self._kernel: Callable[..., KernelResult | None] = kernels.one_pair
        self._is_a_file_name: Callable[[str], bool] = kernels.is_a_file_name
        if (requested := scoring_of(options)).gap_costs is not None or requested.iupac:
            return
        # Only an Aligner reads a matrix file once for all its calls.
        self._matrix_name = None if session.is_lasting or requested.matrix is None else str(requested.matrix)
        if self._matrix_name and self._is_a_file_name(self._matrix_name):
            return
        requested, matrix = load_scoring_files(requested, session)
        self._is_guessed = requested.alphabet == "auto"
        fixed = implied_alphabet(requested, matrix) if requested.alphabet == "auto" else requested.alphabet
        self._implies_protein = self._is_guessed and fixed == "protein"
        alphabets: tuple[Alphabet, ...] = (fixed,) if fixed else ("protein", "dna")
        for alphabet in alphabets:
            complete = completed_for(requested, matrix, alphabet)
            if not any(likely_mistakes(complete, matrix)):
                self._by_alphabet[alphabet if self._is_guessed else None] = _prepared(built(complete, matrix, session))

    def score(self, query: object, target: object) -> float | None:
        if not (pair := self._encoded(query, target)):
            return None
        (scoring, arguments, _), first, second = pair
        result = self._kernel(_SCORE, _SCORE_BUDGET, _MOST_FRONT_CELLS, *arguments, first, second)
        if not result:
            return None
        return result[0] if scoring.scale == 1 else scoring.numbers(np.array(result[:1]))[0]

    def align(self, query: object, target: object) -> Alignment | None:
        if not (pair := self._encoded(query, target)) or pair[0].scoring.gaps_go_right:
            return None
        (scoring, arguments, _), first, second = pair
        result = self._kernel(_CIGAR, _CIGAR_BUDGET, _MOST_FRONT_CELLS, *arguments, first, second)
        return result and Alignment(OnePair(first, second, scoring, result), 0)  # type: ignore[arg-type]

    def _encoded(self, query: object, target: object) -> tuple[_Prepared, bytes, bytes] | None:
        if not (type(query) is str is type(target) and self._by_alphabet and query.isascii() and target.isascii()):
            return None
        first, second = query.encode().translate(_ONLY_LETTERS), target.encode().translate(_ONLY_LETTERS)
        if INVALID in first or INVALID in second or not (0 < len(first) <= _LONGEST and 0 < len(second) <= _LONGEST):
            return None
        is_a_file_name = self._is_a_file_name
        if is_a_file_name(query) or is_a_file_name(target) or (self._matrix_name and is_a_file_name(self._matrix_name)):
            return None
        if not (query.isupper() and target.isupper()):
            check_letters_name_no_database(query)
            check_letters_name_no_database(target)
        if self._implies_protein and len(first) < SURELY_DNA_LENGTH > len(second):
            prepared = self._by_alphabet.get("protein")  # Letters this few never overrule the matrix.
        else:
            prepared = self._by_alphabet.get(obvious_alphabet(first, second) if self._is_guessed else None)
        if not prepared or len(first) > prepared.longest or len(second) > prepared.longest:
            return None
        return prepared, first, second


def _prepared(scoring: IntegerScoring) -> _Prepared | None:
    largest_step = max(scoring.highest, scoring.open + scoring.extend - scoring.lowest)
    if scoring.general_gaps or np.any(scoring.unscorable):
        return None
    classes = b"" if scoring.match_classes is None else scoring.match_classes.tobytes()
    arguments = (bytes_hold(scoring), _MOST_CELLS, scoring.packed.tobytes(), classes)
    return _Prepared(scoring, arguments, MAX_SCALED_SCORE // (4 * max(1, largest_step)))


def single_calls(keywords: dict[str, Any], session: Session | None = None) -> SingleCalls | None:
    """Returns the shortcuts for these keywords. With no session, it reuses those of an earlier call."""
    if not keywords.keys() <= _KEYWORDS or not instruction_sets():
        return None
    try:
        return SingleCalls(keywords, session) if session else _remembered(**keywords)
    except (TypeError, GpualignError):  # A list cannot be a key, and a wrong option is for the job to report.
        return None


@lru_cache(maxsize=64, typed=True)
def _remembered(**keywords: Any) -> SingleCalls:
    return SingleCalls(keywords, Session(is_lasting=False))


def align_directly(query: object, target: object, keywords: dict[str, Any]) -> Alignment | None:
    calls = single_calls(keywords)
    return calls.align(query, target) if calls else None
