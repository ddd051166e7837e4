"""Kinds of protein that mislead E-values. Each rule looks at the letters alone, and at no search's scores."""

from collections import Counter
from collections.abc import Callable
from math import log2

import numpy as np
from Bio.SeqUtils.ProtParamData import kd as KYTE_DOOLITTLE


def is_coiled_coil(letters: str) -> bool:
    """Eight heptads in a row hold no proline. Of their 16 core places (a and d), 9 hold L, I, V or M.

    Of the other 40 places, 18 hold E, K, Q or R.
    """
    core = np.tile([1, 0, 0, 1, 0, 0, 0], 8)
    if len(letters) < len(core):
        return False
    has_core = np.correlate(_marks(letters, "LIVM"), core) >= 9
    has_surface = np.correlate(_marks(letters, "EKQR"), 1 - core) >= 18
    is_unbroken = np.correlate(_marks(letters, "P"), np.ones_like(core)) == 0
    return bool((has_core & has_surface & is_unbroken).any())


def has_low_complexity(letters: str) -> bool:
    """At least 40 residues lie in windows of 20 that have at most 2.5 bits of entropy."""
    covered: set[int] = set()
    for start in range(len(letters) - 19):
        counts = Counter(letters[start : start + 20]).values()
        if sum(count / 20 * log2(20 / count) for count in counts) <= 2.5:
            covered.update(range(start, start + 20))
    return len(covered) >= 40


def is_membrane_protein(letters: str) -> bool:
    """At least three separate windows of 19 residues have a mean hydropathy of 1.8, on Kyte and Doolittle's scale."""
    hydropathies = [KYTE_DOOLITTLE.get(letter, 0) for letter in letters]
    helices = 0
    start = 0
    while start + 19 <= len(letters):
        if sum(hydropathies[start : start + 19]) / 19 >= 1.8:
            helices += 1
            start += 19
        else:
            start += 1
    return helices >= 3


def has_repeats(letters: str) -> bool:
    """At least 20 words of five residues, each with four different letters or more, repeat an earlier word."""
    words = [letters[start : start + 5] for start in range(len(letters) - 4)]
    varied = [word for word in words if len(set(word)) >= 4]
    return len(varied) - len(set(varied)) >= 20


def is_long(letters: str) -> bool:
    """There are over 1,000 residues."""
    return len(letters) > 1000


def _marks(letters: str, wanted: str) -> np.ndarray:
    return np.array([letter in wanted for letter in letters], int)


CLASSES: dict[str, Callable[[str], bool]] = {
    "coiled-coil": is_coiled_coil,
    "low-complexity": has_low_complexity,
    "membrane": is_membrane_protein,
    "repeats": has_repeats,
    "long": is_long,
}
