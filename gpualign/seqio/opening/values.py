"""Python values as a Source: one record, a list of strings, or any collection."""

from collections.abc import Callable, Iterator, Sequence, Sized
from typing import Any

import numpy as np

from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.records import MAX_SEQUENCE_LENGTH, Records
from gpualign.seqio.formats.entries import BLOCK_LETTERS, BLOCK_RECORDS, Entry, records_of
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.opening.objects import entry_of, items_of
from gpualign.seqio.source import Limits, Portion, Source

_SAMPLED_ITEMS = 100

OpenNested = Callable[[object], Source | None]  # Opens an item that holds many records, such as a path.


def one_record_source(item: object, reading: Reading) -> Source:
    """Returns a source of some letters, or of another library's record."""
    return Source.of(reading.name, _records([entry_of(item, reading.default_id, reading)]))


def strings_source(strings: Sequence[str], reading: Reading) -> Source:
    """Returns a source with one record for each string."""
    _warn_of_single_letters(strings, reading)
    return Source(reading.name, lambda: _plain_strings(strings, reading), rereadable=True)


def collection_source(collection: Any, reading: Reading, open_nested: OpenNested) -> Source:
    """Returns a source of a collection's items. `open_nested` gives None for an item that is a single record."""
    rereadable = isinstance(collection, Sized) and not isinstance(collection, Iterator)
    return Source(reading.name, lambda: _iterate(collection, reading, open_nested), rereadable=rereadable)


def _records(entries: Sequence[Entry]) -> Records:
    return records_of(entries).with_case_apart()


def _warn_of_single_letters(items: Sequence[Any], reading: Reading) -> None:
    """Warns of a list of single letters, which iterating over a sequence gives.

    A list with no repeats gets no warning, since that is how users look at a matrix's scores.
    """
    if (
        len(items) > 4
        and all(isinstance(item, str) and len(item) == 1 for item in items)
        and len(set(items)) < len(items)
    ):
        reading.warn_once("each of its items is one letter, and is taken as a sequence; join them if they are one")


def _iterate(collection: Any, reading: Reading, open_nested: OpenNested) -> Iterator[Portion]:
    share = 1 / len(collection) if isinstance(collection, Sized) and len(collection) else 0.0
    held: list[Entry] = []
    first: list[Any] = []
    letters = 0
    for number, item in enumerate(items_of(collection, reading), 1):
        if number <= _SAMPLED_ITEMS:
            first.append(item)
        nested = open_nested(item)
        if not nested:
            held.append(entry_of(item, f"{reading.default_id}{number}", reading))
            letters += len(held[-1].codes)
        if held and (nested or letters >= BLOCK_LETTERS or len(held) >= BLOCK_RECORDS):
            yield Portion(_records(held), share * len(held))
            held = []
            letters = 0
        if nested:
            for records, part in nested.batches(Limits(BLOCK_LETTERS, BLOCK_RECORDS)):
                yield Portion(records, share * part)
    _warn_of_single_letters(first, reading)
    if held:
        yield Portion(_records(held), share * len(held))


def _plain_strings(strings: Sequence[str], reading: Reading) -> Iterator[Portion]:
    """Encodes strings a block at a time. A block that holds anything but letters is encoded string by string."""
    lengths = np.fromiter(map(len, strings), np.int64, len(strings))
    for rows in slices_within(lengths, BLOCK_LETTERS, BLOCK_RECORDS):
        names = _numbered_names(reading.default_id, np.arange(rows.start, rows.stop) + 1)
        codes = np.frombuffer("".join(strings[rows]).encode(errors="replace").translate(reading.encoding), np.uint8)
        if codes.max(initial=0) < len(LETTERS) and lengths[rows].max() <= MAX_SEQUENCE_LENGTH:
            records = Records(Batch.packed(codes, lengths[rows]), names)
        else:
            records = _records(
                [
                    entry_of(text, name.decode(), reading)
                    for text, name in zip(strings[rows], names.pieces(), strict=True)
                ]
            )
        yield Portion(records, len(records) / len(strings))


def _numbered_names(stem: str, numbers: Array) -> Batch:
    """Returns the stem followed by each of these rising numbers, with no Python object for each."""
    prefix = np.frombuffer(stem.encode(), np.uint8)
    parts = []
    for digits in range(len(str(numbers[0])), len(str(numbers[-1])) + 1):
        has_these_digits = (10 ** (digits - 1) <= numbers) & (numbers < 10**digits)
        own = numbers[has_these_digits].astype(np.uint32 if digits < 10 else np.uint64)
        rows = np.empty((len(own), len(prefix) + digits), np.uint8)
        rows[:, : len(prefix)] = prefix
        for place in range(digits):
            rows[:, -1 - place] = own // 10**place % 10 + ord("0")
        parts.append(Batch.from_rows(rows))
    return Batch.join(parts)
