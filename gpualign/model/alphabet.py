"""Letters as codes. The encoding is the same for every matrix, so a sequence is encoded only once."""

import numpy as np

from gpualign.model.batch import Array, Batch

LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ*"
PADDING = len(LETTERS)
TABLE_SIDE = 32
GAP = PADDING
INVALID = 255
GAP_CHARACTERS = "-.~"
LOWER_CASE = 32  # Readers may set this bit in a code. Records.with_case_apart takes it out again.
_PIECE = 1 << 16


def _encoding(lower_case: int) -> bytes:
    table = bytearray([INVALID] * 256)
    for code, letter in enumerate(LETTERS):
        table[ord(letter.lower())] = code | lower_case
        table[ord(letter)] = code
    for character in GAP_CHARACTERS:
        table[ord(character)] = GAP
    return bytes(table)


ENCODING = _encoding(0)
CASED_ENCODING = _encoding(LOWER_CASE)
DECODING = np.frombuffer((LETTERS + "-").encode(), np.uint8)


def codes_of(letters: str) -> Array:
    return np.frombuffer(letters.encode().translate(ENCODING), np.uint8)


def letters_of(codes: Array) -> str:
    return DECODING[codes].tobytes().decode()


def mask_of(letters: str) -> Array:
    mask = np.zeros(TABLE_SIDE, bool)
    mask[codes_of(letters)] = True
    return mask


NUCLEOTIDES = mask_of("ACGTUN")
ONLY_IN_PROTEINS = mask_of("EFLPQ")  # I is not among them, since it stands for inosine in primers.
# Background frequencies in thousandths, from Robinson and Robinson (1991).
AMINO_ACID_SHARES = dict(
    zip(
        "ACDEFGHIKLMNPQRSTVWY",
        (78, 19, 54, 63, 39, 74, 22, 51, 57, 90, 22, 45, 52, 43, 51, 71, 58, 64, 13, 32),
        strict=True,
    )
)
AMINO_ACIDS = codes_of("".join(AMINO_ACID_SHARES))
STANDS_FOR = {"B": "DN", "Z": "EQ", "J": "IL", "U": "C", "O": "K"}  # The amino acids that score for a rarer letter.

_COMPLEMENT = np.arange(TABLE_SIDE, dtype=np.uint8)
_COMPLEMENT[codes_of("ACGTURYKMBVDH")] = codes_of("TGCAAYRMKVBHD")


def complement(codes: Array) -> Array:
    complements: Array = _COMPLEMENT[codes]
    return complements


def reverse_complement(batch: Batch) -> Batch:
    batch = batch.trimmed()
    return Batch(_COMPLEMENT[batch.data[::-1]], len(batch.data) - batch.starts - batch.lengths, batch.lengths)


def holds_any(codes: Array, letters: Array) -> bool:
    """Returns whether any code is in the mask `letters`. Searching bytes is far quicker than indexing."""
    wanted = np.flatnonzero(letters).tolist()
    texts = (piece.tobytes() for piece in _in_pieces(codes))
    return any(code in text for text in texts for code in wanted)


def code_counts(codes: Array) -> Array:
    """Returns how often each code occurs."""
    counts = np.zeros(TABLE_SIDE, np.int64)
    for piece in _in_pieces(codes):
        counts += np.bincount(piece, minlength=TABLE_SIDE)
    return counts


def _in_pieces(codes: Array) -> list[Array]:
    """A copy of a piece stays in the cache, and needs no fresh memory."""
    return [codes[start : start + _PIECE] for start in range(0, len(codes), _PIECE)]


def u_as_t(batch: Batch) -> Batch:
    u, t = codes_of("UT")
    return Batch(np.where(batch.data == u, t, batch.data), batch.starts, batch.lengths) if u in batch.data else batch
