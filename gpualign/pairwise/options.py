"""The keywords that functions share, and the scheme that they come to."""

import os
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any, TypedDict

import numpy as np

from gpualign.model.alphabet import NUCLEOTIDES, ONLY_IN_PROTEINS, TABLE_SIDE, codes_of
from gpualign.model.batch import Array
from gpualign.model.choices import Alphabet, AlphabetChoice, BackendName, Devices, Mode, Preset, Progress, Strand
from gpualign.model.errors import InputError
from gpualign.model.matrix import Matrix
from gpualign.model.scheme import Scheme
from gpualign.model.scoring import GapCosts, Scoring, completed, preset_alphabet
from gpualign.seqio.gap_costs import load_gap_costs
from gpualign.seqio.matrices import load_matrix, named_matrix
from gpualign.seqio.source import Source

_SAMPLED_LETTERS = 200_000
_SURELY_DNA_LENGTH = 50  # Shorter runs of A, C, G and T could be a peptide.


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
    alphabet = scoring.alphabet
    if alphabet == "auto":
        guess = _guess_alphabet(queries, targets)
        alphabet = (matrix.alphabet if matrix else None) or preset_alphabet(scoring) or guess
    if scoring.gap_costs is not None and not callable(scoring.gap_costs):
        scoring = replace(scoring, gap_costs=load_gap_costs(scoring.gap_costs))
    elif matrix and matrix.gap_scores is not None and scoring.gap_costs is None and scoring.gap is None:
        scoring = replace(scoring, gap_open=scoring.gap_open or 0, gap_extend=scoring.gap_extend or 0)
    scoring = completed(scoring, alphabet)
    if (matrix and not matrix.is_built_in) or callable(scoring.gap_costs):
        return Scheme.build(scoring, matrix or _built_in_matrix(scoring))
    return _built_in_scheme(scoring)


@lru_cache(maxsize=32)
def _built_in_scheme(scoring: Scoring) -> Scheme:
    """Building one takes longer than aligning a short pair."""
    return Scheme.build(scoring, _built_in_matrix(scoring))


def _built_in_matrix(scoring: Scoring) -> Matrix | None:
    return None if scoring.matrix is None else named_matrix(str(scoring.matrix))


def _guess_alphabet(queries: Source, targets: Source) -> Alphabet:
    sides = [(source, _letter_counts(source)) for source in (queries, targets)]
    is_dna = [counts[NUCLEOTIDES].sum() >= 0.9 * counts.sum() for _, counts in sides]
    if is_dna[0] != is_dna[1]:
        (dna, dna_counts), (other, other_counts) = sides if is_dna[0] else sides[::-1]
        varied = np.count_nonzero(dna_counts[codes_of("ACGTU")]) >= 3
        if dna_counts.sum() >= _SURELY_DNA_LENGTH and varied and other_counts[ONLY_IN_PROTEINS].any():
            raise InputError(
                f"{dna.name} looks like DNA and {other.name} like protein: translate the DNA first, "
                "or give --alphabet protein if both are proteins"
            )
    return "dna" if all(is_dna) else "protein"


def _letter_counts(source: Source) -> Array:
    sequences = source.head().sequences
    sample = sequences.cut(np.zeros_like(sequences.starts), np.minimum(sequences.lengths, _SAMPLED_LETTERS))
    return np.bincount(sample.flat(), minlength=TABLE_SIDE)
