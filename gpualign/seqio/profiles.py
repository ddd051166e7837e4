"""Reading the queries of --profile, with the readers of any other input."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from gpualign.model.choices import InputFormat
from gpualign.model.errors import InputError
from gpualign.model.profile import Profile
from gpualign.model.records import Records
from gpualign.seqio.aligned_rows import profile_of
from gpualign.seqio.formats.annotation_rows import without_annotation_rows
from gpualign.seqio.formats.detection import read_start
from gpualign.seqio.formats.entries import records_of
from gpualign.seqio.formats.letters import Reading, Start
from gpualign.seqio.formats.pssm import read_pssms
from gpualign.seqio.formats.reader import read_records
from gpualign.seqio.formats.stockholm import read_families
from gpualign.seqio.inputs import Database, Sequences, open_source
from gpualign.seqio.opening import kinds
from gpualign.seqio.opening.paths import id_from_name
from gpualign.seqio.packed_copy.marks import is_packed
from gpualign.seqio.profile_sources import (
    OnePass,
    aliases_of,
    files_in,
    is_folder,
    picked_source,
    records_of_profile,
    source_of_files,
    source_of_paths,
)
from gpualign.seqio.source import Limits, Source
from gpualign.seqio.text.file import TextFile, text_lines

_ROLE = "query"
_NAME = f"the {_ROLE}"
_UNNAMED = "profile"


def open_profiles(given: Sequences, input_format: InputFormat = "auto") -> Source:
    """Opens profiles as queries.

    Args:
        given: An alignment or a PSSM in any form of input, a file of many, or a folder or a list of such files.
        input_format: How to read a file that does not show its format.
    """
    reader = partial(_passes_over, input_format=input_format)
    if is_folder(given):
        return source_of_paths(str(given), files_in(Path(str(given)), "an alignment or a PSSM"), reader)
    if isinstance(given, str) and "\n" not in given:
        given = kinds.Argument(given)  # Even a word of letters alone names a file.
    match None if isinstance(given, Database) else kinds.kind_of(given, _ROLE):
        case kinds.WholeFile(path):
            return source_of_paths(str(path), [path], reader)
        case kinds.RecordOfFile(path, locator):
            whole = open_profiles(path, input_format)
            return picked_source(whole, locator, "with --profile, an id names a whole alignment")
        case kinds.SeveralFiles(names):
            return source_of_paths(", ".join(map(str, names[:3])), [Path(name) for name in names], reader)
        case kinds.Stream(stream):
            file = TextFile(stream, None if stream is None else _NAME)
            return source_of_files(file.name, [file], reader)
        case kinds.FileContents(text):
            return source_of_files(_NAME, [TextFile(io.BytesIO(text), _NAME)], reader)
    source = open_source(given, _ROLE, keep_gaps=True, keep_case=True, input_format=input_format)
    rows = Records.join([records for records, _ in source.batches(Limits())])
    reading = Reading(_NAME, keep_gaps=True)
    profile = profile_of(without_annotation_rows(rows, reading), reading, _UNNAMED)
    return Source.of(_NAME, records_of_profile(profile))


def _passes_over(file: TextFile, input_format: InputFormat) -> OnePass:
    """The passes share one Reading, so that a later one repeats no warning."""
    if file.watched and is_packed(file.watched.path):
        raise InputError(f"{file.name} is a packed copy, which keeps no gaps: give the file that it was made from")
    name = id_from_name(file.watched.path) if file.watched else _UNNAMED
    reading = Reading(file.name, name, keep_gaps=True, keep_case=True, input_format=input_format)
    return lambda: _FileOfProfiles(file, reading).profiles()


class _FileOfProfiles:
    """One pass through a file. A profile with no name takes the file's, and from the second on, its number too."""

    def __init__(self, file: TextFile, reading: Reading) -> None:
        self._file = file
        self._reading = reading
        self._number = 1  # Of the profile that is being read.

    def profiles(self) -> Iterator[Profile]:
        for blocks in self._file.entries():
            for profile in self._profiles_in(blocks):
                yield profile
                self._number += 1
        if self._number == 1:
            raise InputError(f"{self._file.name} is empty: it holds no alignment")

    @property
    def _name(self) -> str:
        return self._reading.default_id + (f"_{self._number}" if self._number > 1 else "")

    @property
    def _place(self) -> str:
        return self._file.name + (f", alignment {self._number}" if self._number > 1 else "")

    def _profiles_in(self, blocks: Iterator[bytes]) -> Iterator[Profile]:
        reading = self._reading
        reading.name = self._place
        first = next(blocks)
        if first.lstrip().startswith(b"HMMER"):
            raise InputError(f"{reading.name} is an HMM, which --profile cannot read: use `gpualign domains`")
        if first.lstrip().startswith(b"HHsearch"):
            raise InputError(
                f"{reading.name} is an HMM, which --profile cannot read: give the alignment that it was built from"
            )
        reading.start = None
        if reading.input_format == "auto" and _is_rows_with_no_names(first):
            reading.warn_once("it has no header, so each line is taken as a row; give --input-format lines or fasta")
            reading.start = Start("lines")
        text, start = read_start(chain([first], blocks), reading)
        whole = chain([text], blocks)
        if start.format == "pssm":
            for letters, nats in read_pssms(list(text_lines(whole, reading.name)), reading.name):
                yield Profile(self._name, letters, nats=nats)
        elif start.format == "stockholm":
            yield from self._families(whole)
        elif parts := list(read_records(whole, reading)):
            yield profile_of(Records.join(parts), reading, self._name)

    def _families(self, blocks: Iterator[bytes]) -> Iterator[Profile]:
        reading = self._reading
        of_text = reading.name  # Lines are numbered through all of its alignments.
        for family in read_families(blocks, reading):
            reading.name = self._place
            if not family.rows:
                raise InputError(f"{reading.name} is empty: its alignment holds no letters")
            rows = without_annotation_rows(records_of(family.rows).with_case_apart(), reading)
            name = family.id or self._name
            profile = profile_of(rows, reading, name, may_be_a2m=False)
            reading.name = of_text
            yield replace(profile, aliases=aliases_of(name, family.accession))


def _is_rows_with_no_names(text: bytes) -> bool:
    """Lines of one width, as PSICOV and CCMpred take them, are more likely an alignment than one wrapped sequence."""
    if not re.fullmatch(rb"[A-Za-z*.~\s-]+", text):
        return False
    rows = text.split()
    is_one_a_line = not re.search(rb"\S[ \t]+\S", text)
    return is_one_a_line and len(rows) > 1 and len(set(map(len, rows))) == 1
