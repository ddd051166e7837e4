"""Encoded sequences with their header lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpualign.model.batch import Batch, Selection

MAX_SEQUENCE_LENGTH = 2**30 - 1  # A CIGAR run keeps its length in 30 bits.


def decode_text(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def id_of(title: bytes) -> str:
    words = decode_text(title).split(maxsplit=1)
    return words[0] if words else "unnamed"


@dataclass(frozen=True, eq=False)
class Records:
    sequences: Batch
    titles: Batch
    qualities: Batch | None = None

    @classmethod
    def join(cls, parts: Sequence["Records"]) -> "Records":
        if len(parts) == 1:
            return parts[0]
        qualities = None
        if any(part.qualities is not None for part in parts):
            qualities = Batch.join([part.qualities or Batch.of([b""] * len(part)) for part in parts])
        sequences = Batch.join([part.sequences for part in parts])
        return cls(sequences, Batch.join([part.titles for part in parts]), qualities)

    def __len__(self) -> int:
        return len(self.sequences)

    def take(self, selection: Selection) -> "Records":
        qualities = None if self.qualities is None else self.qualities.take(selection)
        return Records(self.sequences.take(selection), self.titles.take(selection), qualities)

    def trimmed(self) -> "Records":
        qualities = None if self.qualities is None else self.qualities.trimmed()
        return Records(self.sequences.trimmed(), self.titles.trimmed(), qualities)

    def id(self, index: int) -> str:
        return id_of(self.titles[index].tobytes())

    def ids(self) -> list[str]:
        titles, inverse = self.titles.distinct()
        ids: list[str] = np.array([id_of(title) for title in titles.pieces()], object)[inverse].tolist()
        return ids
