"""Reading the queries of --profile."""

import io
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from gpualign.model.alphabet import AMINO_ACIDS, GAP, LOWER_CASE, NUCLEOTIDES, TABLE_SIDE, codes_of
from gpualign.model.batch import Array, Batch
from gpualign.model.errors import InputError
from gpualign.model.profile import Profile, with_outside_marked
from gpualign.model.records import Records
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.inputs import Sequences, open_source
from gpualign.seqio.opening.kinds import Argument
from gpualign.seqio.opening.paths import file_of, id_from_name, missing_file
from gpualign.seqio.pssm import Lines, is_pssm, read_pssm
from gpualign.seqio.source import Limits, Portion, Source, with_last
from gpualign.seqio.text.file import TextFile

Rows = list[tuple[str, bytes]]  # Each row's id, and its codes with their case.

_INDEX_SUFFIXES = (".fai", ".gzi", ".ssi", ".gpualign")
_FOLDER_NOTES = ("Thumbs.db", "desktop.ini")  # Windows leaves these in folders.
_ANNOTATIONS = ("ss_pred", "ss_conf", "ss_dssp", "sa_dssp")  # HH-suite puts these rows into A3M files.


def open_profiles(given: Sequences) -> Source:
    """Opens an alignment, a PSSM, a Stockholm file of many alignments or a folder of such files, as queries."""
    if isinstance(given, str | os.PathLike) and given and os.path.isdir(given):  # noqa: PTH112 (Path raises on long text)
        return _folder_source(Path(given))
    if isinstance(given, str) and "\n" not in given and (named := file_of(given)):
        path, locator = named
        if locator is not None:
            return _picked_source(open_profiles(path), locator)
    file = _text_file(given)
    if file is None:
        profile = _of_rows(_rows_of_objects(given), "the query", "profile")
        return Source("the query", lambda: iter([Portion(_records_of(profile), 1.0)]), rereadable=True)
    if not file.watched:
        return Source(file.name, lambda: _portions(file, 1.0), rereadable=False)
    path = file.watched.path
    source = Source(file.name, lambda: _portions(TextFile(path), 1.0), rereadable=True)
    source.origins = [path]
    return source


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


def _folder_source(folder: Path) -> Source:
    try:
        names = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}); check its permissions") from None
    paths = [path for path in names if path.is_file() and not _is_left_by_a_tool(path)]
    if not paths:
        raise InputError(f"the folder {folder} holds no files: put an alignment or a PSSM in it for each query")

    def read() -> Iterator[Portion]:
        for path in paths:
            yield from _portions(TextFile(path), 1 / len(paths))

    source = Source(str(folder), read, rereadable=True)
    source.origins = paths
    return source


def _is_left_by_a_tool(path: Path) -> bool:
    return path.name.startswith(".") or path.name.endswith(_INDEX_SUFFIXES) or path.name in _FOLDER_NOTES


def _portions(file: TextFile, share: float) -> Iterator[Portion]:
    """Yields each profile of a file that is this share of its source."""
    reported = 0.0
    for profile, is_last in with_last(_profiles_in(file)):
        share_read = 1.0 if is_last else file.share_read
        yield Portion(_records_of(profile), share * (share_read - reported))
        reported = share_read


def _records_of(profile: Profile) -> Records:
    letters = Batch.of([profile.letters.tobytes()])
    return Records(letters, Batch.of([profile.name.encode()]), profiles=np.array([profile], object))


def _profiles_in(file: TextFile) -> Iterator[Profile]:
    name = id_from_name(file.watched.path) if file.watched else "profile"
    reading = Reading(file.name, keep_case=True)
    lines = file.lines(keep_comments=True)
    first = list(islice(lines, 1))
    if first and first[0][1].upper().startswith("# STOCKHOLM"):
        yield from _stockholm_profiles(chain(first, lines), reading, name)
    else:
        yield _only_profile([*first, *lines], file, reading, name)


def _stockholm_profiles(lines: Iterator[tuple[int, str]], reading: Reading, file_name: str) -> Iterator[Profile]:
    """An alignment with no `#=GF ID` takes the file's name. From the second alignment on, its number is added."""
    pieces: dict[str, list[bytes]] = {}
    tags: dict[str, str] = {}
    count = number = 0
    is_open = False
    for number, line in lines:
        if line == "//":
            count += 1
            rows = [(row_name, b"".join(own)) for row_name, own in pieces.items()]
            place = reading.name if count == 1 else f"{reading.name}, alignment {count}"
            name = tags.get("ID") or (file_name if count == 1 else f"{file_name}_{count}")
            yield replace(_of_rows(rows, place, name), aliases=_aliases(name, tags.get("AC")))
            pieces, tags, is_open = {}, {}, False
        elif tagged := re.match(r"#=GF\s+(ID|AC)\s+(\S+)", line):
            tags.setdefault(tagged[1], tagged[2])
        elif line.upper().startswith("# STOCKHOLM"):
            if pieces:
                raise reading.error(number, "an alignment starts before the last one has ended; add // between them")
            is_open = True
        elif not line.startswith("#"):
            row_name, *letters = line.split()
            text = "".join(letters).replace("_", "-").upper()
            pieces.setdefault(row_name, []).append(reading.encode(text.encode(), number))
            is_open = True
    if is_open:
        raise reading.error(number, "the alignment ends without //, so it may be cut off; fetch it again")


def _aliases(name: str, accession: str | None) -> tuple[str, ...]:
    """An accession such as PF00069.17 is known with its version and without."""
    return (name, accession, accession.partition(".")[0]) if accession else (name,)


def _only_profile(lines: Lines, file: TextFile, reading: Reading, name: str) -> Profile:
    text = "".join(f"{line}\n" for _, line in lines)
    if not (lines := [(number, line) for number, line in lines if not line.startswith("#")]):
        raise InputError(f"{file.name} is empty: it holds no alignment")
    if lines[0][1].startswith(("HMMER", "HHsearch")):
        raise InputError(
            f"{file.name} is an HMM, which --profile cannot read: give the alignment that it was built from"
        )
    if is_pssm(lines):
        return read_pssm(lines, file.name, name)
    if lines[0][1].startswith(">"):
        return _of_rows(_fasta_rows(lines, reading), file.name, name)
    return _of_rows(_rows_of_objects(file.watched.path if file.watched else text), file.name, name)


def _text_file(given: Sequences) -> TextFile | None:
    if isinstance(given, str) and "\n" in given and not isinstance(given, Argument):
        return TextFile(io.StringIO(given), "the query")
    if isinstance(given, str) and given == "-":
        return TextFile(None)
    if isinstance(given, str | os.PathLike):
        if not os.path.exists(given):  # noqa: PTH110 (Path raises on long text)
            raise missing_file(str(given))
        return TextFile(Path(given))
    return TextFile(given, "the query") if isinstance(given, io.IOBase) else None  # type: ignore[arg-type]


def _rows_of_objects(given: Sequences) -> Rows:
    portions = open_source(given, "query", keep_gaps=True).batches(Limits())
    return [row for records, _ in portions for row in zip(records.ids(), records.sequences.pieces(), strict=True)]


def _fasta_rows(lines: Lines, reading: Reading) -> Rows:
    """In A2M and A3M, lower-case letters and dots are insertions, and the other columns are the positions."""
    records: list[tuple[str, Lines]] = []
    for number, line in lines:
        if line.startswith(">"):
            records.append(((line[1:].split() or ["unnamed"])[0], []))
        else:
            records[-1][1].append((number, line))
    records = [(name, own) for name, own in records if name not in _ANNOTATIONS]
    rows = [(name, b"".join(reading.encode(line.encode(), number) for number, line in own)) for name, own in records]
    kept = [re.sub("[^A-Z*-]", "", "".join(line for _, line in own)) for _, own in records]
    has_insertions = any(max(row, default=0) >= LOWER_CASE for _, row in rows)
    is_ragged = len({len(row) for _, row in rows}) > 1
    if has_insertions and kept[0].strip("-") and (is_ragged or len(set(map(len, kept))) == 1):
        return [(name, codes_of(letters).tobytes()) for (name, _), letters in zip(rows, kept, strict=True)]
    return rows


def _of_rows(rows: Rows, source: str, name: str) -> Profile:
    """If the first row has no gaps, it is the query. Otherwise that is the consensus of the fuller columns."""
    for other, row in rows:
        if len(row) != len(rows[0][1]):
            raise InputError(
                f"{source}: {rows[0][0]} has {len(rows[0][1]):,} columns and {other} has {len(row):,}: "
                "--profile needs aligned rows, so align them first, or drop it to search with each"
            )
    if not any(row.strip(bytes([GAP])) for _, row in rows):
        raise InputError(f"{source} is empty: its alignment holds no letters")
    codes = np.array([np.frombuffer(row, np.uint8) for _, row in rows]) % LOWER_CASE
    if (codes != GAP).sum() > 20 and NUCLEOTIDES[codes[codes != GAP]].mean() > 0.95:
        raise InputError(f"{source} looks like DNA, and --profile is for proteins: search with one of its sequences")
    marked = with_outside_marked(codes)
    if GAP not in codes[0]:
        return Profile(rows[0][0], codes[0], marked)
    letters, gaps = (codes != GAP).sum(axis=0), (marked == GAP).sum(axis=0)
    # End gaps count for less than inner ones, so that fragments do not cut the profile short.
    columns = (letters >= gaps) & (4 * letters >= min(len(codes), letters.max()))
    return Profile(name, _consensus(codes[:, columns]), marked[:, columns])


def _consensus(codes: Array) -> Array:
    counts = np.array([np.bincount(column, minlength=TABLE_SIDE) for column in codes.T])[:, AMINO_ACIDS]
    return np.where(counts.any(axis=1), AMINO_ACIDS[counts.argmax(axis=1)], codes_of("X"))
