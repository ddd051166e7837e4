"""Tilted shuffles on a GPU, and the self-test of their kernel."""

import numpy as np

from gpualign.backends.cuda.device import Device
from gpualign.backends.cuda.variants import Variant
from gpualign.backends.reference.tilted import tilted_shuffles
from gpualign.backends.tilted import DRAWN_PATH, TiltedShuffles, TiltedWork, made_up_work
from gpualign.model.arithmetic import ceil_div

TILTED = Variant("tilted")
TILTED_THREADS = 64
LONGEST_TILTED = 1 << 15  # One thread makes a whole shuffle, so a longer one is left to the host.


def launch_tilted(device: Device, work: TiltedWork) -> TiltedShuffles:
    choices, rows, letters, pattern = work.tables
    words = (table.reshape(-1).view(np.uint32) for table in (choices, rows, letters))
    tables = [*map(device.upload, words), device.upload(pattern)]
    drawn = TiltedShuffles(np.empty((len(work), work.length), np.uint8), np.empty(len(work), DRAWN_PATH))

    def run(some: slice) -> None:
        count = some.stop - some.start
        shuffles = device.empty(count * work.length, np.uint8)
        paths = device.empty(count * DRAWN_PATH.itemsize // 8, np.uint64)
        own = device.upload(work.item(some)), device.upload(work.last_cells[some])
        device.launch(TILTED, ceil_div(count, TILTED_THREADS), TILTED_THREADS, 0, *tables, *own, shuffles, paths)
        drawn.letters[some] = device.download(shuffles).reshape(count, work.length)
        drawn.paths[some] = device.download(paths).view(DRAWN_PATH)

    device.within_memory(np.full(len(work), work.length + DRAWN_PATH.itemsize), run)
    return drawn


def tilted_agrees(device: Device, variant: Variant) -> bool:
    """The weights are compared bit for bit, which notices any other rounding."""
    work = made_up_work(TILTED_THREADS + 3)
    return all(map(np.array_equal, launch_tilted(device, work), tilted_shuffles(work)))
