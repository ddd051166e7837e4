"""Whole-number arithmetic that works on numbers and arrays alike."""

from math import ceil
from typing import Any, overload

from numpy.typing import NDArray


@overload
def ceil_div(dividend: int, divisor: int) -> int: ...  # type: ignore[overload-overlap]
@overload
def ceil_div(dividend: NDArray[Any] | int, divisor: NDArray[Any] | int) -> NDArray[Any]: ...
def ceil_div(dividend: Any, divisor: Any) -> Any:
    """Divides, and rounds up."""
    return -(-dividend // divisor)


def scaled_threshold(score: float, scale: int) -> int:
    """Returns the lowest integer score that reaches `score * scale`, ignoring floating-point error."""
    return ceil(round(score * scale, 6))
