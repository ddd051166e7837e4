"""DNA read as protein. Each frame of a record becomes a record of its own, which remembers where it came from."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpualign.model.alphabet import TABLE_SIDE, reverse_complement
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Strand, Translate
from gpualign.model.frames import Frames, span_as_given
from gpualign.model.genetic_codes import codon_table
from gpualign.model.records import Records

CODON = 3
# A translated record's frame, and the number of bases in the record that it came from.
ORIGIN = np.dtype([("frame", "<i4"), ("bases", "<i4")])
_CODONS_AT_ONCE = 1 << 18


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

    def __call__(self, records: Records) -> Records:
        """Returns every frame of the first record, then every frame of the second, and so on."""
        rows = np.repeat(np.arange(len(records)), len(self.frames))
        origins = np.zeros(len(rows), ORIGIN)
        origins["frame"] = np.tile(self.frames, len(records))
        origins["bases"] = records.sequences.lengths[rows]
        bases = Batch.packed(records.sequences.flat(), records.sequences.lengths)
        sequences = self._read(bases, codon_table(self.genetic_code), complements=True)
        marks = None
        if records.lower_case is not None:
            has_a_mark = np.indices((TABLE_SIDE,) * CODON).sum(axis=0).clip(max=1).astype(np.uint8)
            marks = self._read(replace(bases, data=records.lower_case_letters().view(np.uint8)), has_a_mark)
        repeated = records.take(rows)
        return Records(
            sequences,
            repeated.titles,
            lower_case=marks,
            origins=Batch.from_rows(origins[:, None]),
            places=repeated.places,
        )

    def _read(self, bases: Batch, table: Array, *, complements: bool = False) -> Batch:
        """Reads all the records end to end in each phase. A record's frame is then a span of one of those readings."""
        size = len(bases.data)
        signs = sorted({int(np.sign(frame)) for frame in self.frames}, reverse=True)
        per_phase = size // CODON + 1
        letters = np.zeros((len(signs), CODON, per_phase), np.uint8)
        starts = []
        for strand_letters, sign in zip(letters, signs, strict=True):
            data = bases.data
            if sign < 0:
                data = reverse_complement(bases).data if complements else data[::-1]
            for phase in range(CODON):
                _look_up_codons(data[phase:], table, strand_letters[phase])
        for frame in self.frames:
            first = (bases.starts if frame > 0 else size - bases.starts - bases.lengths) + abs(frame) - 1
            reading = signs.index(np.sign(frame)) * CODON + first % CODON
            starts.append(reading * per_phase + np.minimum(first // CODON, per_phase - 1))
        lengths = ((bases.lengths[:, None] - np.abs(self.frames) + 1) // CODON).clip(0)
        return Batch(letters.ravel(), np.stack(starts, axis=1).ravel(), lengths.ravel())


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


def _look_up_codons(bases: Array, table: Array, out: Array) -> None:
    codons = bases[: len(bases) // CODON * CODON].reshape(-1, CODON)
    for start in range(0, len(codons), _CODONS_AT_ONCE):
        first, second, third = codons[start : start + _CODONS_AT_ONCE].T
        numbers = (first.astype(np.uint16) * TABLE_SIDE + second) * TABLE_SIDE + third
        out[start : start + len(numbers)] = table.ravel().take(numbers)


def origins_of(records: Records) -> Array | None:
    """Returns the ORIGIN of each record, or None if they were not translated."""
    return None if records.origins is None else records.origins.data[records.origins.starts]


def span_in_bases(starts: Array, ends: Array, origins: Array) -> tuple[Array, Array]:
    """Converts coordinates in translated records to coordinates in the DNA as it was given."""
    skipped = np.abs(origins["frame"]) - 1
    return span_as_given(CODON * starts + skipped, CODON * ends + skipped, origins["bases"], origins["frame"])
