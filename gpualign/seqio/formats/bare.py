"""A file with no header, which is one sequence only if it really looks like one."""

import re

from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.formats.sequence_column import looks_like_sequence

_THREE_LETTER_CODES = re.compile(
    r"(?:(?:Ala|Arg|Asn|Asp|Cys|Gln|Glu|Gly|His|Ile|Leu|Lys|Met|Phe|Pro|Ser|Thr|Trp|Tyr|Val|Ter|Xaa)[\s\d-]*){3,}",
    re.IGNORECASE,
)
_GLUED_NUMBER = re.compile(r"^\d+(?=[A-Za-z]{10})|(?<=[A-Za-z]{10})\d+$")
_USUAL_WIDTHS = range(50, 121)
_COMMONEST_WIDTHS = (50, 60, 70, 80)
_FRAME = re.compile(rb"^(ORIGIN|//)[ \t]*$", re.MULTILINE)


def without_frame(text: bytes) -> bytes:
    """Blanks the lines that stand around the letters on a page of GenBank, and are often copied with them."""
    return _FRAME.sub(b"", text) if b"//" in text or b"ORIGIN" in text else text


def is_in_tens(lines: list[str]) -> bool:
    """Whether the lines are blocks of ten letters, which tabs part if they were copied from a page's table."""
    blocks = [block for line in lines for block in line.split()]
    return len(lines[0].split()) > 3 and len(blocks[0]) == 10 and _is_in_blocks(blocks)


def is_numbered(lines: list[str]) -> bool:
    """Whether the lines carry the positions of their letters, as a page of GenBank, EMBL or UniProt shows them."""
    position = 0
    offsets = []
    for line in lines:
        if not re.fullmatch(r"[\sA-Za-z*.~\-\d]*", line) or re.search(r"[A-Za-z]\d+[A-Za-z]", line):
            return False
        letters = len(re.sub(r"[\s\d]", "", line))
        first = re.match(r"\s*(\d{1,12})(?=\s*\D)", line)
        last = re.search(r"(?<![\d])(\d{1,12})\s*$", line)
        if not letters and (ruler := re.match(r"\s*(\d{1,12})", line)):  # Each number ends a block of ten below it.
            offsets.append(int(ruler[1]) - position - 10)
        if letters and first:
            offsets.append(int(first[1]) - position - 1)
        position += letters
        if letters and last:
            offsets.append(int(last[1]) - position)
    return len(set(offsets)) == 1 and (len(offsets) > 1 or offsets == [0])


def why_not_bare(lines: list[str]) -> tuple[int, str] | None:
    """Returns the place of the first line that is no part of a plain sequence, and what it is."""
    if _THREE_LETTER_CODES.fullmatch(lines[0][:10_000]) and not lines[0].isupper():
        return 0, "these are three-letter codes of amino acids; write them as single letters"
    text = "".join(re.sub(r"[\s\d]", "", line) for line in lines)
    strays = len(re.sub(r"[A-Za-z*.~-]+", "", text))
    is_prose = sum(map(text.upper().count, "JO")) > len(text) // 40
    for place, line in enumerate(lines):
        words = [_GLUED_NUMBER.sub("", word) for word in line.split() if not word.isdecimal()]
        has_names = any(re.search(r"\d", word) or not looks_like_sequence(word) for word in words if len(word) < 25)
        # One stray character in a sequence is better reported by the parser, which names it.
        is_text = has_names and (is_prose or len(words) > 1 or re.search(r"[\d_]", words[0]) or strays > len(text) / 10)
        if is_text and (len(lines) > 1 or not line.isalpha()) and not _is_in_blocks(words):
            problem = f"{line[:40].strip()!r} is neither a sequence nor the start of a format that gpualign reads"
            return place, f"{problem}; convert the file to FASTA, or name its format with --input-format"
    return None if re.search("[A-Za-z]", text) else (0, "this file holds no letters; give a file of sequences")


def _is_in_blocks(words: list[str]) -> bool:
    """Blocks of one width are a sequence even if they hold rare letters or gaps."""
    is_even = len(words) > 2 and len({len(word) for word in words[:-1]}) == 1 and len(words[-1]) <= len(words[0])
    return is_even and re.fullmatch(r"[A-Z*.~-]+|[a-z*.~-]+", "".join(words)) is not None


def warn_of_several_sequences(lines: list[str], sampled: int, reading: Reading) -> None:
    """One sequence is wrapped at a usual width. Of a long file, `lines` are only the first `sampled`."""
    widths = [len(re.sub(r"[\s\d]", "", line)) for line in lines]
    if len(widths) < 2 or is_numbered(lines):
        return
    usual = _USUAL_WIDTHS if len(widths) > 2 else _COMMONEST_WIDTHS
    # Many lines of one length are more often reads or probes than a sequence that happens to fill its last line.
    may_end_full = widths[0] in _COMMONEST_WIDTHS and not 10 < len(lines) < sampled
    may_end_so = widths[-1] < widths[0] or (widths[-1] == widths[0] and may_end_full)
    if not (len(set(widths[:-1])) == 1 and widths[0] in usual and may_end_so):
        reading.warn_once(
            "it has no header, so its lines were joined into one sequence; give --input-format lines for one "
            "sequence a line, or --input-format fasta if they are one"
        )
