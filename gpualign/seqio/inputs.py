"""Whatever a caller gives as sequences, as a Source."""

import os
import re
from collections.abc import Iterable, Sized
from functools import cached_property, partial
from typing import Any, TypeAlias

from gpualign.model.choices import InputFormat, check_choice
from gpualign.model.errors import warn
from gpualign.model.records import Records
from gpualign.seqio.blast_database.finding import main_file_of
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.opening import kinds, values
from gpualign.seqio.source import Lasting, Limits, Source
from gpualign.seqio.text.file import TextFile


class Database:
    """Sequences read and encoded once, and held in memory, to be used in many calls.

    A path given straight to a function is streamed instead, in bounded memory.

    Args:
        sequences: Any input that the functions take.
        input_format: How to read a file that does not show its format, such as one sequence a line.

    Example:
        >>> gpualign.Database("examples/globins.fasta").ids[:2]
        ['HBB_HUMAN', 'HBB_HORSE']
    """

    def __init__(self, sequences: "Sequences", *, input_format: InputFormat = "auto") -> None:
        source = open_source(sequences, "target", keep_case=True, input_format=input_format)
        warn_if_it_may_be_a_name(sequences, "database")
        self._name = source.name
        self._is_picked = source.is_picked
        self._records = Records.join([records for records, _ in source.batches(Limits())])

    @classmethod
    def _of(cls, name: str, records: Records) -> "Database":
        database = cls.__new__(cls)
        database._name = name
        database._records = records
        database._is_picked = False
        return database

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lasting"}

    @cached_property
    def _lasting(self) -> Lasting:
        """Every search is handed these same chunks, so what it works out from them serves the next."""
        return Lasting.of(self._records)

    @property
    def ids(self) -> list[str]:
        """The id of each sequence."""
        return self._records.ids()

    @property
    def residues(self) -> int:
        """The number of letters in all the sequences."""
        return self._records.sequences.total

    def __len__(self) -> int:
        return len(self._records)

    def __repr__(self) -> str:
        return f"Database({self._name!r}, {len(self):,} sequences, {self.residues:,} residues)"


# Sized stands for another library's sequence or record.
Sequences: TypeAlias = str | bytes | os.PathLike[str] | Database | Sized | Iterable[Any]


def open_source(
    sequences: Sequences,
    role: str,
    *,
    keep_gaps: bool = False,
    keep_case: bool = False,
    input_format: InputFormat = "auto",
) -> Source:
    """Opens any input as a Source. `role` names the input in messages, and names its records if they have no ids."""
    check_choice("--input-format", input_format, InputFormat)
    if isinstance(sequences, Database):
        source = Source.of(sequences._name, sequences._records)
        source.is_picked = sequences._is_picked
        source.lasting = lambda: sequences._lasting
        return source

    reading = Reading(f"the {role}", role, keep_gaps, keep_case, input_format)
    open_part = partial(open_source, role=role, keep_gaps=keep_gaps, keep_case=keep_case, input_format=input_format)

    def open_nested(item: object) -> Source | None:
        return open_part(item) if isinstance(item, os.PathLike | Database) else None

    match kind := kinds.kind_of(sequences, role):
        case kinds.OneRecord(item):
            return values.one_record_source(item, reading)
        case kinds.Strings(strings):
            return values.strings_source(strings, reading)
        case kinds.Collection(items):
            return values.collection_source(items, reading, open_nested)

    from gpualign.seqio.opening import files  # Only a file needs the parsers.

    match kind:
        case kinds.WholeFile(path):
            return files.file_source(path, reading)
        case kinds.RecordOfFile(path, locator):
            return files.record_source(path, locator, reading)
        case kinds.SeveralFiles(names):
            from gpualign.seqio.opening.joined import JoinedSource

            parts = [open_part(name) for name in names]
            return JoinedSource(parts) if len(parts) > 1 else parts[0]
        case kinds.Stream(stream):
            name = None if stream is None else reading.name
            return files.text_source(TextFile(stream, name), reading)
        case kinds.FileContents(text):
            return files.contents_source(text, reading)


def warn_if_it_may_be_a_name(sequences: Sequences, role: str) -> None:
    """Warns of a word such as swissprot. Where many sequences are expected, it more likely names a missing file."""
    if type(sequences) is not str or not sequences.isalpha() or len(sequences) > kinds.LONGEST_NAME:
        return
    if main_file_of(sequences):  # It names a BLAST database.
        return
    is_dna = re.fullmatch("[ACGTUN]{3,}", sequences, re.IGNORECASE)
    if not is_dna and (not sequences.isupper() or re.search("[BJOU]|^N[RT]$", sequences)):
        warn(
            f"there is no file {sequences!r}, so those letters are taken as the {role}; "
            f"check the path, or write 'seq:{sequences}' if they are a sequence"
        )
