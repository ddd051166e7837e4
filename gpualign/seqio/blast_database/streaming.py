"""A BLAST database as a Source. Each pass over it is one run of blastdbcmd."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

from gpualign.model.batch import Batch
from gpualign.model.blast_names import title_with_note
from gpualign.model.errors import GpualignError, InputError
from gpualign.seqio.blast_database.finding import BlastDatabase
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.formats.reader import read_records
from gpualign.seqio.safe_files.scratch import scratch_file
from gpualign.seqio.source import Portion, Source
from gpualign.seqio.text.file import BLOCK_BYTES, whole_lines

_BASES_IN_A_BYTE = 4
_KNOWN_VERSIONS = (b"\0\0\0\4", b"\0\0\0\5")
_QUOTED_BYTES = 300  # Of the program's complaint.


class BlastSource(Source):
    def __init__(self, database: BlastDatabase, reading: Reading) -> None:
        super().__init__(str(database.name), self._streamed, rereadable=True)
        self.origins = database.paths
        self._database = database
        self._reading = reading
        reading.name = self.name

    def digest(self) -> str:
        return self._database.fingerprint().sha256

    def _streamed(self) -> Iterator[Portion]:
        has_parsed_ids = self._database.has_parsed_ids
        letters = _most_letters(self._database)
        blocks = whole_lines(_fasta_of(self._database, long_ids=has_parsed_ids), self.name)
        for records in read_records(blocks, self._reading):
            titles = records.titles
            if has_parsed_ids:
                titles = Batch.of([title_with_note(title) for title in titles.pieces()])
            yield Portion(replace(records, titles=titles), records.sequences.total / letters)


def _most_letters(database: BlastDatabase) -> int:
    size = sum(path.stat().st_size for path in database.paths if path.suffix.endswith("sq"))
    return max(1, size if database.is_protein else _BASES_IN_A_BYTE * size)


def _fasta_of(database: BlastDatabase, *, long_ids: bool) -> Iterator[bytes]:
    """Yields the program's output. It raises before the end if the program fails, so no cut record is used."""
    command = _command(database, long_ids=long_ids)
    for volume in database.volumes:
        _check_letters_are_whole(volume)
    has_written = False
    with (
        scratch_file() as complaints,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=complaints) as process,
    ):
        assert process.stdout is not None
        try:
            while block := process.stdout.read(BLOCK_BYTES):
                database.check_unchanged()
                has_written = True
                yield block
            status = process.wait()
        finally:
            process.kill()  # The reader may have needed only the start.
        database.check_unchanged()
        if status:
            kind = GpualignError if has_written else InputError
            raise kind(f"{database.name}: {_failure(status, complaints)}; check the database with blastdbcheck")


def _check_letters_are_whole(index: Path) -> None:
    """An index ends with the size of its file of letters. blastdbcmd reads a shorter one with no complaint."""
    with index.open("rb") as stream:
        if stream.read(4) not in _KNOWN_VERSIONS:
            return
        stream.seek(-4, os.SEEK_END)
        size = int.from_bytes(stream.read(), "big")
    letters = index.with_suffix(f".{index.suffix[1]}sq")
    if not letters.is_file() or letters.stat().st_size < size:
        raise InputError(f"{letters} is missing or truncated, so blastdbcmd would give wrong letters: fetch it again")


def _command(database: BlastDatabase, *, long_ids: bool) -> list[str]:
    program = shutil.which("blastdbcmd")
    if program is None:
        raise InputError(
            f"{database.name} is a BLAST database, which is read through blastdbcmd: install NCBI's BLAST+, "
            "and put that program on the PATH"
        )
    name = str(database.name.absolute())
    if " " in name:  # BLAST would take it for several names.
        name = f'"{name}"'
    molecule = "prot" if database.is_protein else "nucl"
    return [program, "-db", name, "-dbtype", molecule, "-entry", "all", *(["-long_seqids"] if long_ids else [])]


def _failure(status: int, complaints: IO[bytes]) -> str:
    ending = f"was stopped by signal {-status}" if status < 0 else f"failed with status {status}"
    complaints.seek(0)
    said = " ".join(complaints.read(_QUOTED_BYTES).decode(errors="replace").split())
    return f"blastdbcmd {ending} ({said})" if said else f"blastdbcmd {ending}"
