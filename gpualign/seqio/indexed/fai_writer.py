"""Writing a .fai index as samtools does, in memory that does not grow with the file."""

from array import array
from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from gpualign.seqio.indexed.fasta_bytes import FastaBytes
from gpualign.seqio.safe_files.atomic import whole_file
from gpualign.seqio.safe_files.fingerprint import WatchedFile
from gpualign.seqio.safe_files.scratch import scratch_file

LONG_RECORD = 1 << 20  # A record with fewer letters is checked more quickly than a note of the check is read.
_HASHES_AT_ONCE = 1 << 22


class FastaFacts(NamedTuple):
    """What is known of a FASTA file beyond its index."""

    repeated: list[str]  # Ids of several records. As samtools does, the index lists only the first.
    omitted: list[int]  # For each record that is left out, how many lines of the index come before it.
    even: list[str]  # The index's lines of long records whose letters have been checked.


class _Uneven(Exception):
    pass


def write_fai(fasta: WatchedFile, place: Path) -> FastaFacts | None:
    """Writes the index.

    Returns None and writes nothing unless every record holds only letters, in lines of one width.
    """
    even: list[str] = []
    try:
        with whole_file(place, sources=[fasta.path]) as index, scratch_file() as hashes:
            held = array("q")
            for line, length in _lines(fasta):
                index.write(line)
                held.append(hash(line.partition(b"\t")[0]))
                if length >= LONG_RECORD:
                    even.append(line.decode("latin-1"))
                if len(held) == 1 << 16:
                    hashes.write(held)
                    del held[:]
            hashes.write(held)
            suspects = _repeated_values(hashes)
            repeated, omitted = _write_without_repeats(fasta, index, suspects) if suspects else ([], [])
    except _Uneven:
        return None
    return FastaFacts(repeated, omitted, even)


def _lines(fasta: WatchedFile) -> Iterator[tuple[bytes, int]]:
    text = FastaBytes(fasta, read_ahead=True)
    starts = chain.from_iterable(offsets.tolist() for offsets in FastaBytes(fasta).header_offsets())
    for start, end in pairwise(chain(starts, [text.size])):
        if (entry := text.entry_at(start, end)) is None:
            raise _Uneven
        yield entry.line(), entry.length


def _repeated_values(hashes: IO[bytes]) -> set[int]:
    """Returns the hashes that occur more than once. Each pass holds only a fraction of them, to bound memory."""
    shares, repeated = hashes.tell() // 8 // _HASHES_AT_ONCE + 1, set()
    for share in range(shares):
        hashes.seek(0)
        pieces = (np.frombuffer(piece, np.int64) for piece in iter(lambda: hashes.read(1 << 22), b""))
        values = np.sort(np.concatenate([np.zeros(0, np.int64), *(own[own % shares == share] for own in pieces)]))
        repeated.update(values[1:][values[1:] == values[:-1]].tolist())
    return repeated


def _write_without_repeats(fasta: WatchedFile, index: IO[bytes], suspects: set[int]) -> tuple[list[str], list[int]]:
    seen: set[bytes] = set()
    repeated: dict[str, None] = {}
    omitted: list[int] = []
    index.seek(0)
    for place, (line, _) in enumerate(_lines(fasta)):
        if hash(name := line.partition(b"\t")[0]) in suspects:
            if name in seen:
                repeated[name.decode("latin-1")] = None
                omitted.append(place - len(omitted))
                continue
            seen.add(name)
        index.write(line)
    index.truncate()
    return list(repeated), omitted
