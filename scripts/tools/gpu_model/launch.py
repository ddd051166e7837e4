"""One launch of a kernel, as its stand-in sees it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpualign.model.batch import Array


@dataclass(frozen=True)
class Launch:
    blocks: int
    threads: int
    macros: dict[str, str]
    arguments: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        """Returns the argument that the kernel's source calls `name`: a number, or a flat array to read or write."""
        argument = self.arguments[name]
        return argument.item() if isinstance(argument, np.generic) else argument.contents

    def has(self, macro: str) -> bool:
        return self.macros.get(macro) == "true"

    @property
    def arithmetic(self) -> str:
        return self.macros.get("ARITHMETIC", "Int32")

    @property
    def alignments(self) -> int:
        return 1 if self.arithmetic == "Int32" else 2

    @property
    def strip(self) -> int:
        return int(self.macros["STRIP"])

    def by_warp(self, values: Array) -> Array:
        """Returns, as [block, warp], values that are listed warp by warp. The warps after them are idle."""
        return np.pad(values, (0, self.blocks * self.threads // 32 - len(values))).reshape(self.blocks, -1)
