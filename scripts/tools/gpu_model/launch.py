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

    def note(self, name: str, source: Any) -> None:
        """Notes what the array `name` is made from, where only other stand-ins would read its contents."""
        self.arguments[name].source = source

    def source_of(self, name: str) -> Any:
        return self.arguments[name].source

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

    def gapless_targets(self) -> slice:
        """Returns the targets that a launch of the gapless kernel takes."""
        groups = self.threads // self["group_size"]
        runs = self.blocks // self["query_count"]
        return slice(self["first_run"] * groups, min((self["first_run"] + runs) * groups, self["target_count"]))

    def by_warp(self, values: Array) -> Array:
        """Returns, as [block, warp], values that are listed warp by warp. The warps after them are idle."""
        return np.pad(values, (0, self.blocks * self.threads // 32 - len(values))).reshape(self.blocks, -1)
