"""Translation and masking on a GPU, and the self-tests of their kernels.

The host needs the letters for its hits, so they are downloaded. The device's own then serve as their resident copy.
"""

from dataclasses import replace
from math import prod

import numpy as np

from gpualign.backends.cuda.device import Device, DeviceArray
from gpualign.backends.cuda.variants import LOW_COMPLEXITY, MASK, TRANSLATE, Variant
from gpualign.backends.preparing import WORD_COUNT, CodonWork, MaskWork, repetition_rule
from gpualign.backends.reference import preparing as reference
from gpualign.model.alphabet import PADDING, TABLE_SIDE, codes_of
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Alphabet

PREPARING_THREADS = 128
LEAST_PREPARED = 1 << 15  # The host prepares fewer letters in the time of a launch and its copies.
MOST_PREPARED = 1 << 30  # More could keep a small GPU in one launch for too long.
_PIECE = 256  # The letters in which one thread seeks the starts of regions.
_PATIENCE = 1 << 17  # One thread follows a whole region, so a longer one is left to the host.
_SHARED_BYTES = PREPARING_THREADS * (WORD_COUNT + 4)  # The SharedCopies of low_complexity.cu.
_MARKS_A_WORD = 4


def translated(device: Device, work: CodonWork) -> Array:
    """Does `Backend.translated` on the active device."""
    strands, _, places = work.shape
    tables = device.upload(work.tables), device.upload(work.steps)
    bases = device.resident(work.bases)
    readings = device.empty(prod(work.shape), np.uint8)
    device.launch(TRANSLATE, *_grid(places), 0, *tables, strands, bases, np.int64(len(work.bases)), readings)
    return device.download_and_keep(readings)


def masked(device: Device, work: MaskWork, piece: int | None = None) -> Array | None:
    """Does `Backend.masked` on the active device, for one letter or more. It returns None if a region is too long."""
    size = len(work.sequences.data)
    letters = device.resident(work.sequences.data)
    if work.marks is None:
        if (marks := _low_complexity_marks(device, work, letters, piece or _PIECE)) is None:
            return None
    else:
        marks = device.upload(np.pad(work.marks, (0, -size % _MARKS_A_WORD)).view(np.uint32))
    hidden = device.empty(size, np.uint8)
    device.launch(MASK, *_grid(size), 0, letters, marks, np.int64(size), work.wildcard, hidden)
    return device.download_and_keep(hidden)


def _low_complexity_marks(device: Device, work: MaskWork, letters: DeviceArray, piece: int) -> DeviceArray | None:
    assert work.rule is not None
    size = len(work.sequences.data)
    inputs = device.upload(work.rule), letters, device.upload(work.bounds), len(work.sequences)
    marks = device.full(ceil_div(size, _MARKS_A_WORD), 0, np.uint32)
    given_up = device.full(1, 0, np.uint32)
    grid = _grid(ceil_div(size, piece))
    device.launch(LOW_COMPLEXITY, *grid, _SHARED_BYTES, *inputs, piece, _PATIENCE, marks, given_up)
    return None if device.download(given_up).any() else marks


def _grid(threads: int) -> tuple[int, int]:
    return ceil_div(threads, PREPARING_THREADS), PREPARING_THREADS


def translation_agrees(device: Device, variant: Variant) -> bool:
    """The self-test: two blocks read any letters through made-up tables."""
    random = np.random.default_rng(0)
    tables = random.integers(0, PADDING, (2, TABLE_SIDE, TABLE_SIDE, TABLE_SIDE), np.uint8)
    work = CodonWork(random.integers(0, PADDING, 4 * PREPARING_THREADS, np.uint8), tables, np.array([1, -1], np.int32))
    return np.array_equal(translated(device, work), reference.translated(work))


def mask_agrees(device: Device, variant: Variant) -> bool:
    """The self-test: two blocks hide a third of some letters."""
    letters = np.random.default_rng(0).integers(0, 20, PREPARING_THREADS + 5, np.uint8)
    return _masks_agree(device, MaskWork(Batch.packed(letters, [len(letters)]), 23, marks=letters % 3 == 0))


def low_complexity_agrees(device: Device, variant: Variant) -> bool:
    """The self-test: under both rules, short repeats cross the ends of sequences and of the threads' pieces."""
    random = np.random.default_rng(0)
    units = [random.choice(codes_of("ACGT"), size) for size in random.integers(1, 12, 40)]
    letters = np.concatenate([np.resize(unit, 45) for unit in units])
    work = MaskWork(Batch.packed(letters, [2, 0, 30, 700, len(letters) - 732]), 23)
    alphabets: tuple[Alphabet, ...] = ("dna", "protein")
    return all(_masks_agree(device, replace(work, rule=repetition_rule(alphabet))) for alphabet in alphabets)


def _masks_agree(device: Device, work: MaskWork) -> bool:
    found = masked(device, work, piece=12)  # So few letters then take two blocks.
    return found is not None and np.array_equal(found, reference.masked(work))
