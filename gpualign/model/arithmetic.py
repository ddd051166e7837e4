"""Whole-number arithmetic that works on numbers and arrays alike."""

from typing import Any, overload

from numpy.typing import NDArray


@overload
def ceil_div(dividend: int, divisor: int) -> int: ...  # type: ignore[overload-overlap]
@overload
def ceil_div(dividend: NDArray[Any] | int, divisor: NDArray[Any] | int) -> NDArray[Any]: ...
def ceil_div(dividend: Any, divisor: Any) -> Any:
    """Divides, and rounds up."""
    return -(-dividend // divisor)
