"""The constants of the statistics of proteins. summed.py, chance_law.py and local_bias.py state their models.

Their values stand in constants.toml, which scripts/fit-constants writes.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

TABLE = Path(__file__).with_suffix(".toml")


@dataclass(frozen=True)
class QueryConstants:
    """Those that differ between a plain sequence and a profile."""

    # These four are searched for the most relatives found.
    softening: float  # Scales the scores, since distant relatives are less alike than a matrix expects.
    open_surcharge: float  # The nats added to the cost of a gap's first letter, since a sum counts each of its places.
    extend_surcharge: float  # The same for each further letter.
    bonus: float  # Each aligned pair gains bonus / (query length + bonus_offset) nats, which favours the whole query.
    # These two are fitted to unrelated pairs.
    tail_merit: float  # The merit at the start of the tail.
    tail_scale: float  # Beyond it, the merit rises by 1 with each tail_scale * (1 + sd) nats.


@dataclass(frozen=True)
class SharedConstants:
    """Those of both kinds of query. Only `length_exponent` is fitted, and the others are chosen."""

    bonus_offset: float
    # The regression on the decoys leans on usual slopes, each with the weight of this many decoys.
    length_slope: float
    length_weight: float
    curvature_weight: float  # The usual curvature is 0.
    composition_slope: float
    composition_weight: float
    outlier_sds: float  # A decoy that lies further from the regression is left out of it.
    # The tail starts this many standard deviations above the regression.
    tail_start_sds: float
    # It widens as (query length / usual_length) ** length_exponent, between the shortest and the longest length.
    length_exponent: float
    usual_length: float
    shortest_length: float
    longest_length: float
    # A reversed target whose merit exceeds this shows a bias that both sides share.
    chance_merit: float
    bias_cost: float  # The most merit that a hit loses for each unit of that excess.
    biased_slope: float  # A hit that bias explains keeps this much merit for each e-fold of its merit beyond chance.


@dataclass(frozen=True)
class ProteinConstants:
    """Those of the E-values of best alignments."""

    # Composition is taken from this many letters on each side, near and wide. These two are chosen, and not fitted.
    half_window: float
    wide_half_window: float
    penalty_share: float  # In the near window, each side's penalty is this share of the log of its mean odds.
    allowance: float  # This many nats of bias in the near window cost a hit nothing.
    real_excess: float  # Unrelated real proteins have this many times the chance alignments of random ones.
    frame_share: float  # The frames of a gene, most of which hold stops, have this share of those of proteins.


@dataclass(frozen=True)
class Constants:
    sequence: QueryConstants
    profile: QueryConstants
    shared: SharedConstants
    protein: ProteinConstants
    laws: dict[str, dict[str, float]]  # The fields of the ChanceLaw of each common scoring, by the scoring's name.

    @classmethod
    def parse(cls, text: str) -> "Constants":
        """Returns the constants that `text` gives, in the form of constants.toml."""
        table = tomllib.loads(text)
        return cls(
            sequence=QueryConstants(**table["sequence"]),
            profile=QueryConstants(**table["profile"]),
            shared=SharedConstants(**table["shared"]),
            protein=ProteinConstants(**table["protein"]),
            laws=table.get("laws", {}),
        )


@cache
def shipped_constants() -> Constants:
    """Returns the constants of constants.toml."""
    return Constants.parse(TABLE.read_text())
