"""Finding a BLAST database by its name, and the files that it is made of."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gpualign.model.errors import InputError
from gpualign.seqio.safe_files.cache import read_note, write_note
from gpualign.seqio.safe_files.fingerprint import Fingerprint, WatchedFile, unreadable

# A suffix is p for protein or n for nucleotide, and then al for an alias, or one of the parts of a volume.
_MOLECULES = "pn"
_VOLUME_PARTS = ("in", "hr", "sq")
_ID_INDEXES = ("og", "os", "si")  # Only -parse_seqids makes these.
_SUFFIX = re.compile(r"\.[pn](al|in|hr|sq)")
_WORD = re.compile(r'"([^"]+)"|(\S+)')
_LONGEST_NAME = 4096


def main_file_of(name: str) -> Path | None:
    """Returns the alias or index file of the database of this name. It looks here, and then where BLASTDB says."""
    if len(name) > _LONGEST_NAME or not name or name.endswith("/"):
        return None
    for folder in ("", *_search_path()):
        stem = os.path.join(folder, name)  # noqa: PTH118 (Path is slower, and most names are no database)
        found = [file for molecule in _MOLECULES if (file := _main_file(stem, molecule))]
        if len(found) > 1:
            raise InputError(f"{name} is both a protein and a nucleotide BLAST database: give {found[0]} or {found[1]}")
        if found:
            return found[0]
    return None


def _search_path() -> list[str]:
    return [folder for folder in os.environ.get("BLASTDB", "").split(os.pathsep) if folder]


def _main_file(stem: str, molecule: str, parts: tuple[str, ...] = ("al", "in")) -> Path | None:
    names = (f"{stem}.{molecule}{part}" for part in parts)
    return next((Path(name) for name in names if os.path.isfile(name)), None)  # noqa: PTH113 (never raises)


@dataclass(frozen=True)
class BlastDatabase:
    """A database as the job first saw it."""

    main_file: Path
    files: tuple[WatchedFile, ...]  # Those that decide which records it holds.

    @classmethod
    def of(cls, path: Path) -> "BlastDatabase | None":
        """Returns the database that this file belongs to, if it belongs to one."""
        if not _SUFFIX.fullmatch(path.suffix):
            return None
        main_file = _main_file(str(path.with_suffix("")), path.suffix[1])
        if main_file is None:
            return None
        watched = map(WatchedFile.of, dict.fromkeys(_files_under(main_file, ())))
        return cls(main_file, tuple(filter(None, watched)))

    @property
    def name(self) -> Path:
        return self.main_file.with_suffix("")

    @property
    def is_protein(self) -> bool:
        return self.main_file.suffix[1] == "p"

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self.files]

    @property
    def volumes(self) -> list[Path]:
        """The index file of each volume."""
        return [path for path in self.paths if path.suffix in (".pin", ".nin")]

    @property
    def has_parsed_ids(self) -> bool:
        return all(_main_file(str(path.with_suffix("")), path.suffix[1], _ID_INDEXES) for path in self.volumes)

    @property
    def copy_stem(self) -> Path:
        """What its packed copy is named after. A FASTA file or another database may share its name."""
        other_molecule = "n" if self.is_protein else "p"
        is_shared = self.name.is_file() or _main_file(str(self.name), other_molecule)
        return self.main_file if is_shared else self.name

    def check_unchanged(self) -> None:
        for file in self.files:
            if WatchedFile.of(file.path) != file:
                raise InputError(f"{file.path} changed during the run: start again once nothing writes to it")

    def fingerprint(self) -> Fingerprint:
        parts = [Fingerprint.of(file) for file in self.files]
        return Fingerprint(sum(part.size for part in parts), _digest([part.sha256 for part in parts]), self._stamp)

    def matches(self, earlier: Fingerprint) -> bool:
        """Returns whether its files have the same contents. Files that were copied or touched are hashed once."""
        if earlier.stamp == self._stamp or read_note(self.main_file, ".checked") == [earlier.sha256, self._stamp]:
            return True
        if sum(path.stat().st_size for path in self.paths) != earlier.size:
            return False
        now = self.fingerprint()
        write_note(self.main_file, ".checked", [now.sha256, now.stamp])
        return now.sha256 == earlier.sha256

    @property
    def _stamp(self) -> str:
        return _digest([file.stamp for file in self.files])


def _digest(texts: list[str]) -> str:
    import hashlib

    return hashlib.sha256(" ".join(texts).encode()).hexdigest()


def _files_under(main_file: Path, aliases_above: tuple[Path, ...]) -> Iterator[Path]:
    molecule = main_file.suffix[1]
    if main_file.suffix.endswith("in"):
        yield from (main_file.with_suffix(f".{molecule}{part}") for part in _VOLUME_PARTS)
        return
    yield main_file
    aliases = (*aliases_above, main_file.resolve())
    for key, name in _lists_of(main_file):
        if key != "DBLIST":  # It names a file that picks some of the records.
            yield main_file.parent / name
            continue
        yield from _files_under(_member(name, main_file, aliases), aliases)


def _member(name: str, alias: Path, aliases: tuple[Path, ...]) -> Path:
    """Returns the main file of a database that an alias lists. An alias may list a volume of its own name."""
    for folder in (str(alias.parent), *_search_path()):
        for part in ("al", "in"):
            file = _main_file(str(Path(folder, name)), alias.suffix[1], (part,))
            if file and file.resolve() not in aliases:
                return file
    raise InputError(f"{alias} lists the BLAST database {name}, which is missing: fetch all of its volumes")


def _lists_of(alias: Path) -> Iterator[tuple[str, str]]:
    """Yields each name in an alias's lists, such as DBLIST and OIDLIST, after the key of its list."""
    try:
        text = os.fsdecode(alias.read_bytes())
    except OSError as error:
        raise unreadable(alias, error) from None
    for key, names in re.findall(r"(?m)^\s*([A-Z]+LIST)[ \t]+(.*)", text):
        for quoted, bare in _WORD.findall(names):
            yield key, quoted or bare
