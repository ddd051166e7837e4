"""The keywords that functions share, and the scheme that they come to."""

import os
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any, TypedDict

from gpualign.model.choices import (
    Alphabet,
    AlphabetChoice,
    BackendName,
    Devices,
    InputFormat,
    Mode,
    Preset,
    Progress,
    Strand,
)
from gpualign.model.errors import InputError, warn
from gpualign.model.matrix import Matrix
from gpualign.model.scheme import Scheme
from gpualign.model.scoring import GapCosts, Scoring, completed, preset_alphabet
from gpualign.pairwise.alphabet_guess import guess_alphabet
from gpualign.pairwise.mistakes import likely_mistakes
from gpualign.seqio.gap_costs import load_gap_costs
from gpualign.seqio.matrices import load_matrix, named_matrix
from gpualign.seqio.source import Source


class Options(TypedDict, total=False):
    """The keywords that every function takes. Those of Scoring override the fields of `scoring`."""

    scoring: Scoring | None
    mode: Mode | None
    matrix: str | os.PathLike[str] | None
    match: float | None
    mismatch: float | None
    gap_open: float | None
    gap_extend: float | None
    gap: float | None
    gap_costs: GapCosts | None
    gap_log: bool
    adjacent_gaps: bool
    preset: Preset | None
    alphabet: AlphabetChoice
    strand: Strand | None
    input_format: InputFormat
    backend: BackendName
    threads: int | None
    devices: Devices | None
    progress: Progress | None


class BatchOptions(Options, total=False):
    """Those of the functions that can run on a cluster, and resume."""

    client: Any
    checkpoint: str | os.PathLike[str] | None


def scoring_of(options: Options) -> Scoring:
    given: dict[str, Any] = {field.name: options.get(field.name) for field in fields(Scoring)}
    own = Scoring(**{name: value for name, value in given.items() if value is not None})
    base = options.get("scoring")
    if base is None:
        return own
    if not isinstance(base, Scoring):
        raise InputError(f"scoring is a {type(base).__name__}: give a gpualign.Scoring, or name a matrix with matrix=")
    if base.gap is not None:
        base = replace(base, gap=None, gap_open=base.gap, gap_extend=base.gap)
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if own.gap is not None:
        changes |= {"gap_open": None, "gap_extend": None}
    if own.gap_costs is not None:
        changes |= {"gap_open": None, "gap_extend": None, "gap_log": False}
    if own._has_affine_costs or own.gap_log:
        changes |= {"gap_costs": None}
    if own.matrix is not None:
        changes |= {"match": None, "mismatch": None}
    if own._scores_by_identity:
        changes |= {"matrix": None}
    return replace(base, **changes)


def scheme_for(scoring: Scoring, queries: Source, targets: Source) -> Scheme:
    matrix = None if scoring.matrix is None else load_matrix(scoring.matrix)
    alphabet = _alphabet_for(scoring, matrix, queries, targets)
    if scoring.gap_costs is not None and not callable(scoring.gap_costs):
        scoring = replace(scoring, gap_costs=load_gap_costs(scoring.gap_costs))
    elif matrix and matrix.gap_scores is not None and scoring.gap_costs is None and scoring.gap is None:
        scoring = replace(scoring, gap_open=scoring.gap_open or 0, gap_extend=scoring.gap_extend or 0)
    scoring = completed(scoring, alphabet)
    for mistake in likely_mistakes(scoring, matrix):
        warn(mistake)
    if (matrix and not matrix.is_built_in) or callable(scoring.gap_costs):
        return Scheme.build(scoring, matrix or _built_in_matrix(scoring))
    return _built_in_scheme(scoring)


def _alphabet_for(scoring: Scoring, matrix: Matrix | None, queries: Source, targets: Source) -> Alphabet:
    if scoring.alphabet != "auto":
        return scoring.alphabet
    guess = guess_alphabet(queries, targets)
    implied = (matrix.alphabet if matrix else None) or preset_alphabet(scoring)
    if implied is None and guess.doubt:
        warn(guess.doubt)
    elif implied == "protein" and guess.is_certain:
        option = f"--matrix {matrix.name}" if matrix else f"--preset {scoring.preset}"
        warn(f"the letters look like DNA, but {option} scores them as protein: drop it, or give --alphabet protein")
    return implied or guess.alphabet


@lru_cache(maxsize=32)
def _built_in_scheme(scoring: Scoring) -> Scheme:
    """Building one takes longer than aligning a short pair."""
    return Scheme.build(scoring, _built_in_matrix(scoring))


def _built_in_matrix(scoring: Scoring) -> Matrix | None:
    return None if scoring.matrix is None else named_matrix(str(scoring.matrix))
