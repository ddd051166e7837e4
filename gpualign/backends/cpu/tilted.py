"""Tilted shuffles on the host's threads."""

from types import ModuleType

import numpy as np

from gpualign.backends.cpu.library import as_bytes
from gpualign.backends.threads import Threads
from gpualign.backends.tilted import DRAWN_PATH, TiltedShuffles, TiltedWork
from gpualign.model.batch import Array

_CYCLES_A_LETTER = 150


def tilted_shuffles(kernels: ModuleType, threads: Threads, work: TiltedWork) -> TiltedShuffles:
    letters = np.empty((len(work), work.length), np.uint8)
    paths = np.empty(len(work), DRAWN_PATH)
    tables = list(map(as_bytes, work.tables))

    def run(some: slice, stop_flag: Array) -> None:
        own = map(as_bytes, (work.item(some), work.last_cells[some], letters[some], paths[some]))
        kernels.tilted_shuffles(*tables, *own, stop_flag)

    threads.spread(run, np.full(len(work), _CYCLES_A_LETTER * work.length))
    return TiltedShuffles(letters, paths)
