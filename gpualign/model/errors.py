"""The errors that gpualign raises. Every message names the cause and, where there is one, the remedy."""

import sys
import warnings
from types import FrameType

from gpualign.model.printable import printable


class GpualignError(Exception):
    """The base of every error that gpualign raises on purpose."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(GpualignError, ValueError):
    """An input or an option is wrong."""


class BackendError(GpualignError, RuntimeError):
    """A back end is unavailable, or failed while running."""


class GpualignWarning(UserWarning):
    """The run goes on, but something is worth knowing."""


def warn(message: str) -> None:
    """Issues a GpualignWarning that points at the line which called gpualign."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "gpualign":
        frame = frame.f_back
        level += 1
    warnings.warn(printable(message), GpualignWarning, stacklevel=level)
