"""The constants of the statistics of proteins. summed.py, chance_law.py and local_bias.py state their models.

Their values stand in constants.toml, which scripts/fit-constants writes.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

TABLE = Path(__file__).with_suffix(".toml")


@dataclass(frozen=True)
class QueryConstants:
    """Those that differ between a plain sequence and a profile."""

    # This is searched for the most relatives found.
    softening: float  # Scales the scores, since distant relatives are less alike than a matrix expects.
    # These are fitted to unrelated pairs.
    tail_slope: float
    tail_offset: float


@dataclass(frozen=True)
class SharedConstants:
    """Those of both kinds of query."""

    # These are searched for the most relatives found.
    open_surcharge: float  # The nats added to the cost of a gap's first letter, since a sum counts each of its places.
    extend_surcharge: float  # The same for each further letter.
    pair_gain: float  # The nats that each aligned pair gains, since the correction for bias takes from every pair.
    corner_share: float  # What a start near both first letters weighs, against all other starts. An end is alike.
    corner_side: float  # How many letters are near.
    # These are fitted to unrelated pairs.
    edge_power: float
    edge_length: float
    uncorrected_pair_gain: float  # Stands for pair_gain where bias is not corrected, so that the same tail holds.


@dataclass(frozen=True)
class ProteinConstants:
    """Those of the E-values of best alignments."""

    # Composition is taken from this many letters on each side, near and wide. These two are chosen, and not fitted.
    half_window: float
    wide_half_window: float
    penalty_share: float  # In the near window, each side's penalty is this share of the log of its mean odds.
    allowance: float  # This many nats of bias in the near window cost a hit nothing.
    wide_penalty_share: float  # These two are the same for the wide window.
    wide_allowance: float  # Below zero, an ordinary pair pays a little, and one of unlike composition does not.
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
        import tomllib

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
