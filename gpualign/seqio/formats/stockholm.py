"""Stockholm, whose alignments are read one at a time."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gpualign.model.errors import InputError
from gpualign.seqio.formats.entries import MAX_ENTRY_BYTES, Entry
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.text.file import text_lines

_FAMILY_TAG = re.compile(r"#=GF\s+(ID|AC)\s+(\S+)")
_DESCRIPTION = re.compile(r"#=GS\s+(\S+)\s+DE\s+(.*)")
_USUAL_SPELLING = bytes.maketrans(b"_?", b"-X")


class Family(NamedTuple):
    """One alignment."""

    rows: list[Entry]
    id: str | None
    accession: str | None


class _Piece(NamedTuple):
    line: int
    block: int  # Blank lines part the blocks of an interleaved alignment.
    codes: bytes


@dataclass
class _OpenFamily:
    first_line: int
    pieces: dict[str, list[_Piece]] = field(default_factory=dict)
    descriptions: dict[str, list[str]] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    size: int = 0

    def finished(self, reading: Reading) -> Family:
        # Blocks may lack the blank line between them. Every row then has as many pieces as the others.
        is_regular = len(self.pieces) > 1 and len(set(map(len, self.pieces.values()))) == 1
        rows = []
        for name, own in self.pieces.items():
            pieces = own if is_regular else _one_a_block(name, own, reading)
            title = " ".join([name, *self.descriptions.get(name, ())])
            rows.append(Entry(b"".join(piece.codes for piece in pieces), title.encode()))
        self._check_widths([len(row.codes) for row in rows], reading)
        return Family(rows, self.tags.get("ID"), self.tags.get("AC"))

    def _check_widths(self, widths: list[int], reading: Reading) -> None:
        names = list(self.pieces)
        for name, width in zip(names, widths, strict=True):
            if width != widths[0]:
                raise self.error(
                    f"{names[0]} has {widths[0]:,} columns and {name} has {width:,}; mend it, or fetch it again",
                    reading,
                )

    def error(self, problem: str, reading: Reading) -> InputError:
        return reading.error(self.first_line, f"in the Stockholm alignment that starts here, {problem}")


def _one_a_block(name: str, pieces: list[_Piece], reading: Reading) -> list[_Piece]:
    """Leaves out an exact copy of a row, which MMseqs2 writes when a query finds itself."""
    by_block: dict[int, _Piece] = {}
    for piece in pieces:
        first = by_block.setdefault(piece.block, piece)
        if first.codes != piece.codes:
            raise reading.error(
                piece.line, f"the name {name!r} is used twice, here and on line {first.line}; rename one"
            )
    if len(by_block) < len(pieces):
        reading.warn_once(f"the row {name!r} is there twice, and counts once")
    return list(by_block.values())


def read_families(blocks: Iterable[bytes], reading: Reading) -> Iterator[Family]:
    """Yields each alignment of a Stockholm text. Its rows have their gaps, whatever `reading` says of those."""
    family = None
    block = number = 0
    for following, text in text_lines(blocks, reading.name):
        if following > number + 1:
            block += 1
        number = following
        line = text.strip()
        if line == "//":
            if family:
                yield family.finished(reading)
            family = None
        elif line.upper().startswith("# STOCKHOLM"):
            if family and family.pieces:
                raise reading.error(number, "an alignment starts before the last one has ended; add // between them")
            family = _OpenFamily(number)
        elif line.startswith("#=") or not line.startswith("#"):
            family = family or _OpenFamily(number)
            _add_line(family, line, number, block, reading)
    if family:
        raise reading.error(number, "the alignment ends without //, so the file may be truncated; fetch it again")


def _add_line(family: _OpenFamily, line: str, number: int, block: int, reading: Reading) -> None:
    family.size += len(line)
    if family.size > MAX_ENTRY_BYTES:
        raise family.error(
            f"the text is longer than {MAX_ENTRY_BYTES:,} bytes, the limit; convert it to FASTA", reading
        )
    if not line.startswith("#"):
        name, *letters = line.split()
        codes = reading.encode("".join(letters).encode().translate(_USUAL_SPELLING), number)
        family.pieces.setdefault(name, []).append(_Piece(number, block, codes))
    elif tagged := _FAMILY_TAG.match(line):
        family.tags.setdefault(tagged[1], tagged[2])
    elif described := _DESCRIPTION.match(line):
        family.descriptions.setdefault(described[1], []).extend(described[2].split())


def stockholm_entries(blocks: Iterable[bytes], reading: Reading) -> Iterator[Entry]:
    """Yields each row of each alignment as a record."""
    for family in read_families(blocks, reading):
        for row in family.rows:
            yield row._replace(codes=reading.with_gaps_as_asked(row.codes))
