"""Translation and masking in NumPy."""

from collections.abc import Iterator

import numpy as np

from gpualign.backends.preparing import CodonWork, MaskWork
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array, distinct_values
from gpualign.model.translation import CODON

_CODONS_AT_ONCE = 1 << 18


def translated(work: CodonWork) -> Array:
    """Does `Backend.translated`."""
    readings = np.zeros(work.shape, np.uint8)
    for strand, step in enumerate(work.steps.tolist()):
        for phase in range(CODON):
            _look_up_codons(work.bases[::step][phase:], work.tables[strand], readings[strand, phase])
    return readings.ravel()


def _look_up_codons(bases: Array, table: Array, out: Array) -> None:
    codons = bases[: len(bases) // CODON * CODON].reshape(-1, CODON)
    for start in range(0, len(codons), _CODONS_AT_ONCE):
        first, second, third = codons[start : start + _CODONS_AT_ONCE].T
        numbers = (first.astype(np.uint16) * TABLE_SIDE + second) * TABLE_SIDE + third
        out[start : start + len(numbers)] = table.ravel().take(numbers)


def masked(work: MaskWork) -> Array:
    """Does `Backend.masked`."""
    sequences = work.sequences
    letters = sequences.data.copy()
    if work.rule is None:
        letters[work.marks] = work.wildcard
        return letters
    for row, origin in enumerate(sequences.starts.tolist()):
        for start, end in _regions(work.rule[0], sequences[row]):
            letters[origin + start : origin + end] = work.wildcard
    return letters


def _regions(rule: np.void, letters: Array) -> Iterator[tuple[int, int]]:
    """Yields the start and the end of each low-complexity region of one sequence."""
    size = int(rule["word_size"])
    count = len(letters) - size + 1
    if count <= 0:
        return
    digits = rule["digits"][letters]
    words = np.zeros(count, np.int32)  # Negative where a letter is in no word.
    for place in range(size):
        words = words * 4 | digits[place : place + count]
    window = min(int(rule["window"]), count)
    weights = _window_weights(words, window, rule["weights"])
    edges = np.flatnonzero(np.diff(weights >= rule["extension"], prepend=False, append=False))
    for first, beyond in edges.reshape(-1, 2).tolist():
        if weights[first:beyond].max() < rule["trigger"]:
            continue
        run = words[first : beyond - 1 + window]
        starts = _common_places(run, run[:window], rule["least_at_an_end"])
        lasts = _common_places(run, run[-window:], rule["least_at_an_end"])
        if len(starts) and len(lasts) and starts[0] <= lasts[-1]:
            yield first + starts[0], first + lasts[-1] + size


def _window_weights(words: Array, window: int, weights: Array) -> Array:
    weight_of_copies = np.append(0, weights.cumsum())
    totals = np.zeros(len(words) - window + 1, np.int64)
    for word in distinct_values(words[words >= 0]):
        before = np.append(0, np.cumsum(words == word))
        totals += weight_of_copies[before[window:] - before[:-window]]
    return totals


def _common_places(words: Array, window: Array, least: int) -> Array:
    """Returns the places of the words that the window holds at least `least` times."""
    common = np.flatnonzero(np.bincount(window[window >= 0]) >= least)
    return np.flatnonzero((words[:, None] == common).any(axis=1))
