"""Which frames of DNA are read as protein, and the way back from a frame to its bases."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.choices import Strand, Translate
from gpualign.model.frames import Frames, span_as_given
from gpualign.model.records import Records

CODON = 3
# A translated record's frame, and the number of bases in the record that it came from.
ORIGIN = np.dtype([("frame", "<i4"), ("bases", "<i4")])


@dataclass(frozen=True)
class Translation:
    """How one side of a search is read."""

    frames: Frames
    genetic_code: int

    @classmethod
    def of(cls, strand: Strand, genetic_code: int) -> "Translation":
        plus_frames = () if strand == "minus" else (1, 2, 3)
        minus_frames = () if strand == "plus" else (-1, -2, -3)
        return cls(plus_frames + minus_frames, genetic_code)


class Translations(NamedTuple):
    """How both sides of a search are read."""

    query: Translation | None = None
    target: Translation | None = None

    @classmethod
    def of(cls, side: Translate | None, strand: Strand, genetic_code: int) -> "Translations":
        """`strand` limits the frames of the query if that is translated, and else those of the target."""
        chosen, whole = Translation.of(strand, genetic_code), Translation.of("both", genetic_code)
        sides = {None: (None, None), "query": (chosen, None), "target": (None, chosen), "both": (chosen, whole)}
        return cls(*sides[side])

    @property
    def are_used(self) -> bool:
        return any(self)

    @property
    def query_frames(self) -> int:
        """The records that each query becomes."""
        return len(self.query.frames) if self.query else 1

    @property
    def target_frames(self) -> int:
        return len(self.target.frames) if self.target else 1


def origins_of(records: Records) -> Array | None:
    """Returns the ORIGIN of each record, or None if they were not translated."""
    return None if records.origins is None else records.origins.data[records.origins.starts]


def span_in_bases(starts: Array, ends: Array, origins: Array) -> tuple[Array, Array]:
    """Converts coordinates in translated records to coordinates in the DNA as it was given."""
    skipped = np.abs(origins["frame"]) - 1
    return span_as_given(CODON * starts + skipped, CODON * ends + skipped, origins["bases"], origins["frame"])
