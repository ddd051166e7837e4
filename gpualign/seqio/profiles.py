"""Reading the query of --profile."""

import io
import os
import re
from pathlib import Path

import numpy as np

from gpualign.model.alphabet import AMINO_ACIDS, GAP, LOWER_CASE, NUCLEOTIDES, TABLE_SIDE, codes_of
from gpualign.model.batch import Array
from gpualign.model.errors import InputError
from gpualign.model.multiple_alignment import GivenProfile, with_outside_marked
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.inputs import Sequences, open_source
from gpualign.seqio.opening.kinds import Argument
from gpualign.seqio.opening.paths import id_from_name, missing_file
from gpualign.seqio.pssm import Lines, is_pssm, read_pssm
from gpualign.seqio.source import Limits
from gpualign.seqio.text.file import TextFile

Rows = list[tuple[str, bytes]]  # Each row's id, and its codes with their case.

_ANNOTATIONS = ("ss_pred", "ss_conf", "ss_dssp", "sa_dssp")  # HH-suite puts these rows into A3M files.


def read_profile(given: Sequences) -> tuple[GivenProfile, TextFile]:
    """Returns the profile, and the file that it came from, which is an empty one for a list of rows."""
    if (file := _text_file(given)) is None:
        return _of_rows(_rows_of_objects(given), "the query", "profile"), TextFile(io.BytesIO(), "the query")
    return _read(file), file


def _read(file: TextFile) -> GivenProfile:
    name = id_from_name(file.watched.path) if file.watched else "profile"
    lines, reading = list(file.lines(keep_comments=True)), Reading(file.name, keep_case=True)
    if lines and lines[0][1].upper().startswith("# STOCKHOLM"):
        names = (line.split()[2] for _, line in lines if re.match(r"#=GF\s+ID\s+\S", line))
        return _of_rows(_stockholm_rows(lines, reading), file.name, next(names, name))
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


def _stockholm_rows(lines: Lines, reading: Reading) -> Rows:
    body = [(number, line) for number, line in lines if not line.startswith("#")]
    if not body or body[-1][1] != "//":
        raise reading.error(lines[-1][0], "the alignment ends without //, so it may be cut off; fetch it again")
    pieces: dict[str, list[bytes]] = {}
    for number, line in body[:-1]:
        if line == "//":
            raise reading.error(number, "another alignment follows, and --profile takes one; split the file")
        name, *letters = line.split()
        pieces.setdefault(name, []).append(reading.encode("".join(letters).replace("_", "-").upper().encode(), number))
    return [(name, b"".join(own)) for name, own in pieces.items()]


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


def _of_rows(rows: Rows, source: str, name: str) -> GivenProfile:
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
        return GivenProfile(rows[0][0], codes[0], marked)
    letters, gaps = (codes != GAP).sum(axis=0), (marked == GAP).sum(axis=0)
    # End gaps count for less than inner ones, so that fragments do not cut the profile short.
    columns = (letters >= gaps) & (4 * letters >= min(len(codes), letters.max()))
    return GivenProfile(name, _consensus(codes[:, columns]), marked[:, columns])


def _consensus(codes: Array) -> Array:
    counts = np.array([np.bincount(column, minlength=TABLE_SIDE) for column in codes.T])[:, AMINO_ACIDS]
    return np.where(counts.any(axis=1), AMINO_ACIDS[counts.argmax(axis=1)], codes_of("X"))
