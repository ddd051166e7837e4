"""Reads the text of --outfmt, and chooses between it and --format."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gpualign.model.errors import InputError
from gpualign.writers.output import Format, Layout, Output

if TYPE_CHECKING:
    from gpualign.writers.blast.table import BlastTable

_STANDARD = "qaccver saccver pident length mismatch gapopen qstart qend sstart send evalue bitscore".split()  # noqa: SIM905
_DELIMITERS = {"6": "\t", "7": "\t", "10": ","}
_NEAREST_FORMATS = {"0": "pair", "17": "sam"}
_OF_TAXA = ("staxid", "ssciname", "scomname", "sblastname", "sskingdom")


def chosen_layout(
    output: Output, format_name: str | None, columns: str | Sequence[str] | None, outfmt: str | int | None
) -> Layout:
    """Returns the layout that --format and --columns ask for, or else the one of --outfmt."""
    if outfmt is None:
        return output.layout(format_name, columns)
    from gpualign.writers.blast.cells import COLUMNS

    for flag, given in (("--format", format_name), ("--columns", columns)):
        if given is not None:
            raise InputError(f"--outfmt names both the format and the columns: drop it, or drop {flag}")
    if "blast6" not in output.formats:
        raise InputError("--outfmt is for the alignments of align and search: use --format")
    output.check_format("outfmt")
    table = _table_of(str(outfmt))
    needs = list(dict.fromkeys(name for column in table.names for name in COLUMNS[column].needs))
    return Layout("outfmt", Format(table.render, table.assemble, needs), needs)


def _table_of(text: str) -> "BlastTable":
    from gpualign.writers.blast.table import BlastTable

    number, *words = text.split() or [""]
    if number not in _DELIMITERS:
        nearest = f"--format {_NEAREST_FORMATS[number]}" if number in _NEAREST_FORMATS else "--format"
        raise InputError(f"--outfmt is {text!r}: start it with 6, 7 or 10, which are BLAST's tables, or use {nearest}")
    delimiter = _DELIMITERS[number]
    if words and words[0].startswith("delim="):
        delimiter = words.pop(0).removeprefix("delim=") or delimiter
    return BlastTable(_names_in(words), delimiter, has_comments=number == "7")


def _names_in(words: list[str]) -> list[str]:
    """As in BLAST, a column that is named again keeps its first place, and a minus sign takes one out."""
    names: list[str] = []
    for word in words or ["std"]:
        if word == "std":
            names += _STANDARD
        elif word.startswith("-"):
            unwanted = _checked(word[1:])
            names = [name for name in names if name != unwanted]
        else:
            names.append(_checked(word))
    if not names:
        raise InputError("--outfmt leaves no column: name some, or std")
    return list(dict.fromkeys(names))


def _checked(name: str) -> str:
    from gpualign.writers.blast.cells import COLUMNS

    if name in COLUMNS:
        return name
    if name.removesuffix("s") in _OF_TAXA:
        raise InputError(f"--outfmt: {name} needs a taxonomy, which gpualign does not read: drop that column")
    if name.startswith("delim="):
        raise InputError(f"--outfmt: {name} must come right after the format's number")
    raise InputError(f"--outfmt: there is no column {name!r}; choose from std, {', '.join(COLUMNS)}")
