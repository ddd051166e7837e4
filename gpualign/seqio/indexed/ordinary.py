"""Which FASTA files pyfaidx can be trusted to index.

pyfaidx counts gaps and blanks as letters, accepts some records whose lines are uneven, and refuses headers in Latin-1.
It holds a whole line in memory. With blank lines, mixed line ends or no last newline, it may differ from samtools.
"""

import numpy as np

from gpualign.model.batch import Array
from gpualign.seqio.indexed.fasta_bytes import FastaBytes

_PIECE_BYTES = 1 << 18  # This is also the longest line of an ordinary file.
_ODD_SEPARATORS = b"\r\x1c\x1d\x1e\x1f"  # To pyfaidx, each of these ends an id.
_HEADER = 0  # Stands for a header among the widths of lines.
_LOWER_CASE_BIT = 32


def is_ordinary(text: FastaBytes) -> bool:
    """Returns whether the file holds only ASCII headers and letters, in short and even lines that each end with \\n.

    Args:
        text: An uncompressed FASTA file.
    """
    start = 0
    widths = np.zeros(0, np.int64)
    while start < text.size:
        piece = text.read(start, min(start + _PIECE_BYTES, text.size))
        lines = piece[: piece.rfind(b"\n") + 1]
        new_widths = _widths_of(lines)
        if new_widths is None:
            return False
        widths = np.append(widths[-2:], new_widths)  # A record may go on from the piece before.
        if not _are_even(widths):
            return False
        start += len(lines)
    return True


def _widths_of(lines: bytes) -> Array | None:
    """Returns the width of each line, or None unless each is a header in ASCII, or one or more letters."""
    if not lines or not lines.isascii() or any(separator in lines for separator in _ODD_SEPARATORS):
        return None
    characters = np.frombuffer(lines, np.uint8)
    is_newline = characters == ord("\n")
    ends = np.flatnonzero(is_newline)
    starts = np.append(0, ends[:-1] + 1)
    is_header = characters[starts] == ord(">")

    lower_case = characters | _LOWER_CASE_BIT
    is_letter = (lower_case >= ord("a")) & (lower_case <= ord("z")) | (characters == ord("*"))
    holds_only_letters = np.logical_and.reduceat(is_letter | is_newline, starts)
    is_sequence = holds_only_letters & (ends > starts)
    if not (is_header | is_sequence).all():
        return None
    return np.where(is_header, _HEADER, ends - starts)


def _are_even(widths: Array) -> bool:
    """Returns whether each record's lines have one width, but for its last line, which may be shorter."""
    above = widths[:-1]
    below = widths[1:]
    in_one_record = (above != _HEADER) & (below != _HEADER)
    grows = in_one_record & (below > above)
    shrinks = in_one_record & (below < above)
    goes_on_after_shrinking = shrinks[:-1] & in_one_record[1:]
    return not (grows.any() or goes_on_after_shrinking.any())
