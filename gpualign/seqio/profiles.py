"""Reading the queries of --profile, with the readers of any other input."""

import io
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from gpualign.model.batch import Batch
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
from gpualign.seqio.opening.paths import id_from_name, missing_file
from gpualign.seqio.packed_copy.marks import is_packed
from gpualign.seqio.source import Limits, Portion, Source, with_last
from gpualign.seqio.text.file import TextFile, text_lines

_INDEX_SUFFIXES = (".fai", ".gzi", ".ssi", ".gpualign", ".dbtype", ".index")
_FOLDER_NOTES = ("Thumbs.db", "desktop.ini")  # Windows leaves these in folders.
_ROLE = "query"
_NAME = f"the {_ROLE}"
_UNNAMED = "profile"


def open_profiles(given: Sequences, input_format: InputFormat = "auto") -> Source:
    """Opens profiles as queries.

    Args:
        given: An alignment or a PSSM in any form of input, a file of many, or a folder or a list of such files.
        input_format: How to read a file that does not show its format.
    """
    if isinstance(given, str | os.PathLike) and given and os.path.isdir(given):  # noqa: PTH112 (Path raises on long text)
        return _files_source(str(given), _files_in(Path(given)), input_format)
    if isinstance(given, str) and "\n" not in given:
        given = kinds.Argument(given)  # Even a word of letters alone names a file.
    match None if isinstance(given, Database) else kinds.kind_of(given, _ROLE):
        case kinds.WholeFile(path):
            return _files_source(str(path), [path], input_format)
        case kinds.RecordOfFile(path, locator):
            return _picked_source(open_profiles(path, input_format), locator)
        case kinds.SeveralFiles(names):
            return _files_source(", ".join(map(str, names[:3])), [Path(name) for name in names], input_format)
        case kinds.Stream(stream):
            file = TextFile(stream, None if stream is None else _NAME)
            return Source(file.name, lambda: _portions(file, _reading(file, input_format), 1.0), rereadable=False)
        case kinds.FileContents(text):
            file = TextFile(io.BytesIO(text), _NAME)
            return Source(_NAME, lambda: _portions(file, _reading(file, input_format), 1.0), rereadable=False)
    source = open_source(given, _ROLE, keep_gaps=True, keep_case=True, input_format=input_format)
    rows = Records.join([records for records, _ in source.batches(Limits())])
    reading = Reading(_NAME, keep_gaps=True)
    return Source.of(_NAME, _records_of(profile_of(without_annotation_rows(rows, reading), reading, _UNNAMED)))


def _picked_source(whole: Source, locator: str) -> Source:
    """Returns a source of the one profile that FILE:ID names."""
    found: list[Profile] = []
    for records, _ in whole.batches(Limits(records=1)):
        assert records.profiles is not None
        found += [profile for profile in records.profiles if locator in (profile.name, *profile.aliases)]
    if not found:
        raise InputError(
            f"{whole.name} has no profile {locator!r}: with --profile, an id names a whole alignment, "
            f"such as {whole.head().id(0)}, and takes no region"
        )
    if len(found) > 1:
        raise InputError(f"{whole.name} holds {len(found)} profiles named {locator!r}: rename all but one")
    source = Source.of(f"{whole.name}:{locator}", _records_of(found[0]))
    source.origins = whole.origins
    return source


def _files_in(folder: Path) -> list[Path]:
    try:
        names = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}); check its permissions") from None
    paths = [path for path in names if path.is_file() and not _is_left_by_a_tool(path)]
    if not paths:
        raise InputError(f"the folder {folder} holds no files: put an alignment or a PSSM in it for each query")
    return paths


def _is_left_by_a_tool(path: Path) -> bool:
    return path.name.startswith(".") or path.name.endswith(_INDEX_SUFFIXES) or path.name in _FOLDER_NOTES


def _files_source(name: str, paths: Sequence[Path], input_format: InputFormat) -> Source:
    files = [TextFile(path) for path in paths]
    for path, file in zip(paths, files, strict=True):
        if not os.path.exists(path):  # noqa: PTH110 (never raises)
            raise missing_file(str(path))
        if file.watched and is_packed(path):
            raise InputError(f"{path} is a packed copy, which keeps no gaps: give the file that it was made from")
    readings = [_reading(file, input_format) for file in files]  # They last, so that a later pass repeats no warning.

    def read() -> Iterator[Portion]:
        for file, reading in zip(files, readings, strict=True):
            yield from _portions(file, reading, 1 / len(files))

    source = Source(name, read, rereadable=all(file.watched for file in files))
    source.origins = [file.watched.path for file in files if file.watched]
    return source


def _reading(file: TextFile, input_format: InputFormat) -> Reading:
    name = id_from_name(file.watched.path) if file.watched else _UNNAMED
    return Reading(file.name, name, keep_gaps=True, keep_case=True, input_format=input_format)


def _portions(file: TextFile, reading: Reading, share: float) -> Iterator[Portion]:
    """Yields each profile of a file that is this share of its source."""
    reported = 0.0
    for profile, is_last in with_last(_FileOfProfiles(file, reading).profiles()):
        share_read = 1.0 if is_last else file.share_read
        yield Portion(_records_of(profile), share * (share_read - reported))
        reported = share_read


def _records_of(profile: Profile) -> Records:
    letters = Batch.of([profile.letters.tobytes()])
    return Records(letters, Batch.of([profile.name.encode()]), profiles=np.array([profile], object))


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
        if first.lstrip().startswith((b"HMMER", b"HHsearch")):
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
            yield replace(profile, aliases=_aliases(name, family.accession))


def _is_rows_with_no_names(text: bytes) -> bool:
    """Lines of one width, as PSICOV and CCMpred take them, are more likely an alignment than one wrapped sequence."""
    if not re.fullmatch(rb"[A-Za-z*.~\s-]+", text):
        return False
    rows = text.split()
    is_one_a_line = not re.search(rb"\S[ \t]+\S", text)
    return is_one_a_line and len(rows) > 1 and len(set(map(len, rows))) == 1


def _aliases(name: str, accession: str | None) -> tuple[str, ...]:
    """An accession such as PF00069.17 is known with its version and without."""
    return (name, accession, accession.partition(".")[0]) if accession else (name,)
