"""The work that pyfaidx does: listing the records of an ordinary FASTA file, and fetching letters.

Import this module late, since pyfaidx takes long to load.
"""

import os
from typing import IO

import pyfaidx

from gpualign.seqio.indexed.fasta_bytes import FaiEntry
from gpualign.seqio.safe_files.fingerprint import WatchedFile


def list_records(fasta: WatchedFile, listing: IO[bytes]) -> bool:
    """Writes a line of a .fai index for each record, repeated ids included. Returns False if pyfaidx could not.

    Args:
        fasta: A file that `is_ordinary` accepts.
        listing: An empty scratch file, which takes the lines.
    """
    with _faidx_of(fasta) as faidx:
        faidx.indexname = f"/dev/fd/{listing.fileno()}"  # pyfaidx wants a path, and a scratch file has no other.
        try:
            faidx.build_index()
        except (pyfaidx.FastaIndexingError, OSError):
            return False
        finally:
            fasta.check(faidx.file)
    listing.seek(0)
    return True


class LetterFetcher:
    """Fetches records and regions. It is given one entry at a time, so the index is never loaded."""

    def __init__(self, fasta: WatchedFile) -> None:
        self._fasta = fasta
        self._faidx = _faidx_of(fasta)

    def fetch(self, entry: FaiEntry, start: int, end: int) -> bytes:
        """Returns the letters of a region.

        Args:
            entry: The record's line of the index, which has been checked against the file.
            start: The first position, counted from 0.
            end: The position after the last.
        """
        record = pyfaidx.IndexRecord(
            rlen=entry.length,
            offset=entry.offset,
            lenc=entry.line_letters,
            lenb=entry.line_bytes,
            bend=entry.offset_after(entry.length),  # pyfaidx reads no further than this.
            prev_bend=None,
        )
        self._faidx.index = {entry.name: record}
        try:
            letters: str = self._faidx.fetch(entry.name, start + 1, end)
        finally:
            self._fasta.check(self._faidx.file)
        return letters.encode()


def _faidx_of(fasta: WatchedFile) -> pyfaidx.Faidx:
    """Returns a reader of the file, with an empty index.

    Given the file's path, pyfaidx would load the whole index, and would tell compression from the name alone.
    """
    faidx = pyfaidx.Faidx(os.devnull, indexname=os.devnull, build_index=False, as_raw=True)
    faidx.file.close()
    faidx.file = fasta.open()
    return faidx
