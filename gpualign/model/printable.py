"""Escaping control characters in users' text, so that a terminal or a plot shows them and does not act on them."""

import re

# Control characters other than tab and newline, those that reorder text, and those that XML forbids.
_UNPRINTABLE = "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
_ESCAPE = r"\\x[0-9a-f]{2}|\\u[0-9a-f]{4}"
_PLAIN_ASCII = b"\t\n" + bytes(range(32, 127))


def printable(text: str) -> str:
    r"""Returns the text with each control character written as an escape, such as \x1b."""
    if text.isascii() and not text.encode().translate(None, _PLAIN_ASCII):  # Far quicker than the search.
        return text
    return re.sub(_UNPRINTABLE, lambda found: ascii(found[0])[1:-1], text)


def unescaped(text: str) -> str:
    """Reverses `printable`, turning each escape back into its character."""
    return re.sub(_ESCAPE, lambda found: chr(int(found[0][2:], 16)), text)
