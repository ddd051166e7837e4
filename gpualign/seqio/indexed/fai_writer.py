"""Writing a .fai index as samtools does, in memory that does not grow with the file."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, pairwise
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from gpualign.seqio.indexed.fasta_bytes import FaiEntry, FastaBytes
from gpualign.seqio.indexed.ordinary import is_ordinary
from gpualign.seqio.safe_files.atomic import whole_file
from gpualign.seqio.safe_files.fingerprint import WatchedFile
from gpualign.seqio.safe_files.scratch import scratch_file

LONG_RECORD = 1 << 20  # A record with fewer letters is checked more quickly than a note of the check is read.
_HASHES_AT_ONCE = 1 << 22
_HASH_BYTES = 8
_COLUMNS = len(FaiEntry._fields)
_PIECE_BYTES = 1 << 20
_NO_WIDTH = re.compile(rb"\t0\t\d+\n")  # The last two columns of a line.


class FastaFacts(NamedTuple):
    """What is known of a FASTA file beyond its index."""

    repeated: list[str]  # Ids of several records. As samtools does, the index lists only the first.
    omitted: list[int]  # For each record that is left out, how many lines of the index come before it.
    even: list[str]  # The index's lines of long records whose letters have been checked.


def write_fai(fasta: WatchedFile, place: Path) -> FastaFacts | None:
    """Writes the index, or returns None unless every record holds only letters, in lines of one width.

    Args:
        fasta: An uncompressed FASTA file.
        place: The path of the index.
    """
    with scratch_file() as listing:
        if not (_list_ordinary_file(fasta, listing) or _list_any_file(fasta, listing)):
            return None
        suspects, long_lines = _survey(listing)
        facts = FastaFacts(repeated=[], omitted=[], even=long_lines)
        with whole_file(place, sources=[fasta.path]) as index:
            if suspects:
                return _write_without_repeats(listing, index, suspects, facts)
            for piece in _pieces(listing):
                index.write(_usable_by_samtools(piece))
            return facts


def _usable_by_samtools(lines: bytes) -> bytes:
    """Gives the lines of empty records a width, since samtools divides by it."""
    return _NO_WIDTH.sub(b"\t1\t2\n", lines)


def _list_ordinary_file(fasta: WatchedFile, listing: IO[bytes]) -> bool:
    if not is_ordinary(FastaBytes(fasta)):
        return False
    from gpualign.seqio.indexed.with_pyfaidx import list_records

    return list_records(fasta, listing)


def _list_any_file(fasta: WatchedFile, listing: IO[bytes]) -> bool:
    """Lists the records of a file that pyfaidx is not given, or refuses. Returns False if it can have no index."""
    listing.seek(0)
    listing.truncate()
    text = FastaBytes(fasta, read_ahead=True)
    starts = chain.from_iterable(offsets.tolist() for offsets in FastaBytes(fasta).header_offsets())
    for start, end in pairwise(chain(starts, [text.size])):
        entry = text.entry_at(start, end)
        if entry is None:
            return False
        listing.write(entry.line())
    return True


def _pieces(listing: IO[bytes]) -> Iterator[bytes]:
    """Yields the listing from its start, in pieces of whole lines."""
    listing.seek(0)
    while piece := listing.read(_PIECE_BYTES) + listing.readline():
        yield piece


def _survey(listing: IO[bytes]) -> tuple[set[int], list[str]]:
    """Returns the hashes of ids that may be repeated, and the lines of long records."""
    long_lines = []
    with scratch_file() as hashes:
        for piece in _pieces(listing):
            cells = piece.split()
            ids = cells[0::_COLUMNS]
            lengths = np.fromiter(map(int, cells[1::_COLUMNS]), np.int64)
            hashes.write(np.fromiter(map(hash, ids), np.int64).data)
            for row in np.flatnonzero(lengths >= LONG_RECORD).tolist():
                line = b"\t".join(cells[row * _COLUMNS : (row + 1) * _COLUMNS]) + b"\n"
                long_lines.append(line.decode("latin-1"))
        return _repeated_values(hashes), long_lines


def _repeated_values(hashes: IO[bytes]) -> set[int]:
    """Returns the hashes that occur more than once. Each pass holds only a share of them, to bound memory."""
    repeated: set[int] = set()
    shares = hashes.tell() // _HASH_BYTES // _HASHES_AT_ONCE + 1
    for share in range(shares):
        hashes.seek(0)
        pieces = (np.frombuffer(piece, np.int64) for piece in iter(partial(hashes.read, _PIECE_BYTES), b""))
        values = np.concatenate([np.zeros(0, np.int64), *(own[own % shares == share] for own in pieces)])
        values.sort()
        repeated.update(values[1:][values[1:] == values[:-1]].tolist())
    return repeated


def _write_without_repeats(listing: IO[bytes], index: IO[bytes], suspects: set[int], facts: FastaFacts) -> FastaFacts:
    """Writes only the first line of each id, and returns the facts with what was left out."""
    seen: set[bytes] = set()
    repeated: dict[str, None] = {}
    omitted: list[int] = []
    listing.seek(0)
    for place, line in enumerate(listing):
        name = line.partition(b"\t")[0]
        if hash(name) in suspects:
            if name in seen:
                repeated[name.decode("latin-1")] = None
                omitted.append(place - len(omitted))
                continue
            seen.add(name)
        index.write(_usable_by_samtools(line))
    return facts._replace(repeated=list(repeated), omitted=omitted)
