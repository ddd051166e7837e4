"""Encoding sequence text, with errors for characters that are not residues."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from gpualign.model.alphabet import CASED_ENCODING, ENCODING, GAP, INVALID, LOWER_CASE
from gpualign.model.choices import InputFormat
from gpualign.model.errors import InputError, warn
from gpualign.model.records import MAX_SEQUENCE_LENGTH, decode_text

MAX_HEADER_BYTES = 1 << 24
BLANKS = b" \t\n\r\v\f\x1a"
SKIPPED = BLANKS + b"0123456789"
# In A2M, a dot pads the insertions of other rows, which are in lower case.
_A2M_ENCODING = CASED_ENCODING[: ord(".")] + bytes([GAP | LOWER_CASE]) + CASED_ENCODING[ord(".") + 1 :]
# No-break and zero-width spaces from web pages, and the byte-order marks of concatenated files.
_INVISIBLE = rb"\xc2\xa0|\xa0|\xe2\x80[\x80-\x8b\xaf]|\xe3\x80\x80|\xef\xbb\xbf"


def without_invisibles(text: bytes) -> bytes:
    return text if text.isascii() else re.sub(_INVISIBLE, b"", text)


class Start(NamedTuple):
    """What the start of a text shows."""

    format: str  # A name of InputFormat, or "bare", "pssm" or "unknown".
    offset: int = 0  # Of the first header of FASTA or FASTQ.
    problem: tuple[int, str] | None = None  # The line at which an unknown format shows, and what it holds.


@dataclass
class Reading:
    """One input's name and state, kept over every pass through it."""

    name: str
    default_id: str = "sequence"
    keep_gaps: bool = False
    keep_case: bool = False
    input_format: InputFormat = "auto"
    start: Start | None = None  # Set once a text's format has been told.
    _warned: frozenset[str] = frozenset()

    @property
    def encoding(self) -> bytes:
        if not self.keep_case:
            return ENCODING
        return _A2M_ENCODING if self.keep_gaps else CASED_ENCODING

    @property
    def id_from_name(self) -> str | None:
        """Returns the id that a text with no header takes, or None for any other text."""
        return self.default_id if self.start and self.start.format == "bare" else None

    def warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned |= {message}
            warn(f"{self.name}: {message}")

    def note_gaps(self) -> None:
        self.warn_once("gap characters were dropped from its sequences")

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {message}")

    def encode(self, text: bytes, line: int | None) -> bytes:
        """Returns the codes of text that starts at `line`.

        Blanks and position numbers are skipped, and gaps are kept.
        """
        codes = text.translate(self.encoding, SKIPPED)
        if INVALID in codes:
            text = without_invisibles(text)
            codes = text.translate(self.encoding, SKIPPED)
        if INVALID in codes:
            at = re.search(rb"[^A-Za-z*.~\-0-9\s\x1a]", text)
            assert at is not None
            character = decode_text(text[at.start() : at.start() + 200].split(b"\n")[0])[0]
            remedy = "start each header on a line of its own" if character == ">" else "use A to Z and * only"
            line = None if line is None else line + text.count(b"\n", 0, at.start())
            raise self.error(line, f"{character!r} is not a sequence letter; {remedy}")
        return codes

    def encode_sequence(self, text: bytes, line: int | None) -> bytes:
        """Returns the codes of one whole sequence. Gaps are dropped unless `keep_gaps` is set."""
        codes = self.with_gaps_as_asked(self.encode(text, line))
        self.check_length(len(codes), line)
        return codes

    def with_gaps_as_asked(self, codes: bytes) -> bytes:
        if self.keep_gaps or GAP not in codes:
            return codes
        self.note_gaps()
        return codes.replace(bytes([GAP]), b"")

    def check_length(self, length: int, line: int | None) -> None:
        if length > MAX_SEQUENCE_LENGTH:
            raise self.error(line, f"a sequence is longer than {MAX_SEQUENCE_LENGTH:,} letters, the limit; split it")

    def check_header(self, length: int, line: int) -> None:
        if length > MAX_HEADER_BYTES:
            raise self.error(line, f"the header is longer than {MAX_HEADER_BYTES:,} bytes, the limit; shorten it")
