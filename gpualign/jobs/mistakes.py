"""Scorings that are allowed, but more likely a slip than meant."""

from collections.abc import Iterator

from gpualign.model.matrix import Matrix
from gpualign.model.scoring import Scoring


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
