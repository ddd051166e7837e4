"""A pyfaidx index that is checked against its FASTA before anything is read through it."""

import hashlib
import mmap
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gpualign.model.alphabet import CASED_ENCODING, LETTERS
from gpualign.seqio.drafts import draft_of, remove_abandoned

_LETTER_BYTES = (LETTERS + LETTERS.lower()).encode()
_HEADER = re.compile(rb"\s*(?<![^\n])>([^\s]+)(?:[ \t][^\r\n]*)?\r?\n")
_BLANK = re.compile(rb"\s*")


def cache_path(fasta: Path, suffix: str) -> Path:
    """Where a file that belongs beside `fasta` goes when that folder cannot be written to."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gpualign"
    return folder / f"{hashlib.sha256(os.fsencode(fasta.resolve())).hexdigest()[:32]}{suffix}"


class FastaIndex:
    def __init__(self, fasta: Path, index: Path) -> None:
        """Raises whatever pyfaidx does."""
        from pyfaidx import Faidx

        with warnings.catch_warnings(action="ignore"):
            self._faidx = Faidx(str(fasta), indexname=str(index), as_raw=True, rebuild=False)
        with fasta.open("rb") as stream:
            self._text = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        self.path = index

    @classmethod
    def open(cls, fasta: Path) -> "FastaIndex | None":
        """An index that describes the file, or None if the file cannot have one."""
        with fasta.open("rb") as stream:
            if stream.read(1) != b">":
                return None
        places = [fasta.with_name(fasta.name + ".fai"), cache_path(fasta, ".fai")]
        for place in places:
            if place.is_file() and (index := cls._load(fasta, place)):
                return index
        for place in places:
            with suppress(OSError):
                place.parent.mkdir(parents=True, exist_ok=True)
                with _fresh_index(fasta, place) as draft:
                    index = cls._load(fasta, draft)
                    if index is None or not index._is_all_plain():
                        return None
                    index.path = draft.replace(place)
                    return index
        return None

    @classmethod
    def _load(cls, fasta: Path, place: Path) -> "FastaIndex | None":
        with suppress(Exception):  # On a file it cannot index, pyfaidx fails in many ways.
            index = cls(fasta, place)
            if index._covers_file():
                return index
        return None

    @property
    def _entries(self) -> dict[str, Any]:
        entries: dict[str, Any] = self._faidx.index
        return entries

    def length(self, name: str) -> int | None:
        entry = self._entries.get(name)
        return None if entry is None else int(entry.rlen)

    def fetch(self, name: str, start: int, end: int) -> bytes | None:
        """Cased codes of a 0-based stretch, or None if the record holds more than letters in even lines."""
        if not self._is_plain(self._entries[name], end):
            return None
        letters: str = self._faidx.fetch(name, start + 1, end) if end > start else ""
        return letters.encode().translate(CASED_ENCODING) if len(letters) == end - start else None

    def _covers_file(self) -> bool:
        """Whether the entries, each under its own header, account for the whole file."""
        position = 0
        for name, entry in self._entries.items():
            header = _HEADER.fullmatch(self._text, position, entry.offset)
            if header is None or header[1] != name.encode():
                return False
            position = _end_of(entry, entry.rlen)
        return position <= len(self._text) and _BLANK.fullmatch(self._text, position) is not None

    def _is_all_plain(self) -> bool:
        return all(self._is_plain(entry, entry.rlen) for entry in self._entries.values())

    def _is_plain(self, entry: Any, letters: int) -> bool:
        """Whether the first `letters` letters stand where the index says."""
        if letters == 0:
            return True
        text = self._text[entry.offset : _end_of(entry, letters)]
        breaks = (letters - 1) // entry.lenc
        line_end = b"\r\n" if entry.lenb - entry.lenc == 2 else b"\n"
        return bool(
            text.translate(None, _LETTER_BYTES) == line_end * breaks
            and text[entry.lenc :: entry.lenb] == line_end[:1] * breaks
        )


def _end_of(entry: Any, letters: int) -> int:
    breaks = (letters - 1) // entry.lenc if letters else 0
    return int(entry.offset + letters + breaks * (entry.lenb - entry.lenc))


@contextmanager
def _fresh_index(fasta: Path, place: Path) -> Iterator[Path]:
    """A draft of `place`. It is empty if pyfaidx cannot index the file."""
    from pyfaidx import Faidx

    class Builder(Faidx):  # type: ignore[misc]
        def read_fai(self) -> None:
            """Would load every entry."""

    remove_abandoned(place)
    with draft_of(place) as (draft, _):
        with (
            suppress(Exception),
            warnings.catch_warnings(action="ignore"),
            Builder(str(fasta), indexname=str(draft), rebuild=False) as builder,
        ):
            builder.build_index()
        yield draft


def write_fai(fasta: Path, count: int, letters: int) -> None:
    """In constant memory, where FastaIndex holds every entry. Only if it finds as many records and letters."""
    with fasta.open("rb") as stream:
        if stream.read(1) != b">":
            return
    place = fasta.with_name(fasta.name + ".fai") if os.access(fasta.parent, os.W_OK) else cache_path(fasta, ".fai")
    with suppress(OSError, ValueError, IndexError), _fresh_index(fasta, place) as draft:  # Not every form can have one.
        with draft.open("rb") as lines:
            for line in lines:
                count, letters = count - 1, letters - int(line.split(b"\t")[1])
        if count == letters == 0:
            draft.replace(place)
