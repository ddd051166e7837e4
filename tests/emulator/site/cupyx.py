"""A stand-in for the part of cupyx that gpualign uses."""

import numpy as _np
from cupy import _machine


def empty_pinned(shape, dtype):
    array = _np.empty(shape, dtype).view(_machine.Pinned)
    array.view(_np.uint8)[:] = _machine.POISON
    return array
