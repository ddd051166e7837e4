"""The decorator of the package's private values and stages."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def frozen(kind: type[T]) -> type[T]:
    """Makes this `kind` a dataclass that is compared by identity, and whose fields mypy lets no one assign.

    Python compiles each method of a dataclass on import. Those that guard, compare and show the fields would take a
    tenth of a small search's time. A class that needs them, as one that users see does, is an ordinary dataclass.
    """
    return dataclass(eq=False, repr=False)(kind)
