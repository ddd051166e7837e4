"""Encoded sequences with their header lines."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from gpualign.model.alphabet import LOWER_CASE
from gpualign.model.batch import Array, Arrays, Batch, Selection
from gpualign.model.frozen import frozen

MAX_SEQUENCE_LENGTH = 2**30 - 1  # A CIGAR run keeps its length in 30 bits.
NOTE_MARK = b" \0"  # What follows it in a title is no part of the header. See blast_names.py.


def decode_text(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def id_of(title: bytes) -> str:
    words = decode_text(title).split(maxsplit=1)
    return words[0] if words else "unnamed"


def header_of(title: bytes) -> str:
    return decode_text(title.partition(NOTE_MARK)[0]).strip() or id_of(title)


@frozen
class Records:
    """A batch of records. One that has no qualities, or no lower-case marks, has an empty span in that field."""

    sequences: Batch
    titles: Batch
    qualities: Batch | None = None
    lower_case: Batch | None = None  # 1 for each lower-case letter. It is kept only on request.
    origins: Batch | None = None  # For translated records, one ORIGIN each. See model/translation.py.
    places: Array | None = None  # Each record's place in its input, where that is known.
    profiles: Array | None = None  # For profiles, the Profile that each record is the letters of.
    unmasked: Batch | None = None  # For masked records, the letters as they were.

    @classmethod
    def join(cls, parts: Sequence["Records"]) -> "Records":
        if len(parts) == 1:
            return parts[0]
        names = {name for part in parts for name in part.batches()}
        nothing = [Batch.packed(np.zeros(0, np.uint8), np.zeros(len(part), np.int64)) for part in parts]
        filled = [dict.fromkeys(names, blank) | part.batches() for part, blank in zip(parts, nothing, strict=True)]
        joined: dict[str, Any] = {name: Batch.join_spans([batches[name] for batches in filled]) for name in names}
        arrays = [part._arrays() for part in parts]
        for name in set(arrays[0]).intersection(*arrays):
            joined[name] = np.concatenate([own[name] for own in arrays])
        return cls(**joined)

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str = "") -> "Records":
        names = (field.name for field in fields(cls) if f"{prefix}{field.name}.data" in arrays)
        return cls(
            **{name: Batch.from_arrays(arrays, f"{prefix}{name}.") for name in names}, places=None, profiles=None
        )

    def to_arrays(self, prefix: str = "") -> Arrays:
        return {
            key: array
            for name, batch in self.batches().items()
            for key, array in batch.to_arrays(f"{prefix}{name}.").items()
        }

    def batches(self) -> dict[str, Batch]:
        return {name: batch for name, batch in vars(self).items() if isinstance(batch, Batch)}

    def _arrays(self) -> dict[str, Any]:
        """Returns the fields that have one item for each record."""
        return {name: array for name, array in vars(self).items() if isinstance(array, np.ndarray)}

    def __len__(self) -> int:
        return len(self.sequences)

    def take(self, selection: Selection) -> "Records":
        taken = {name: array[selection] for name, array in self._arrays().items()}
        taken.update({name: batch.take(selection) for name, batch in self.batches().items()})
        return Records(**taken)

    def trimmed(self) -> "Records":
        trimmed: dict[str, Any] = {name: batch.trimmed() for name, batch in self.batches().items()}
        return replace(self, **trimmed)

    def as_given(self) -> "Records":
        """Returns these records as the output shows them: with their real letters, and with no profiles."""
        sequences = self.sequences if self.unmasked is None else self.unmasked
        return replace(self, sequences=sequences, unmasked=None, profiles=None)

    def with_case_apart(self) -> "Records":
        """Returns these records with the LOWER_CASE bit moved out of the codes and into `lower_case`."""
        codes = self.sequences.data
        if codes.max(initial=0) < LOWER_CASE:
            return self
        plain, marks = (replace(self.sequences, data=data) for data in (codes % LOWER_CASE, codes // LOWER_CASE))
        return replace(self, sequences=plain, lower_case=marks)

    def lower_case_letters(self) -> Array:
        """Returns whether each letter of sequences.flat() was in lower case."""
        marks = np.zeros(self.sequences.total, bool)
        if self.lower_case is not None:
            marks[np.repeat(self.lower_case.lengths > 0, self.sequences.lengths)] = self.lower_case.flat()
        return marks

    def id(self, index: int) -> str:
        return id_of(self.titles[index].tobytes())

    def indices(self) -> list[Any]:
        """Returns `places` as a column."""
        return [None] * len(self) if self.places is None else list(self.places.tolist())

    def ids(self) -> list[str]:
        return self._from_titles(id_of)

    def headers(self) -> list[str]:
        """Returns each whole header. A record that has none gives its id."""
        return self._from_titles(header_of)

    def _from_titles(self, text_of: Callable[[bytes], str]) -> list[str]:
        titles, inverse = self.titles.distinct()
        texts: list[str] = np.array([text_of(title) for title in titles.pieces()], object)[inverse].tolist()
        return texts
