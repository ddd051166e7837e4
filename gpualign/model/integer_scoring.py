"""A scoring in whole numbers, as the kernels take it."""

from dataclasses import replace
from functools import cached_property, partial
from math import gcd

import numpy as np

from gpualign.model.alphabet import LETTERS, PADDING, TABLE_SIDE, codes_of
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Alphabet, End, Mode
from gpualign.model.errors import InputError
from gpualign.model.frozen import frozen
from gpualign.model.gaps import GapModel, Logarithmic
from gpualign.model.iupac import with_codes_matching
from gpualign.model.match_classes import match_classes
from gpualign.model.matrix import Matrix, identical_letters
from gpualign.model.scoring import ENDS, FREE_ENDS, Scoring

MAX_SCALED_SCORE = 2**30  # Half of 32 bits: the rest is room for padding and differences.
_FINEST = 10_000  # Users give three decimals, but the PFASUM matrices have four.


@frozen
class IntegerScoring:
    """Every score is the user's times `scale`. A gap of length k costs open + (k - 1) * extend.

    A query's codes are row numbers of `table`. The first TABLE_SIDE rows are the letters, so a sequence is the
    simplest profile. Any further rows are the positions of profiles.
    """

    table: Array  # [query code, target code]; codes that cannot be scored hold the lowest score.
    identical: Array
    open: int
    extend: int
    local: bool
    free_query_start: bool
    free_query_end: bool
    free_target_start: bool
    free_target_end: bool
    scale: int
    alphabet: Alphabet
    letter_scores: str  # For people: the matrix's name, or the match and mismatch.
    unscorable: tuple[Array, Array]  # The codes that a query, and a target, may not hold.
    general_gaps: GapModel | None = None  # In place of `open` and `extend`.
    shows_full_identity: bool = False  # In the pair view, for those who compare it with needle's.
    iupac: bool = False  # Whether `table` and `identical` let an ambiguity code match its bases.
    gaps_go_right: bool = (
        False  # Among equal optima. The kernels always put them left, so the planner turns pairs round.
    )
    rounding_errors: Array | None = None  # What to add to the letters' scores, if a finer matrix is known.

    @classmethod
    def build(cls, requested: Scoring, matrix: Matrix | None) -> "IntegerScoring":
        """From a completed scoring, and its matrix if it names one."""
        assert requested.alphabet != "auto"
        same = identical_letters(requested.alphabet, by_match=matrix is None)
        if matrix is None:
            assert requested.match is not None and requested.mismatch is not None
            scores = np.where(same, requested.match, requested.mismatch).astype(float)
            letter_scores = f"match {requested.match:g}, mismatch {requested.mismatch:g}"
        else:
            scores, letter_scores = matrix.over_codes(requested.alphabet), matrix.name
        if requested.iupac:
            scores, same = with_codes_matching(scores, same)
        margin = (0, TABLE_SIDE - len(LETTERS))
        scores = np.pad(scores, margin, constant_values=np.nan)
        known = ~np.isnan(scores)
        gaps = _gap_model(requested, matrix)
        values = np.rint(np.concatenate([scores[known], gaps.table, [gaps.step], gaps.letter_scores.ravel()]) * _FINEST)
        unit = 1 if gaps.function else gcd(_FINEST, *{int(value) for value in values})
        if np.abs(values).max() // unit > MAX_SCALED_SCORE // 16:
            raise InputError("the scores are too large for their decimals: make them smaller or rounder")
        scale = _FINEST // unit
        gaps = replace(
            gaps,
            table=np.rint(gaps.table * scale),
            step=round(gaps.step * scale),
            letter_scores=np.rint(gaps.letter_scores * scale),
            scale=scale,
        )
        scaled = np.rint(scores[known] * scale)
        table = np.full(scores.shape, min(-1, scaled.min()), np.int32)
        table[known] = scaled
        letters = np.arange(TABLE_SIDE) < len(LETTERS)
        finer = matrix.unrounded.over_codes(requested.alphabet) if matrix and matrix.unrounded else None
        free_ends = requested.free_ends or FREE_ENDS[requested.mode or "local"]
        return cls(
            table=table,
            identical=np.pad(same, margin),
            open=int(gaps.table[0]),
            extend=int(gaps.step),
            local=requested.mode == "local",
            free_query_start="query-start" in free_ends,
            free_query_end="query-end" in free_ends,
            free_target_start="target-start" in free_ends,
            free_target_end="target-end" in free_ends,
            scale=scale,
            alphabet=requested.alphabet,
            letter_scores=letter_scores,
            unscorable=(letters & ~known.any(axis=1), letters & ~known.any(axis=0)),
            general_gaps=None if gaps.affine and gaps.adjacent and not gaps.letter_scores.any() else gaps,
            shows_full_identity=requested.preset == "needle",
            iupac=requested.iupac,
            gaps_go_right=requested.gap_placement == "right",
            rounding_errors=None if finer is None else np.pad(finer * scale, margin) - table,
        )

    def with_profile(self, scores: Array, consensus: Array) -> tuple["IntegerScoring", Array]:
        """Returns this scoring with a row for each position of a profile, and the query that names those rows.

        `scores` is [position, letter], already scaled. A CIGAR compares targets with the letters of `consensus`.
        """
        assert not self.general_gaps
        rows = np.full((len(scores), TABLE_SIDE), scores.min(initial=self.lowest), np.int32)
        rows[:, : len(LETTERS)] = scores
        table, identical = np.vstack([self.table, rows]), np.vstack([self.identical, self.identical[consensus]])
        return replace(self, table=table, identical=identical), np.arange(len(self.table), len(table), dtype=np.uint32)

    def narrowed_to(self, queries: Batch) -> tuple["IntegerScoring", Batch]:
        """Returns this scoring without the rows of other profiles, and these queries as they name what is left.

        A worker is then not sent the profiles of a whole batch.
        """
        if not self.position_specific:
            return self, queries
        queries = queries.trimmed()
        is_kept = np.arange(len(self.table)) < TABLE_SIDE
        is_kept[queries.data] = True
        scoring = replace(self, table=self.table[is_kept], identical=self.identical[is_kept])
        new_codes = scoring.query_codes(np.cumsum(is_kept) - 1)
        return scoring, replace(queries, data=new_codes[queries.data])

    def for_gapless(self, factor: float) -> "IntegerScoring":
        """Returns the table times `factor`, within the range that the gapless kernels take."""
        table = np.rint(self.table * factor).clip(-128, 32).astype(np.int32)
        table[PADDING], table[:, PADDING] = -1, 0
        return replace(self, table=table)

    @property
    def is_free(self) -> tuple[bool, bool, bool, bool]:
        """Whether each of ENDS is free."""
        return self.free_query_start, self.free_query_end, self.free_target_start, self.free_target_end

    @property
    def free_ends(self) -> tuple[End, ...]:
        return tuple(end for end, is_free in zip(ENDS, self.is_free, strict=True) if is_free)

    @cached_property
    def mode(self) -> Mode | None:
        """The mode that has these free ends, if one has."""
        return "local" if self.local else next((mode for mode in FREE_ENDS if FREE_ENDS[mode] == self.free_ends), None)

    @property
    def free_target_ends(self) -> bool:
        return self.free_target_start and self.free_target_end

    @cached_property
    def as_global(self) -> "IntegerScoring":
        ends = {
            "free_query_start": False,
            "free_query_end": False,
            "free_target_start": False,
            "free_target_end": False,
        }
        return replace(self, local=False, **ends)  # type: ignore[arg-type]

    @property
    def position_specific(self) -> bool:
        return len(self.table) > TABLE_SIDE

    def query_codes(self, codes: Array) -> Array:
        """Returns the codes in the width that the kernels read with this scoring."""
        return codes.astype(np.uint32 if self.position_specific else np.uint8, copy=False)

    @cached_property
    def gaps(self) -> GapModel:
        return self.general_gaps or GapModel(np.array([float(self.open)]), self.extend)

    @cached_property
    def substitutions(self) -> Array:
        """The table without the codes that cannot be scored."""
        scorable = (np.flatnonzero(~codes[: len(LETTERS)]) for codes in self.unscorable)
        scores: Array = self.table[np.ix_(*scorable)]
        return scores

    @cached_property
    def highest(self) -> int:
        return max(0, int(self.table.max()))

    @cached_property
    def lowest(self) -> int:
        return int(self.table.min())

    @property
    def u_is_t(self) -> bool:
        """As in all DNA, unless a matrix file gives U scores of its own."""
        u, t = codes_of("UT")
        return self.alphabet == "dna" and all(np.array_equal(side[u], side[t]) for side in (self.table, self.table.T))

    @property
    def cheap_open(self) -> bool:
        return self.open < self.extend

    @cached_property
    def packed(self) -> Array:
        """The IntegerScoring struct of kernels/common/types.h, followed by its rows."""
        rows = self.table.astype(np.int32, order="C")
        rows[:, -1] = np.packbits(self.identical.ravel(), bitorder="little").view("<i4")
        scalars = [self.open, self.extend, self.highest, self.lowest]
        flags = [self.local, *self.is_free, self.position_specific]
        return np.concatenate([scalars, flags, rows.ravel()], dtype=np.int32)

    @cached_property
    def match_classes(self) -> Array | None:
        """The MatchClasses struct, if DNA or all letters score only as a match or a mismatch."""
        return None if self.position_specific else match_classes(self.table, self.identical)

    @cached_property
    def transposed(self) -> "IntegerScoring":
        """Gives the same scores with query and target exchanged."""
        assert not self.position_specific, "a profile can only be the query"
        return replace(
            self,
            table=self.table.T,
            identical=self.identical.T,
            free_query_start=self.free_target_start,
            free_query_end=self.free_target_end,
            free_target_start=self.free_query_start,
            free_target_end=self.free_query_end,
            unscorable=self.unscorable[::-1],
            general_gaps=self.general_gaps and self.general_gaps.transposed(),
        )

    def edge(self, length: int, *, free: bool) -> Array:
        """The (score, gap) border along one edge of a whole table, corner first."""
        border = np.zeros((length + 1, 2), np.int32)
        if not free:
            border[1:, 0] = -self.open - np.arange(length) * self.extend
        if not self.local:
            border[:, 1] = border[:, 0] - self.open
        return border

    def depth(self, query_lengths: Array, target_lengths: Array) -> Array:
        """How far below zero any value in each table can go."""
        step = self.open + self.extend - self.lowest
        if self.local:
            return np.full_like(query_lengths + target_lengths, step)
        if self.free_query_start and self.free_target_start:
            gap_letters = np.minimum(query_lengths, target_lengths)
        else:
            gap_letters = query_lengths * (not self.free_query_start) + target_lengths * (not self.free_target_start)
        depth: Array = step + 2 * self.open + gap_letters * self.extend
        return depth

    def perfect_scores(self, queries: Batch) -> Array:
        """What each query would score if every letter met its best partner."""
        return queries.sums(self.table.max(axis=1).clip(0)[queries.flat()])

    def check_range(self, query_lengths: Array, target_lengths: Array) -> None:
        height = np.minimum(query_lengths, target_lengths) * self.highest
        reach = np.maximum(height, self.depth(query_lengths, target_lengths))
        if reach.max(initial=0) > MAX_SCALED_SCORE:
            worst = reach.argmax()
            raise InputError(
                f"sequences of {query_lengths[worst]:,} and {target_lengths[worst]:,} letters could score beyond "
                f"±{MAX_SCALED_SCORE // self.scale:,}, the limit for this scoring: use smaller scores, "
                "fewer decimals or shorter regions"
            )

    def unscaled(self, scores: Array) -> Array:
        """Scores as the user counts them: integers unless the scoring has decimals."""
        return scores.astype(np.int64) if self.scale == 1 else scores / self.scale

    def numbers(self, scores: Array) -> list[float]:
        """Unscaled Python numbers, of which the whole ones are int."""
        values: list[float] = self.unscaled(scores).tolist()
        return values if self.scale == 1 else [int(value) if value % 1 == 0 else value for value in values]

    def describe(self) -> str:
        opening, extension = self.numbers(np.array([self.open, self.extend]))
        mode = self.mode or f"global, with free {' and '.join(self.free_ends)}"
        costs = self.gaps.description or f"a gap of length k costs {opening} + (k-1)*{extension}"
        letters = ", and its letters score as the matrix says" if self.gaps.letter_scores.any() else ""
        pairs = self.letter_scores + ", and IUPAC codes match their bases" * self.iupac
        return f"{mode}; {pairs}; {costs}{letters}{'' if self.gaps.adjacent else '; no adjacent gaps'}"


def are_profiles(queries: Batch) -> Array:
    """Returns which of `queries` have rows of their own in a scoring's table."""
    return queries.sums(queries.flat() >= TABLE_SIDE) > 0


def _gap_model(requested: Scoring, matrix: Matrix | None) -> GapModel:
    """In the user's units."""
    assert requested.alphabet != "auto"
    letter_scores = np.zeros((2, TABLE_SIDE))
    if matrix is not None:
        letter_scores[:, : len(LETTERS)] = matrix.gap_scores_over_codes(requested.alphabet)
    model = partial(GapModel, letter_scores=letter_scores, adjacent=requested.adjacent_gaps)
    if callable(requested.gap_costs):
        return model(np.zeros(1), function=requested.gap_costs, description="gap costs come from a function")
    if requested.gap_costs is not None:
        table = np.array(requested.gap_costs, float)
        step = max(0.0, round(np.diff(table, prepend=0)[-1], 3))
        shown = ", ".join(f"{cost:g}" for cost in table[:6]) + (", ..." if len(table) > 6 else "")
        return model(table, step, description=f"gaps of length 1 on cost {shown}, then {step:g} more a letter")
    assert requested.gap_open is not None and requested.gap_extend is not None
    if requested.gap_log:
        description = f"a gap of length k costs {requested.gap_open:g} + {requested.gap_extend:g}*ln(k)"
        return model(
            np.zeros(1), function=Logarithmic(requested.gap_open, requested.gap_extend), description=description
        )
    return model(np.array([requested.gap_open], float), requested.gap_extend)
