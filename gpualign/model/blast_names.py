"""The ids and titles of a record, as BLAST reports them.

A database that was made with -parse_seqids knows each record by NCBI's ids, such as `gi|5|ref|NP_1.2|`, and may give it
several headers. Such a record's title is its accession and description, followed by a note that holds the rest.
"""

import re
from typing import NamedTuple

from gpualign.model.records import NOTE_MARK, decode_text, header_of, id_of

_NEXT_HEADER = re.compile(r"\x01| >(?=[a-z]{2,3}\|)")
_GI = re.compile(r"gi\|(\d+)\|?")
_VERSION = re.compile(r"\.\d+$")


class Names(NamedTuple):
    seqid: str
    gi: str
    accession: str
    versioned: str  # The accession with its version.
    title: str


def title_with_note(long_header: bytes) -> bytes:
    """Returns the title to keep for a header that `blastdbcmd -long_seqids` wrote."""
    first, *others = _NEXT_HEADER.split(decode_text(long_header))
    names = _parsed(first)
    note = "\x01".join([names.seqid, *others])
    return f"{names.versioned} {names.title}".encode() + NOTE_MARK + note.encode()


def names_of(title: bytes) -> list[Names]:
    """Returns the names in each of a record's headers. Without a note, every id is the header's first word."""
    shown, mark, note = title.partition(NOTE_MARK)
    if not mark:
        word = id_of(title)
        return [Names(word, "0", word, word, header_of(title))]
    seqid, *others = decode_text(note).split("\x01")
    description = decode_text(shown).partition(" ")[2]
    return [_parsed(header) for header in (f"{seqid} {description}", *others)]


def _parsed(header: str) -> Names:
    seqid, _, description = header.partition(" ")
    gi = _GI.match(seqid)
    beside_gi = seqid[gi.end() :] if gi else seqid
    accession, versioned = _accessions(beside_gi or seqid)
    return Names(seqid.removeprefix("lcl|"), gi[1] if gi else "0", accession, versioned, description.strip())


def _accessions(seqid: str) -> tuple[str, str]:
    """Returns the accession without its version, and with it."""
    match seqid.split("|"):
        case ["gnl", database, tag, *_]:
            name = f"{database}:{tag}"
        case ["pdb", entry, chain, *_] if chain:
            name = f"{entry}_{chain}"
        case ["pat" | "pgp", country, patent, number, *_]:
            name = f"{country}{patent}_{number}"
        case [_, "", locus, *_]:
            name = locus
        case [_, versioned, _, *_]:
            return _VERSION.sub("", versioned), versioned
        case [_, local]:
            name = local
        case _:
            name = seqid
    return name, name
