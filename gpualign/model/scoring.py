"""The scoring that a user asks for, checked, with presets and defaults filled in."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, get_args

from gpualign.model.choices import Alphabet, AlphabetChoice, End, GapPlacement, Mode, Preset, check_choice
from gpualign.model.errors import InputError

MAX_VALUE = 1_000_000
GapCosts = Sequence[float] | Callable[[int], float] | str | os.PathLike[str]
ENDS: tuple[End, ...] = get_args(End)
FREE_ENDS: dict[Mode, tuple[End, ...]] = {"global": (), "fit": ENDS[2:], "overlap": ENDS, "local": ENDS}


def check_value(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}: give a finite number")
    number = float(value)
    if abs(number) > MAX_VALUE:
        raise InputError(f"{name} is {number:g}: the limit is ±{MAX_VALUE:,}")
    if abs(number * 1000 - round(number * 1000)) > 1e-6:
        raise InputError(f"{name} is {number}: scores are exact to three decimals, so round it")


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """How alignments are scored. What is left as None comes from the preset, else from the defaults.

    The defaults are local mode, with BLOSUM62 and gaps of 12/1 for protein, and +2/-3 and 7/2 for DNA.

    Args:
        mode: local, global, overlap or fit.
        matrix: A built-in substitution matrix, or a file in NCBI's format.
        match: The score of two equal letters, in place of a matrix.
        mismatch: The score of two unequal letters.
        gap_open: The cost of a gap's first letter.
        gap_extend: The cost of each further letter.
        gap: The cost of every letter of a gap, in place of those two.
        gap_costs: The costs of gaps of length 1, 2, 3 and so on, a file of them, or a function of the length.
        gap_log: Whether a gap of length k costs `gap_open + gap_extend * ln(k)`.
        adjacent_gaps: Whether an insertion may touch a deletion.
        preset: Another aligner, whose mode, matrix and gap costs are the defaults.
        alphabet: dna, protein, or auto to go by the matrix or the letters.
        iupac: Whether a DNA ambiguity code matches each base that it stands for. An N in a target never does.
        free_ends: The overhangs that cost nothing in a global alignment, as a list or joined by commas. They are
            query-start, query-end, target-start and target-end.
        gap_placement: Whether a gap goes to the left or to the right, where several places score the same.

    Example:
        >>> scoring = gpualign.Scoring(mode="global", match=1, mismatch=-1, gap=2)
        >>> gpualign.align("ACGT", "AGT", scoring=scoring).score
        1
    """

    mode: Mode | None = None
    matrix: str | os.PathLike[str] | None = None
    match: float | None = None
    mismatch: float | None = None
    gap_open: float | None = None
    gap_extend: float | None = None
    gap: float | None = None
    gap_costs: GapCosts | None = None
    gap_log: bool = False
    adjacent_gaps: bool = True
    preset: Preset | None = None
    alphabet: AlphabetChoice = "auto"
    iupac: bool = False
    free_ends: str | Sequence[End] | None = None
    gap_placement: GapPlacement = "left"

    def __post_init__(self) -> None:
        check_choice("--gap-placement", self.gap_placement, GapPlacement)
        check_choice("--alphabet", self.alphabet, AlphabetChoice)
        if self.mode is not None:
            check_choice("--mode", self.mode, Mode)
        if self.free_ends is not None:
            object.__setattr__(self, "free_ends", _ends_in(self.free_ends))
            if self.mode not in (None, "global"):
                raise InputError(f"--free-ends is for global alignment: drop it, or drop --mode {self.mode}")
        if self.preset is not None:
            check_choice("--preset", self.preset, Preset)
        for field in ("match", "mismatch", "gap_open", "gap_extend", "gap"):
            option = "--" + field.replace("_", "-")
            value = getattr(self, field)
            if value is not None:
                check_value(option, value)
                if field.startswith("gap") and value < 0:
                    raise InputError(f"{option} is {value:g}: gap costs are penalties, so give {-value:g}")
        if self.matrix is not None and not isinstance(self.matrix, str | os.PathLike):
            raise InputError(f"matrix is a {type(self.matrix).__name__}: give a built-in name, or a file's path")
        if self.matrix is not None and self._scores_by_identity:
            raise InputError("--matrix and --match/--mismatch both score letters: give one or the other")
        if self.gap is not None and (self.gap_open is not None or self.gap_extend is not None):
            raise InputError("--gap sets both --gap-open and --gap-extend: give one or the other")
        if self.gap_costs is not None and (self.gap_log or self._has_affine_costs):
            raise InputError("--gap-costs gives every cost: drop --gap, --gap-open, --gap-extend and --gap-log")

    @property
    def _has_affine_costs(self) -> bool:
        return any(cost is not None for cost in (self.gap, self.gap_open, self.gap_extend))

    @property
    def _scores_by_identity(self) -> bool:
        return self.match is not None or self.mismatch is not None


def _ends_in(given: object) -> tuple[End, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"--free-ends is {given!r}: name some of {', '.join(ENDS)}")
    names = given.replace(",", " ").split() if isinstance(given, str) else list(given)
    for name in names:
        if name not in ENDS:
            raise InputError(f"--free-ends: there is no end {name!r}; choose from {', '.join(ENDS)}")
    return tuple(end for end in ENDS if end in names)


def _defaults(mode: Mode, letters: str | tuple[int, int], gap_open: float, gap_extend: float) -> Scoring:
    if isinstance(letters, str):
        return Scoring(mode=mode, matrix=letters, gap_open=gap_open, gap_extend=gap_extend)
    return Scoring(mode=mode, match=letters[0], mismatch=letters[1], gap_open=gap_open, gap_extend=gap_extend)


_BLASTP = _defaults("local", "BLOSUM62", 12, 1)
_BLASTN = _defaults("local", (2, -3), 7, 2)
FOR_DISTANT_PROTEINS = _defaults("local", "PFASUM43R", 16, 1)
_LCS = _defaults("global", (1, 0), 0, 0)
_PRESETS: dict[Preset | None, dict[Alphabet, Scoring]] = {
    None: {"protein": _BLASTP, "dna": _BLASTN},
    "blastp": {"protein": _BLASTP},
    "blastn": {"dna": _BLASTN},
    "ssearch": {"protein": _defaults("local", "BLOSUM50", 12, 2), "dna": _defaults("local", (5, -4), 16, 4)},
    "needle": {
        "protein": _defaults("overlap", "BLOSUM62", 10, 0.5),
        "dna": _defaults("overlap", "EDNAFULL", 10, 0.5),
    },
    "water": {
        "protein": _defaults("local", "BLOSUM62", 10, 0.5),
        "dna": _defaults("local", "EDNAFULL", 10, 0.5),
    },
    "lcs": {"protein": _LCS, "dna": _LCS},
}


def preset_alphabet(scoring: Scoring) -> Alphabet | None:
    """Returns the preset's alphabet, or None if the preset serves both."""
    alphabets = list(_PRESETS[scoring.preset])
    return alphabets[0] if len(alphabets) == 1 else None


def completed(scoring: Scoring, alphabet: Alphabet, for_proteins: Scoring | None = None) -> Scoring:
    """Returns the scoring with every unset value filled in from the preset or the defaults.

    `for_proteins` replaces the defaults of proteins, unless the scoring says how letters score.
    """
    if alphabet not in _PRESETS[scoring.preset]:
        raise InputError(f"--preset {scoring.preset} is not for {alphabet}: choose another preset, or none")
    if scoring.iupac and alphabet != "dna":
        raise InputError("--iupac is for DNA, and these are scored as proteins: drop it, or give --alphabet dna")
    base = _PRESETS[scoring.preset][alphabet]
    scores_letters = scoring.preset is not None or scoring.matrix is not None or scoring._scores_by_identity
    if for_proteins and alphabet == "protein" and not scores_letters:
        base = for_proteins
    given: dict[str, Any] = {name: value for name, value in vars(scoring).items() if value is not None}
    if scoring.gap is not None:
        given |= {"gap": None, "gap_open": scoring.gap, "gap_extend": scoring.gap}
    if scoring.matrix is not None:
        given |= {"match": None, "mismatch": None}
    if scoring._scores_by_identity:
        given |= {"matrix": None}
    if scoring.gap_costs is not None:
        given |= {"gap_open": None, "gap_extend": None}
    if scoring.free_ends is not None:
        given["mode"] = "global"
    given["alphabet"] = alphabet
    result = replace(base, **given)
    if result.matrix is None and (result.match is None or result.mismatch is None):
        raise InputError("--match and --mismatch go together: give both")
    return result
