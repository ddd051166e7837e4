"""NCBI's genetic codes, as tables from codons to amino acids."""

from functools import cache
from itertools import product

import numpy as np

from gpualign.model.alphabet import TABLE_SIDE, codes_of
from gpualign.model.batch import Array
from gpualign.model.errors import InputError

_CODONS = ["".join(bases) for bases in product("TCAG", repeat=3)]
_STANDARD = dict(zip(_CODONS, "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG", strict=True))
# How each code differs from the standard one. A codon that is a stop only at a gene's end counts as its amino acid.
_DIFFERENCES = {
    1: "",
    2: "AGA=* AGG=* ATA=M TGA=W",
    3: "ATA=M CTT=T CTC=T CTA=T CTG=T TGA=W",
    4: "TGA=W",
    5: "AGA=S AGG=S ATA=M TGA=W",
    6: "TAA=Q TAG=Q",
    9: "AAA=N AGA=S AGG=S TGA=W",
    10: "TGA=C",
    11: "",
    12: "CTG=S",
    13: "AGA=G AGG=G ATA=M TGA=W",
    14: "AAA=N AGA=S AGG=S TAA=Y TGA=W",
    15: "TAG=Q",
    16: "TAG=L",
    21: "AAA=N AGA=S AGG=S ATA=M TGA=W",
    22: "TCA=* TAG=L",
    23: "TTA=*",
    24: "AGA=S AGG=K TGA=W",
    25: "TGA=G",
    26: "CTG=A",
    27: "TAA=Q TAG=Q TGA=W",
    28: "TAA=Q TAG=Q TGA=W",
    29: "TAA=Y TAG=Y",
    30: "TAA=E TAG=E",
    31: "TAA=E TAG=E TGA=W",
    32: "TAG=W",
    33: "AGA=S AGG=K TAA=Y TGA=W",
}
_BASES_OF = {"A": "A", "C": "C", "G": "G", "T": "T", "U": "T", "R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT"}
_BASES_OF |= {"M": "AC", "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG"}
_AMBIGUOUS_AMINO_ACIDS = {"B": "DN", "Z": "EQ", "J": "IL"}


def check_genetic_code(number: object) -> None:
    if isinstance(number, bool) or number not in list(_DIFFERENCES):
        raise InputError(f"--genetic-code is {number!r}: choose from NCBI's {', '.join(map(str, _DIFFERENCES))}")


@cache
def codon_table(number: int) -> Array:
    """Returns the amino acid's code for each three letters' codes. Any letter that is no base counts as N.

    An ambiguous codon gives the amino acid that all its readings share, or else B, Z, J or X.
    """
    changes = dict(change.split("=") for change in _DIFFERENCES[number].split())
    bits = 1 << codes_of("".join((_STANDARD | changes).values())).astype(np.int64).reshape(4, 4, 4)
    stands_for = np.ones((TABLE_SIDE, 4), bool)
    stands_for[codes_of("".join(_BASES_OF))] = [[base in bases for base in "TCAG"] for bases in _BASES_OF.values()]
    for _ in range(3):  # Each turn replaces the last axis of four bases with a first axis of all letters.
        bits = np.moveaxis(np.bitwise_or.reduce(bits[..., None, :] * stands_for, axis=-1), -1, 0)
    table = np.full(bits.shape, codes_of("X")[0])
    for letter, meanings in (_AMBIGUOUS_AMINO_ACIDS | {letter: letter for letter in _STANDARD.values()}).items():
        table[bits == (1 << codes_of(meanings).astype(np.int64)).sum()] = codes_of(letter)[0]
    return table
