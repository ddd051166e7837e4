"""Translation and masking, in pieces that threads share."""

import numpy as np

from gpualign.backends.cpu.library import as_bytes, required_kernels
from gpualign.backends.preparing import CodonWork, MaskWork
from gpualign.backends.threads import Threads
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array

_PIECE = 1 << 16
_CYCLES_A_READ_LETTER = 2
_CYCLES_A_MASKED_LETTER = 12


def translated(threads: Threads, work: CodonWork) -> Array:
    """Does `Backend.translated` on these threads."""
    kernel = required_kernels("the cpu back end").translate
    readings = np.empty(work.shape, np.uint8)
    arrays = list(map(as_bytes, (work.tables, work.steps, work.bases, readings)))
    strands, phases, places = work.shape
    pieces = range(ceil_div(places, _PIECE))

    def run(some: slice, stop_flag: Array) -> None:
        kernel(*arrays, pieces[some].start * _PIECE, min(pieces[some].stop * _PIECE, places))

    threads.spread(run, np.full(len(pieces), _CYCLES_A_READ_LETTER * strands * phases * min(places, _PIECE)))
    return readings.ravel()


def masked(threads: Threads, work: MaskWork) -> Array:
    """Does `Backend.masked` on these threads."""
    kernels = required_kernels("the cpu back end")
    plain = as_bytes(work.sequences.data)
    letters = plain.copy()
    if work.rule is None:
        assert work.marks is not None
        kernels.mask(as_bytes(work.marks), work.wildcard, letters)
        return letters
    arrays = as_bytes(work.rule), plain, as_bytes(work.bounds), letters
    pieces = range(ceil_div(len(letters), _PIECE))

    def run(some: slice, stop_flag: Array) -> None:
        kernels.low_complexity(*arrays, work.wildcard, pieces[some].start * _PIECE, pieces[some].stop * _PIECE)

    threads.spread(run, np.full(len(pieces), _CYCLES_A_MASKED_LETTER * min(len(letters), _PIECE)))
    return letters
