"""A stand-in for the part of cupyx that gpualign uses."""

from cupy import _pinned


def empty_pinned(shape, dtype):
    return _pinned.empty(shape, dtype)
