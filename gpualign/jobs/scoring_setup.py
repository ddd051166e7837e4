"""From the options that a user gave to the scoring that the kernels take."""

import os
from collections.abc import Iterator
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

from gpualign.jobs.alphabet_guess import guess_alphabet
from gpualign.jobs.scoring_flags import flag_for_alphabet
from gpualign.jobs.session import Session
from gpualign.model.choices import Alphabet
from gpualign.model.errors import InputError, warn
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.matrix import Matrix
from gpualign.model.scoring import Scoring, completed, preset_alphabet
from gpualign.options.table import Options
from gpualign.seqio.scoring_files.matrices import load_matrix, named_matrix
from gpualign.seqio.source import Source


def scoring_of(options: Options) -> Scoring:
    """Returns `options.scoring`, overridden by the separate keywords that were given."""
    given: dict[str, Any] = {field.name: options.given.get(field.name) for field in fields(Scoring)}
    own = Scoring(**{name: value for name, value in given.items() if value is not None})
    base = options.scoring
    if base is None:
        return own
    if not isinstance(base, Scoring):
        raise InputError(f"scoring is a {type(base).__name__}: give a gpualign.Scoring, or name a matrix with matrix=")
    if base.gap is not None:
        base = replace(base, gap=None, gap_open=base.gap, gap_extend=base.gap)
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if own.free_ends is not None:
        changes["mode"] = own.mode
    elif own.mode not in (None, "global"):
        changes["free_ends"] = None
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


def load_scoring_files(requested: Scoring, session: Session) -> tuple[Scoring, Matrix | None]:
    """Returns the scoring with its gap costs as numbers, and the matrix that it names."""
    name, costs = requested.matrix, requested.gap_costs
    matrix = None if name is None else session.prepared(("matrix", repr(name)), lambda: load_matrix(name))
    if costs is None or callable(costs):
        return requested, matrix
    from gpualign.seqio.scoring_files.gap_costs import load_gap_costs

    if isinstance(costs, str | os.PathLike):
        return replace(
            requested, gap_costs=session.prepared(("gap costs", repr(costs)), lambda: load_gap_costs(costs))
        ), matrix
    return replace(requested, gap_costs=load_gap_costs(costs)), matrix


def scoring_for(
    requested: Scoring, queries: Source, targets: Source, session: Session, *, for_proteins: Scoring | None = None
) -> IntegerScoring:
    """Completes the requested scoring for these inputs. `for_proteins` replaces the usual defaults of proteins."""
    requested, matrix = load_scoring_files(requested, session)
    alphabet = _alphabet_for(requested, matrix, queries, targets)
    _check_one_alphabet(requested, alphabet)
    requested = completed_for(requested, matrix, alphabet, for_proteins)
    for mistake in likely_mistakes(requested, matrix):
        warn(mistake)
    return built(requested, matrix, session)


def completed_for(
    requested: Scoring, matrix: Matrix | None, alphabet: Alphabet, for_proteins: Scoring | None = None
) -> Scoring:
    if matrix and matrix.gap_scores is not None and requested.gap_costs is None and requested.gap is None:
        requested = replace(requested, gap_open=requested.gap_open or 0, gap_extend=requested.gap_extend or 0)
    return completed(requested, alphabet, for_proteins)


def likely_mistakes(scoring: Scoring, matrix: Matrix | None) -> Iterator[str]:
    """Yields a warning for each likely mistake, given a completed scoring and the matrix that the user named."""
    match, mismatch, opening, extension = scoring.match, scoring.mismatch, scoring.gap_open, scoring.gap_extend
    if match is not None and mismatch is not None:
        if mismatch > 0:
            yield f"--mismatch {mismatch:g} rewards unequal letters: for a penalty, give --mismatch {-mismatch:g}"
        elif match <= mismatch:
            yield f"--match {match:g} scores no higher than --mismatch {mismatch:g}: both are scores, not penalties"
        elif match <= 0 and scoring.mode in ("local", "overlap"):
            yield (
                f"with --match {match:g} nothing scores above zero, so every {scoring.mode} alignment is empty: "
                "give --mode global, or a positive --match"
            )
    is_affine = not scoring.gap_log and (matrix is None or matrix.gap_scores is None)
    if is_affine and opening is not None and extension is not None and opening < extension:
        yield (
            f"--gap-open {opening:g} is below --gap-extend {extension:g}, so a gap's first letter is its cheapest: "
            f"they may be swapped or, in BLAST's terms, stand for --gap-open {opening + extension:g}"
        )
    if matrix is not None and matrix.is_built_in and matrix.alphabet not in (None, scoring.alphabet):
        yield f"{matrix.name} is a matrix for {matrix.alphabet}, and --alphabet is {scoring.alphabet}: check both"


def built(requested: Scoring, matrix: Matrix | None, session: Session) -> IntegerScoring:
    if callable(requested.gap_costs):
        return IntegerScoring.build(requested, matrix or _built_in_matrix(requested))
    if matrix and not matrix.is_built_in:
        return session.prepared(requested, lambda: IntegerScoring.build(requested, matrix))
    return _built_in_scoring(requested)


def implied_alphabet(requested: Scoring, matrix: Matrix | None) -> Alphabet | None:
    return (matrix.alphabet if matrix else None) or preset_alphabet(requested)


def _alphabet_for(requested: Scoring, matrix: Matrix | None, queries: Source, targets: Source) -> Alphabet:
    if requested.alphabet != "auto":
        return requested.alphabet
    guess = guess_alphabet(queries, targets)
    implied = implied_alphabet(requested, matrix)
    if implied is None and requested.iupac and not guess.rules_out_dna:
        return "dna"
    if implied is None and guess.doubt:
        warn(guess.doubt)
    elif implied == "protein" and guess.is_certain:
        option = f"--matrix {matrix.name}" if matrix else f"--preset {requested.preset}"
        warn(f"the letters look like DNA, but {option} scores them as protein: drop it, or give --alphabet protein")
    return implied or guess.alphabet


def _check_one_alphabet(requested: Scoring, alphabet: Alphabet) -> None:
    """Refuses a preset or --iupac, if another option chose an alphabet that it does not serve."""
    if preset_alphabet(requested) not in (None, alphabet):
        complaint = f"--preset {requested.preset} is not for {alphabet}"
    elif requested.iupac and alphabet != "dna":
        complaint = "--iupac is for DNA, and these are scored as proteins"
    else:
        return
    if chooser := flag_for_alphabet(requested, alphabet):
        raise InputError(f"{complaint}: drop it, or drop {chooser}")


@lru_cache(maxsize=32)
def _built_in_scoring(requested: Scoring) -> IntegerScoring:
    """Returns a cached scoring, because building one takes longer than aligning a short pair."""
    return IntegerScoring.build(requested, _built_in_matrix(requested))


def _built_in_matrix(requested: Scoring) -> Matrix | None:
    return None if requested.matrix is None else named_matrix(str(requested.matrix))
