"""Formats that gpualign does not read: how each is recognised, and how to convert it."""

import os
import re
from pathlib import Path

from gpualign.model.errors import InputError

_SEQRET = "convert it with EMBOSS: `seqret FILE out.fa`"
_BLAST_DATABASE = "one file of a BLAST database", "give the name that blastdbcmd takes for the whole database"
_DIAMOND_DATABASE = "a DIAMOND database", "convert it with `diamond getseq -d FILE > db.fa`"
_MMSEQS_DATABASE = "an MMseqs2 database", "convert it with `mmseqs convert2fasta NAME db.fa`"
_SAMTOOLS = "convert it with `samtools fastq FILE > reads.fq`"
_NO_SEQUENCES = "give the sequences that it describes, as FASTA"
_HMMER_LIBRARY = (
    "a library of HMMER's models",
    "`gpualign domains` takes one library, or a folder of them, as its first argument",
)

# Each pattern matches at the start of the text.
_TEXT_FORMATS = {
    rb"(?i)#mega": ("a MEGA file", f"export it from MEGA as FASTA, or {_SEQRET}"),
    rb"@(HD\tVN|SQ\tSN|RG\tID|PG\tID):|@CO\t|\S+\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t": (
        "a SAM file",
        _SAMTOOLS,
    ),
    rb"##fileformat=VCF": ("a VCF file", "make sequences from it with `bcftools consensus`"),
    rb"##maf": ("a MAF alignment", "convert it with Biopython: `SeqIO.convert(FILE, 'maf', 'out.fa', 'fasta')`"),
    rb"H\tVN:Z:|S\t\S+\t([A-Za-z]+|\*)\t\w\w:[AifZ]:": ("a GFA graph", "convert it with `gfatools gfa2fa`"),
    rb"HEADER {4}|ATOM {2,6}\d|CRYST1 |REMARK {1,3}\d": ("a PDB structure", _SEQRET),
    rb"data_\S+\s+(#|_\w+\.|loop_)": ("an mmCIF structure", "download its sequences as FASTA"),
    rb"HMMER\d": _HMMER_LIBRARY,
    rb"PssmWithParameters ::=": ("a PSSM in ASN.1", "write it with `psiblast -out_ascii_pssm`, and give --profile"),
    rb"T?BLAST[NPX] \d|PSIBLAST \d": ("a BLAST report", _NO_SEQUENCES),
    rb"#{20,}\n# Program:": ("an EMBOSS report", "run that program again with `-aformat fasta`"),
    rb"!![NA]A_SEQUENCE|(?s:[^>]{0,2000}?)Length: *\d+ [^\n]*Check: *\d+ +\.\.": ("a GCG file", _SEQRET),
    rb"(Seq-entry|Bioseq(-set)?) ::=|seq \{": ("an ASN.1 file", _SEQRET),
    rb'(DNA|Peptide|Protein) : "': ("an ACeDB file", _SEQRET),
    rb"(\\{3}\s+)?ENTRY {3,}\S": ("a CODATA file", _SEQRET),
    rb"; ### from DNA Strider": ("a DNA Strider file", _SEQRET),
    rb";;[^\n]*\n(;[^\n]*\n)+[^>\s;]+\n": ("a MASE alignment", _SEQRET),
    rb"(;[^\n]*\n)+[^>\s;]{1,30} *\n([A-Za-z*\- ]+\n)*[A-Za-z*\- ]*[12]\n": ("an IntelliGenetics file", _SEQRET),
    rb"#=(ID|AC|DE|SQ|RF) ": ("a SELEX alignment", _SEQRET),
    rb"(?i)<(!doctype|html)": ("a web page", "download the sequences again, as FASTA text"),
    rb"<\?xml": ("an XML file", "download the sequences again, as FASTA text"),
    rb"\{\\rtf": ("an RTF document", "save it as plain text"),
    rb'\[?\s*\{\s*"': ("a JSON file", "write its sequences as FASTA or as a table"),
    rb"%PDF": ("a PDF document", "paste its sequences into a FASTA file"),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the real file with `git lfs pull`"),
}
_BINARY_FORMATS = {
    rb"BAM\x01": ("a BAM file", _SAMTOOLS),
    rb"CRAM[\x01-\x04]": ("a CRAM file", _SAMTOOLS),
    rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43": ("a 2bit file", "convert it with `twoBitToFa FILE out.fa`"),
    rb"(?s).\xed\xed\xe8": _HMMER_LIBRARY,
    rb"ABIF": ("an ABI trace", _SEQRET),
    rb"\x09\0\0\0\x0eSnapGene": ("a SnapGene file", "export it from SnapGene as FASTA or GenBank"),
    rb"NCBI\.sra": ("an SRA archive", "convert it with `fasterq-dump FILE`"),
    rb"PK\x03\x04": ("a zip archive or an Office file", "unzip it, or save a spreadsheet as CSV"),
    rb"\xd0\xcf\x11\xe0": ("an Office file", "save a spreadsheet as CSV, or a document as plain text"),
    rb"(?s).{257}ustar": ("a tar archive", "unpack it with `tar -xf FILE`"),
    rb"%PDF": _TEXT_FORMATS[rb"%PDF"],
    rb"\x6d\x85\xee\x15\x84\x8a\xaf\x24": _DIAMOND_DATABASE,
    rb"\0\0\0[\x04\x05]\0\0\0[\0\x01]": _BLAST_DATABASE,
}
_BLAST_SUFFIXES = [f".{kind}{part}" for kind in "pn" for part in ("in", "sq", "hr", "al", "db")]


def _message(kind: str, remedy: str) -> str:
    where = " as sequences" if (kind, remedy) == _HMMER_LIBRARY else ""
    return f"this is {kind}, which gpualign does not read{where}; {remedy}"


def unread_text_format(text: bytes) -> str | None:
    """Returns what to say of a text that starts like this, if its format is one of those."""
    if text.startswith(b">"):
        return None
    return next((_message(*known) for pattern, known in _TEXT_FORMATS.items() if re.match(pattern, text)), None)


def binary_file_error(name: str, start: bytes) -> InputError:
    known = next((known for pattern, known in _BINARY_FORMATS.items() if re.match(pattern, start)), None)
    if Path(name).suffix in _BLAST_SUFFIXES:
        known = _BLAST_DATABASE
    elif os.path.exists(f"{name}.dbtype"):  # noqa: PTH110 (never raises)
        known = _MMSEQS_DATABASE
    if known is None:
        return InputError(f"{name} is a binary file, not text: export it as plain text")
    return InputError(f"{name}: {_message(*known)}")


def refuse_database_name(name: str) -> None:
    """Other tools name a database by what its files' names start with, which is itself no file."""
    for suffixes, known in ((_BLAST_SUFFIXES, _BLAST_DATABASE), ([".dmnd"], _DIAMOND_DATABASE)):
        if any(os.path.exists(name + suffix) for suffix in suffixes):  # noqa: PTH110 (never raises)
            raise InputError(f"{name}: {_message(*known)}")
